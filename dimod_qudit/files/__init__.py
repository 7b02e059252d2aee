"""Read CQMs from LP, MPS, QPLIB and ``.cqm`` files, and polynomial models from JSON."""

from dimod_qudit.files.logic import is_auxiliary
from dimod_qudit.files.reader import MAX_BYTES, Problem, read_model, read_problem

__all__ = ["MAX_BYTES", "Problem", "is_auxiliary", "read_model", "read_problem"]
