"""Robust tabu search (Taillard, 1991) within a memetic algorithm, for assignment problems."""
