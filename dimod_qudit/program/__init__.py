"""A model read once into arrays. The layers above work on these, not on dimod's objects."""

from dimod_qudit.program.polynomial import PolynomialProgram
from dimod_qudit.program.presolve.bounds import bounded, tighten
from dimod_qudit.program.presolve.reduction import Presolved, presolved
from dimod_qudit.program.program import Grid, Program
from dimod_qudit.program.reading import read, read_bqm, read_cqm, read_dqim
from dimod_qudit.program.rows import Rows

__all__ = [
    "Grid",
    "PolynomialProgram",
    "Presolved",
    "Program",
    "Rows",
    "bounded",
    "presolved",
    "read",
    "read_bqm",
    "read_cqm",
    "read_dqim",
    "tighten",
]
