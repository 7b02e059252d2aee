"""What a wrapper of another exact solver builds on."""

from dimod_qudit.samplers.solvers.branch_and_bound import (
    STRICT_TOLERANCE,
    BranchAndBoundSolver,
    Outcome,
    Settings,
    solver_types,
)

__all__ = ["STRICT_TOLERANCE", "BranchAndBoundSolver", "Outcome", "Settings", "solver_types"]
