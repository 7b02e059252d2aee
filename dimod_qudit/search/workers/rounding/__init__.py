"""Rounding the linear relaxation, with propagation (Salvagnin, Roberti and Fischetti, 2025)."""
