"""The charts that matplotlib draws, one to a file."""
