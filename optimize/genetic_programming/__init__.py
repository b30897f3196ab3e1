"""Genetic programming of dispatching rules: short formulas that do well on many cases of one shop."""
