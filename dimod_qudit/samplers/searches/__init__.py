"""Heuristics that work on the model itself."""
