"""Gradient descents from many starts, for REAL variables in products under rows of any kind."""
