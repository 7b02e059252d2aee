"""Annealing on the priority list of a serial schedule generation scheme (Kolisch, 1996)."""
