"""Where problems come from: readers, built-in shops and generators."""
