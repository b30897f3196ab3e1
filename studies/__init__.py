"""Many runs: comparisons of policies, and the papers' experiments."""

from .catalogue import run_study
from .comparing import compare

__all__ = ["compare", "run_study"]
