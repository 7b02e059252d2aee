"""Annealing with 2-opt (Croes, 1958) and Or-opt (Or, 1976) moves, for travelling salesmen."""
