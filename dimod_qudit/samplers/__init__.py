"""Local samplers and composites. Each has ``sample``, ``sample_dqim`` and ``sample_cqm``."""

from dimod_qudit.samplers.adaptive import AdaptivePenaltyComposite
from dimod_qudit.samplers.anneal import IntegerAnnealingSampler
from dimod_qudit.samplers.encoding import EncodingComposite
from dimod_qudit.samplers.exact import ExactIntegerSolver
from dimod_qudit.samplers.gurobi import GurobiSolver
from dimod_qudit.samplers.polish import PolishComposite
from dimod_qudit.samplers.scip import SCIPSolver

__all__ = [
    "AdaptivePenaltyComposite",
    "EncodingComposite",
    "ExactIntegerSolver",
    "GurobiSolver",
    "IntegerAnnealingSampler",
    "PolishComposite",
    "SCIPSolver",
]
