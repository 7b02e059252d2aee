"""Repair and steepest descent."""
