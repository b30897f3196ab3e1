"""Methods that search for a good schedule, and bounds on how good one can be."""
