"""A problem in numbers and ticks: its operations, arcs and resources, its initial state, and plans for it."""
