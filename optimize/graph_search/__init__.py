"""The search on the disjunctive graph: it reorders the sequences of machines and tools to shorten longest paths."""
