"""What a wrapper of another exact solver builds on."""

from dimod_qudit.samplers.solvers.branch_and_bound import (
    BranchAndBoundSolver,
    Outcome,
    Settings,
    solver_types,
)
from dimod_qudit.search.proofs import STRICT_TOLERANCE

__all__ = ["STRICT_TOLERANCE", "BranchAndBoundSolver", "Outcome", "Settings", "solver_types"]
