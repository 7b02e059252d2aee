"""Recovering the constraints that were written as quadratic penalties."""
