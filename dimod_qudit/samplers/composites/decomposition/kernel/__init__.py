"""The compiled loops. They are imported on first use, since Numba is slow to load."""
