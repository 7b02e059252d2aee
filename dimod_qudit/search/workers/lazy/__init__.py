"""Lazy constraints: searching without the rows that seldom bind."""
