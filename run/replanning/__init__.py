"""The steps of a replan: what has happened, what is frozen, what gives way, and what can stay where it was."""
