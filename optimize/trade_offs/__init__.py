"""The search for a front: plans of which none is at least as good as another in every term."""
