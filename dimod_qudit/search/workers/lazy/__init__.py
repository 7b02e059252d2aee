"""Lazy constraints: searching without a few rows that seldom bind."""
