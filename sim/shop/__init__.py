"""The SimPy shop, which defines how a shop behaves."""
