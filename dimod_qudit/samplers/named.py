"""The samplers that run on this machine, by the names that the command line has for them."""

import importlib

import dimod

LOCAL_SAMPLERS = {
    "hybrid": ("dimod_qudit.samplers", "LocalHybridSampler"),
    "anneal": ("dimod_qudit.samplers", "IntegerAnnealingSampler"),
    "neal": ("dwave.samplers", "SimulatedAnnealingSampler"),
    "tabu": ("dwave.samplers", "TabuSampler"),
    "exact": ("dimod_qudit.samplers", "ExactIntegerSolver"),
    "scip": ("dimod_qudit.samplers", "SCIPSolver"),
    "gurobi": ("dimod_qudit.samplers", "GurobiSolver"),
}


def local_sampler(name: str) -> dimod.Sampler:
    """A new one. Ocean's are slow to import, so only the one that is named is."""
    module, kind = LOCAL_SAMPLERS[name]
    return getattr(importlib.import_module(module), kind)()
