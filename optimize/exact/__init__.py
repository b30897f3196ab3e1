"""The method `exact`: the whole problem as one CP-SAT model. Only `method` may be imported without OR-Tools."""
