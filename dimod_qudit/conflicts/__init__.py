"""Why a model is infeasible: an irreducible infeasible subsystem of its rows and bounds."""

from dimod_qudit.conflicts.finder import Bound, Conflict, find_conflict

__all__ = ["Bound", "Conflict", "find_conflict"]
