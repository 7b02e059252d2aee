"""Simulated annealing of integers, on compiled kernels."""

from dimod_qudit.samplers.searches.anneal.sampler import IntegerAnnealingSampler

__all__ = ["IntegerAnnealingSampler"]
