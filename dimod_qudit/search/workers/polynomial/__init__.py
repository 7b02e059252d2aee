"""Annealing and tabu search on polynomials of any degree, with each variable's slopes kept."""
