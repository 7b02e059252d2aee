"""Local samplers and composites. Each has a ``sample`` method for every kind of model."""

from dimod_qudit.samplers.composites.adaptive import AdaptivePenaltyComposite
from dimod_qudit.samplers.composites.decomposition import DecompositionComposite
from dimod_qudit.samplers.composites.encoding import EncodingComposite
from dimod_qudit.samplers.composites.polish import PolishComposite
from dimod_qudit.samplers.searches.anneal import IntegerAnnealingSampler
from dimod_qudit.samplers.searches.hybrid import LocalHybridSampler
from dimod_qudit.samplers.solvers.exact import ExactIntegerSolver
from dimod_qudit.samplers.solvers.gurobi import GurobiSolver
from dimod_qudit.samplers.solvers.scip import SCIPSolver

__all__ = [
    "AdaptivePenaltyComposite",
    "DecompositionComposite",
    "EncodingComposite",
    "ExactIntegerSolver",
    "GurobiSolver",
    "IntegerAnnealingSampler",
    "LocalHybridSampler",
    "PolishComposite",
    "SCIPSolver",
]
