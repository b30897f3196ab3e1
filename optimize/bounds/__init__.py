"""Lower bounds on the objective: from each job alone, the load on machines, carts and pools, and deadlines."""

from .objective import lower_bound

__all__ = ["lower_bound"]
