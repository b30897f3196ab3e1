"""Public instances: the text formats of the literature, and the real PCB order books."""
