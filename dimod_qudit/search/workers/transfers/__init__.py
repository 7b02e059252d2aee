"""Sequential minimal optimization (Platt, 1998) in an iterated local search.

An amount moves from one REAL variable of a sum to another, as far as that pays.
"""
