"""The timing core: when an operation can run. It is defined once, and run by both engines.

The SimPy shop calls these functions with Python objects; kernels compile them for records with the same fields.
A function that answers *when* gives `now` if the thing can happen at once, a later tick if only the clock is against
it, and NEVER if it has to wait for something else.
"""
