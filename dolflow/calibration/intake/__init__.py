"""Reading and checking test data. Nothing here imports more than NumPy."""
