"""Local searches on the graph of operations: `path_search` where jobs can wait, `reinsertion` where they block."""
