"""Wedelin's Lagrangian heuristic (1995), for set partitioning, covering and packing."""
