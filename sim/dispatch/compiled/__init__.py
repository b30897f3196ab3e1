"""The compiled event loops, which run policies on flat arrays and give the schedules of the SimPy shop."""
