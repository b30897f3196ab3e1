"""The verbs, each from a problem to a checked result: solve, simulate, replan and evolve."""
