"""Gurobi's general constraints, by the names that LP and MPS files give their functions."""

from collections.abc import Sequence
from typing import Any

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.logic.boolean import AllOf, AnyOf
from dimod_qudit.files.logic.builder import LogicStatement
from dimod_qudit.files.logic.extremum import Maximum, Minimum
from dimod_qudit.files.logic.norm import AbsoluteValue, InfinityNorm, OneNorm
from dimod_qudit.files.rows import INFINITE

_FUNCTIONS: dict[str, Any] = {"MAX": Maximum, "MIN": Minimum, "ABS": AbsoluteValue}
_FUNCTIONS |= {"AND": AllOf, "OR": AnyOf, "NORM 1": OneNorm, "NORM INF": InfinityNorm}
FUNCTIONS = (*_FUNCTIONS, "PWL")


def check_function(function: str) -> None:
    """Refuse one that linear rows cannot express."""
    if function not in FUNCTIONS:
        raise FileFormatError(
            f"the general constraint {function[:40]} is not supported; restate it as a quadratic "
            f"row or with {', '.join(FUNCTIONS)}"
        )


def general(
    function: str, name: str, result: str, operands: Sequence[str | float]
) -> LogicStatement:
    """``result = function(operands)``, for any function but PWL."""
    if function in ("MAX", "MIN"):  # An infinite constant stands for none.
        sign = _FUNCTIONS[function].sign
        operands = [v for v in operands if isinstance(v, str) or sign * v > -INFINITE]
    for v in operands:
        if not isinstance(v, str) and not (function in ("MAX", "MIN") and abs(v) < INFINITE):
            raise FileFormatError(f"{function} in {name!r} cannot take {v:g}; give it a variable")
    if not operands or (function == "ABS" and len(operands) > 1):
        count = "one operand" + " or more" * (function != "ABS")
        raise FileFormatError(f"{function} in {name!r} has {len(operands)}; give it {count}")
    statement: LogicStatement = _FUNCTIONS[function](name, result, list(operands))
    return statement
