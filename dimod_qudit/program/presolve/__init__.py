"""Bounds, row scaling and row simplification, for every converter and sampler."""
