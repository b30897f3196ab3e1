"""Dispatching and routing rules, and policies made of them."""
