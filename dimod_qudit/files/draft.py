"""A model as a text file states it, and the CQM that is built from it."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import dimod

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.rebuild import Term
from dimod_qudit.files.rows import constraints
from dimod_qudit.model.bridge import real_interactions

# Gurobi, Pyomo and PuLP write a constant as a continuous variable with this value, which is
# fixed by its bounds or by a row of this name.
_PLACEHOLDERS = {
    "Constant": (1, None),
    "ONE_VAR_CONSTANT": (1, "c_e_ONE_VAR_CONSTANT"),
    "__dummy": (0, "_dummy"),
}
# Gurobi and CPLEX make a range an equality with a continuous slack, named after its row.
_SLACK_PREFIXES = ("Rg", "MPS_Rg")


@dataclass
class Draft:
    """What a parser found, in the file's order.

    Terms refer to a variable by its id, since dimod looks up a number faster than a name.
    """

    variables: dict[str, int]  # the id of each
    maximize: bool = False
    lower: dict[str, float] = field(default_factory=dict)  # 0 if absent
    upper: dict[str, float] = field(default_factory=dict)  # infinite if absent
    integers: set[str] = field(default_factory=set)
    binaries: set[str] = field(default_factory=set)
    multiplied: set[int] = field(default_factory=set)  # the variables in quadratic terms
    objective: list[Term] = field(default_factory=list)  # negated already if maximized
    names: list[str] = field(default_factory=list)  # of the rows; empty for one without
    rows: list[list[Term]] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # warnings of what solvers read past
    logic: list[Any] = field(default_factory=list)  # the statements that `logic` makes rows of
    # The variables that it adds, each its own id: the upper bound, and whether it is whole.
    auxiliaries: dict[Hashable, tuple[float, bool]] = field(default_factory=dict)

    def bounds(self, v: str) -> tuple[float, float]:
        return self.lower.get(v, 0.0), self.upper.get(v, math.inf)


@real_interactions()
def build(draft: Draft) -> dimod.ConstrainedQuadraticModel:
    """The model that the file's author built, without the helper variables of its writer."""
    if not draft.variables:
        raise FileFormatError("it has no variables; write the model again")
    continuous = set(draft.variables) - draft.integers - draft.binaries
    constants = _find_constants(draft, continuous)
    _remove_range_slacks(draft, continuous)
    cqm = assemble(draft)
    cqm.fix_variables(constants)
    return cqm


@real_interactions()
def assemble(draft: Draft) -> dimod.ConstrainedQuadraticModel:
    """The model with just the draft's variables and rows."""
    cqm = dimod.ConstrainedQuadraticModel()
    _add_variables(cqm, draft)
    cqm.set_objective(draft.objective)
    add = cqm.add_constraint_from_iterable
    for i, sense, rhs, label in constraints(draft.names, draft.row_lower, draft.row_upper):
        add(draft.rows[i], sense, rhs, label)
    cqm.relabel_variables({key: v for v, key in draft.variables.items()})
    return cqm


def _add_variables(cqm: dimod.ConstrainedQuadraticModel, draft: Draft) -> None:
    def domain(v: str) -> tuple[bool, bool, tuple[float, float]]:
        return v in draft.binaries, v in draft.integers, draft.bounds(v)

    for (is_binary, is_integer, (lower, upper)), run in groupby(draft.variables, domain):
        names = list(run)
        if is_binary:
            lower, upper = max(lower, 0), min(upper, 1)
        lower, upper = _checked_bounds(names[0], lower, upper, is_integer)
        # A binary with narrowed bounds becomes an integer, as Ocean's samplers ignore them.
        if is_binary and (lower, upper) == (0, 1):
            vartype = dimod.BINARY
        else:
            vartype = dimod.INTEGER if is_binary or is_integer else dimod.REAL
        keys = [draft.variables[v] for v in names]
        cqm.add_variables(vartype, keys, lower_bound=lower, upper_bound=upper)
    for label, (upper, is_whole) in draft.auxiliaries.items():
        vartype = dimod.REAL if not is_whole else dimod.BINARY if upper == 1 else dimod.INTEGER
        cqm.add_variable(vartype, label, upper_bound=upper if upper < 2**53 else None)


def _checked_bounds(name: str, lower: float, upper: float, is_integer: bool) -> tuple[float, float]:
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


def _find_constants(draft: Draft, continuous: set[str]) -> dict[str, float]:
    """The placeholders that stand for constants. A row that only fixes one loses its limits."""
    constants: dict[str, float] = {}
    for v, (value, pin) in _PLACEHOLDERS.items():
        lower, upper = draft.bounds(v)
        if v not in continuous or not lower <= value <= upper:
            continue
        if pin and pin in draft.names:
            i = draft.names.index(pin)
            is_alone = draft.rows[i] == [(draft.variables[v], 1)]
            if is_alone and draft.row_lower[i] == draft.row_upper[i] == value:
                draft.row_lower[i], draft.row_upper[i] = -math.inf, math.inf
                lower = upper
        if lower == upper:
            constants[v] = value
    return constants


def _remove_range_slacks(draft: Draft, continuous: set[str]) -> None:
    likely = {v: draft.variables[v] for v in continuous if v.startswith(_SLACK_PREFIXES)}
    likely = {v: key for v, key in likely.items() if key not in draft.multiplied}
    if not likely:
        return
    uses = Counter(term[0] for row in draft.rows for term in row if len(term) == 2)
    uses.update(term[0] for term in draft.objective if len(term) == 2 and term[1])
    removed = set()
    for i, name in enumerate(draft.names):
        rhs, row = draft.row_upper[i], draft.rows[i]
        for v in (prefix + name for prefix in _SLACK_PREFIXES):
            if v not in likely or uses[likely[v]] != 1 or draft.row_lower[i] != rhs:
                continue
            if sign := ((likely[v], 1) in row) - ((likely[v], -1) in row):
                row.remove((likely[v], sign))
                bounds = _checked_bounds(v, *draft.bounds(v), is_integer=False)
                draft.row_lower[i], draft.row_upper[i] = sorted(rhs - sign * b for b in bounds)
                removed.add(draft.variables.pop(v))
                break
    draft.objective = [t for t in draft.objective if len(t) != 2 or t[0] not in removed]
