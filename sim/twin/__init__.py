"""The compiled engine of the SimPy shop: the same schedules from flat arrays."""
