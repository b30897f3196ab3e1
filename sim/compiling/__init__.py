"""Turns plain Python functions into compiled kernels, and keeps those on disk."""
