"""Simulated annealing (Kirkpatrick et al., 1983) with ejection chains (Glover, 1996)."""
