"""Schedule a shop floor, and compare scheduling policies in simulation."""
