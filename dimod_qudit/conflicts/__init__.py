"""Why a model is infeasible: an irreducible infeasible subsystem of its rows and bounds."""

from dimod_qudit.conflicts.finder import Conflict, VariableBound, find_conflict

__all__ = ["Conflict", "VariableBound", "find_conflict"]
