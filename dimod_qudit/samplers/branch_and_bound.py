"""What a wrapper of another exact solver builds on."""

from dimod_qudit.samplers.solvers.branch_and_bound import (
    BranchAndBoundSolver,
    Outcome,
    SolverSettings,
    solver_types,
)
from dimod_qudit.search.exact.proofs import STRICT_TOLERANCE

Settings = SolverSettings

__all__ = ["STRICT_TOLERANCE", "BranchAndBoundSolver", "Outcome", "Settings", "solver_types"]
