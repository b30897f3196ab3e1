"""From an export to jobs, in three steps: find its tables, name their columns, and build the jobs."""
