"""Many runs: replications, comparisons and published experiments."""
