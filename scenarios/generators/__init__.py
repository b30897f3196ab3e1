"""Seeded random problems."""
