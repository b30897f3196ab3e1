"""Writes the folders of results, comparisons and studies, and never loses a file of the user."""
