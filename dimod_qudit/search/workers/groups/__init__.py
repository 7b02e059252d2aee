"""Annealing with shift and swap moves on one-hot groups, as in generalized assignment."""
