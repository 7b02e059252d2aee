"""From a nonlinear model to an equivalent CQM, by evaluating its graph on polynomials."""

from dimod_qudit.nonlinear.cqm.conversion import (
    TERMS_PER_SYMBOL,
    NLInverter,
    convert,
    convert_if_possible,
    nl_to_cqm,
)
from dimod_qudit.nonlinear.cqm.formulation import Allowance
from dimod_qudit.nonlinear.cqm.matrices import ArrayProgram

__all__ = [
    "TERMS_PER_SYMBOL",
    "Allowance",
    "ArrayProgram",
    "NLInverter",
    "convert",
    "convert_if_possible",
    "nl_to_cqm",
]
