"""Methods from the literature, each a genome and its operators."""
