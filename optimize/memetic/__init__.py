"""The default method: a population of plans, improved by compiled local search."""
