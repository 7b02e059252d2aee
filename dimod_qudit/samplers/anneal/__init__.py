"""Simulated annealing of integers, on compiled kernels."""

from dimod_qudit.samplers.anneal.sampler import IntegerAnnealingSampler

__all__ = ["IntegerAnnealingSampler"]
