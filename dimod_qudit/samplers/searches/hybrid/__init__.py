"""The annealer, HiGHS and large neighbourhood search, run together."""

from dimod_qudit.samplers.searches.hybrid.sampler import LocalHybridSampler

__all__ = ["LocalHybridSampler"]
