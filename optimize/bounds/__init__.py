"""Lower bounds on the objective, from relaxations of the problem.

`single_job` lets each job run as if it had the shop to itself, which gives each task a head and a tail. `loads` finds
the tasks that compete for one group of machines, one family's carts or one pool. Each load is a parallel-machine
problem with those heads and tails, which `max_lateness`, `sum_objectives` and `deadlines` bound. `objective` puts the
bounds of all terms together.
"""

from .objective import lower_bound

__all__ = ["lower_bound"]
