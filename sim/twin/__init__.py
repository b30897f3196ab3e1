"""The compiled twin of the SimPy shop: the same schedules from flat arrays."""
