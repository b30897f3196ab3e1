"""The SimPy shop, its compiled engine, and the arrivals and disturbances that they meet."""
