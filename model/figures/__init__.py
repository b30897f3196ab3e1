"""What can be read off a run, worked out on arrays. These files import NumPy, so the model loads them on demand."""
