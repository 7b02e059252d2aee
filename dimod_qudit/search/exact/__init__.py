"""Proofs, and what is left to exact solvers: linear programs and branch and bound."""
