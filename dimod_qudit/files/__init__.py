"""Read constrained quadratic models from LP, MPS, QPLIB and ``.cqm`` files."""

from dimod_qudit.files.reader import MAX_BYTES, Problem, read_model, read_problem

__all__ = ["MAX_BYTES", "Problem", "read_model", "read_problem"]
