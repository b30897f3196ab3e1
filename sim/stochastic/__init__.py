"""Arrivals, the sampling of a random problem, and warnings about its figures."""
