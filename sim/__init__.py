"""The SimPy shop, its compiled twin, and the arrivals and disturbances that they meet."""
