"""Diving (Berthold, 2006): rounding a linear relaxation step by step."""
