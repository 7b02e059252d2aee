"""Check a freshly parsed model, and take out the helper variables that its writer added."""

import math
from collections import Counter
from collections.abc import Hashable

import dimod

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.rebuild import terms, without_constraints
from dimod_qudit.files.rows import RowLabels, sides

# Gurobi, Pyomo and PuLP write a constant as a continuous variable fixed at this value.
_PLACEHOLDERS = {"Constant": 1, "ONE_VAR_CONSTANT": 1, "__dummy": 0}


def checked_bounds(
    name: Hashable, lower: float, upper: float, is_integer: bool
) -> tuple[float, float]:
    """The bounds within dimod's range, refusing those that leave a variable no value."""
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise FileFormatError(
            f"variable {name!r} has lower bound {lower:g} and upper bound {upper:g}, so no "
            "value; correct them (the lower bound is 0 unless the file gives one)"
        )
    most = 2**53 - 1 if is_integer else 1e30
    if lower > most or upper < -most:
        raise FileFormatError(
            f"the bounds of variable {name!r} put it past {most:g} in magnitude, the most that "
            "dimod holds; rescale it"
        )
    return max(lower, -most), min(upper, most)


def product_error(name: Hashable) -> FileFormatError:
    """The error for a continuous variable in a quadratic term."""
    return FileFormatError(
        f"the continuous variable {name!r} is in a quadratic term, which dimod's models do not "
        "allow; declare it integer or binary"
    )


def tidy(cqm: dimod.ConstrainedQuadraticModel) -> dimod.ConstrainedQuadraticModel:
    """The model that the file's author built; ``cqm`` is used up."""
    if not cqm.variables:
        raise FileFormatError("it has no variables; write the model again")
    _fix_placeholders(cqm)
    check_variables(cqm)
    slacks = _range_slacks(cqm)
    return _with_ranges_split(cqm, slacks) if slacks else cqm


def check_variables(cqm: dimod.ConstrainedQuadraticModel) -> None:
    """Deal with what dimod's loaders let into a model although its own methods would not."""
    _refuse_continuous_products(cqm)
    _keep_binary_bounds(cqm)


def _is_continuous(cqm: dimod.ConstrainedQuadraticModel, v: Hashable) -> bool:
    return v in cqm.variables and cqm.vartype(v) is dimod.REAL


def _fix_placeholders(cqm: dimod.ConstrainedQuadraticModel) -> None:
    # PuLP fixes its placeholder with a row instead of a bound when a constraint is empty.
    pin = cqm.constraints.get("_dummy")
    if pin is not None and pin.to_polystring() == "__dummy == 0.0":
        cqm.remove_constraint("_dummy")
        cqm.set_upper_bound("__dummy", 0)
    for v, value in _PLACEHOLDERS.items():
        if _is_continuous(cqm, v) and cqm.lower_bound(v) == cqm.upper_bound(v) == value:
            cqm.fix_variable(v, value)


def _refuse_continuous_products(cqm: dimod.ConstrainedQuadraticModel) -> None:
    continuous = {v for v in cqm.variables if cqm.vartype(v) is dimod.REAL}
    if not continuous:
        return
    for expression in (cqm.objective, *(row.lhs for row in cqm.constraints.values())):
        if not expression.is_linear():
            for v in expression.variables:
                if v in continuous and expression.degree(v):
                    raise product_error(v)


def _keep_binary_bounds(cqm: dimod.ConstrainedQuadraticModel) -> None:
    """Make an integer of each binary with narrowed bounds, which Ocean's samplers ignore."""
    for v in cqm.variables:
        if cqm.vartype(v) is dimod.BINARY and (cqm.lower_bound(v), cqm.upper_bound(v)) != (0, 1):
            cqm.change_vartype(dimod.INTEGER, v)


def _range_slacks(cqm: dimod.ConstrainedQuadraticModel) -> dict[str, str]:
    """The continuous slack, by row, with which Gurobi and CPLEX make a range an equality."""
    slacks = {
        label: f"Rg{label}"
        for label in cqm.constraints
        if _is_continuous(cqm, f"Rg{label}") and cqm.constraints[label].sense.value == "=="
    }
    if not slacks:
        return {}
    uses = Counter(v for row in cqm.constraints.values() for v in row.lhs.variables)
    uses.update(v for v, bias in cqm.objective.iter_linear() if bias)
    return {
        label: v
        for label, v in slacks.items()
        if uses[v] == 1 and abs(cqm.constraints[label].lhs.linear.get(v, 0)) == 1
    }


def _with_ranges_split(
    cqm: dimod.ConstrainedQuadraticModel, slacks: dict[str, str]
) -> dimod.ConstrainedQuadraticModel:
    without_slacks = cqm.fix_variables(dict.fromkeys(slacks.values(), 0), inplace=False)
    split = without_constraints(without_slacks)
    labels = RowLabels(cqm.constraints)
    for label, row in without_slacks.constraints.items():
        parts = [("", row.sense, row.rhs)]
        if slack := slacks.get(label):
            sign = cqm.constraints[label].lhs.get_linear(slack)
            bounds = cqm.lower_bound(slack), cqm.upper_bound(slack)
            parts = sides(label, *sorted(row.rhs - sign * bound for bound in bounds))
        for suffix, sense, rhs in parts:
            split.add_constraint_from_iterable(
                terms(row.lhs), sense, rhs, labels.new(label, suffix)
            )
    return split
