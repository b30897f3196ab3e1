"""Searches for single kinds of shop, on which the general ones do clearly worse. Each docstring says by how much.

Each works on a simplified picture of its shop, and the timing core scores the plans that it finds.
"""
