"""Annealing within the method of multipliers (Hestenes, 1969; Powell, 1969)."""
