"""A linear program whose optimum is only ever minimized, as continuous variables and rows.

Minimizing over the decisions and the program's variables together then has the same optimum.
"""

import math

import numpy as np

from dimod_qudit.nonlinear.cqm.arrays import ITEMS_PER_TERM, Symbolic, array_of
from dimod_qudit.nonlinear.cqm.formulation import Formulation
from dimod_qudit.nonlinear.cqm.polynomial import ONE, ZERO, Expression, NotQuadratic, difference
from dimod_qudit.nonlinear.graph import LINPROG_DEFAULTS, NO_LINPROG_BOUND, Node


class Linprog:
    """Its costs and its matrices must be constants."""

    def __init__(self, form: Formulation, node: Node, inputs: list[Symbolic]) -> None:
        given = {name: inputs[at] for name, at in node.arguments.items()}
        costs, self._form, first = given["c"].numbers(), form, len(form.rows)
        bounds = [
            np.broadcast_to(given[name].fixed(), costs.shape) if name in given else None
            for name in ("lb", "ub")
        ]
        box = [
            np.full(len(costs), LINPROG_DEFAULTS[name])
            if own is None
            else [getattr(item, end) for item in own]
            for name, end, own in zip(("lb", "ub"), ("low", "high"), bounds, strict=True)
        ]
        self.x = array_of([form.real(*map(_opened, ends)) for ends in zip(*box, strict=True)])
        self.objective = form.sum(zip(costs.tolist(), self.x, strict=True))
        self._variables = {key[0] for item in self.x for key in item.terms if key}
        for own, sense in zip(bounds, (">=", "<="), strict=True):
            for item, bound in zip(self.x, () if own is None else own, strict=False):
                form.require(difference(item, bound), sense)
        for matrix, side, sense in ("A", "b_lb", ">="), ("A", "b_ub", "<="), ("A_eq", "b_eq", "=="):
            rows = given[matrix].fixed() if side in given else ()
            for row, bound in zip(rows, given[side].fixed() if side in given else (), strict=True):
                form.spend(len(row) // ITEMS_PER_TERM)
                at = np.flatnonzero(row != ZERO)
                left = zip(Symbolic(row[at]).numbers().tolist(), self.x[at], strict=True)
                if min(abs(bound.low), abs(bound.high)) < NO_LINPROG_BOUND:
                    form.require(form.sum([*left, (-1.0, bound)]), sense)
        self._own = range(first, len(form.rows))

    def output(self, kind: str, is_required: bool) -> Symbolic:
        """The value of one of the symbols that read it."""
        if (kind == "LinearProgramFeasible") != is_required:
            raise NotQuadratic("its success must be a constraint, and nothing else of it")
        parts = {"LinearProgramFeasible": ONE, "LinearProgramSolution": self.x}
        return Symbolic(array_of(parts.get(kind, self.objective)))

    def check(self, objective: Expression) -> None:
        """Refuse it unless the objective and every other row gain from a lower optimum."""
        others = [row for at, row in enumerate(self._form.rows) if at not in self._own]
        for left, sense in [(objective, "<="), *((row.left, row.sense) for row in others)]:
            own = {key: c for key, c in left.terms.items() if not self._variables.isdisjoint(key)}
            costs = {key: c for key, c in self.objective.terms.items() if key} if own else {}
            ratios = [own.get(key, 0) / c for key, c in costs.items()] or [0]
            is_multiple = own.keys() == costs.keys() and np.ptp(ratios) <= 1e-12 * abs(ratios[0])
            if own and not (is_multiple and sense == ("<=" if ratios[0] > 0 else ">=")):
                raise NotQuadratic("more is asked of a linear program than its least optimum")


def _opened(bound: float) -> float:
    return bound if abs(bound) < NO_LINPROG_BOUND else math.copysign(math.inf, bound)
