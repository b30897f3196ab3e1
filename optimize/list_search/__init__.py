"""The search on lists: simulated annealing on an order of the tasks, which the timing core turns into a schedule."""
