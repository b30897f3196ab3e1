"""What a rule begins at an instant. The SimPy shop and the compiled event loops both ask these functions."""
