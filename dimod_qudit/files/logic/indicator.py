"""Indicator rows: ``b = 1 -> row``, and CPLEX's ``b = 1 <- row`` and ``b = 1 <-> row``.

The first is an implication as it stands. The second says that the row fails where ``b = 0``; if it
has two sides, a new bit says on which.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, LogicStatement, unless
from dimod_qudit.files.rows import INFINITE
from dimod_qudit.program.feasibility import RTOL

# By how much a continuous row must be missed to count as false, as in CPLEX.
_MARGIN = 1e-3


@dataclass
class IndicatorRow(LogicStatement):
    """It takes the place of one of the draft's rows."""

    position: int
    bit: str
    value: int
    arrow: str = "->"
    kind = "indicator constraint"

    def declare(self, builder: LogicBuilder) -> None:
        builder.draft.binaries.add(self.bit)  # as in Gurobi and CPLEX

    def restate(self, builder: LogicBuilder) -> None:
        draft, i, bit = builder.draft, self.position, builder.key(self.bit)
        if any(len(term) > 2 for term in draft.rows[i]):
            raise builder.error("is quadratic; give its products a variable and a row of their own")
        if draft.row_lower[i] >= INFINITE or draft.row_upper[i] <= -INFINITE:
            raise builder.error("must reach infinity; give it a right-hand side below 1e20")
        constant = sum(term[0] for term in draft.rows[i] if len(term) == 1)
        lower, upper = (
            side - constant if abs(side) < INFINITE else side * math.inf
            for side in (draft.row_lower[i], draft.row_upper[i])
        )
        row = LinearRow([term for term in draft.rows[i] if len(term) == 2], lower, upper)
        draft.row_lower[i], draft.row_upper[i] = -math.inf, math.inf
        if self.arrow.endswith(">"):
            builder.imply(self.name, unless(bit, self.value), row)
        if self.arrow.startswith("<"):
            self._restate_converse(builder, row)

    def _restate_converse(self, builder: LogicBuilder, row: LinearRow) -> None:
        step, waiver = self._step(builder, row), unless(builder.key(self.bit), 1 - self.value)
        misses = {}
        if row.lower > -math.inf:
            misses["below"] = LinearRow(row.terms, upper=-_next_above(-row.lower, step))
        if row.upper < math.inf:
            misses["above"] = LinearRow(row.terms, lower=_next_above(row.upper, step))
        if not misses:
            builder.add(f"{self.name}:holds", LinearRow(waiver, lower=1))
        side = builder.variable(self.name) if len(misses) == 2 else None
        for value, (part, miss) in enumerate(misses.items()):
            builder.imply(
                f"{self.name}:{part}", waiver + (unless(side, value) if side else []), miss
            )

    def _step(self, builder: LogicBuilder, row: LinearRow) -> float:
        """What all values of the row are multiples of, or 0."""
        step = reduce(_common_divisor, (Fraction(str(bias)) for _, bias in row.terms), Fraction())
        is_whole = all(builder.is_whole(builder.names[key]) for key, _ in row.terms)
        if is_whole and step >= 1e-6 * max((abs(bias) for _, bias in row.terms), default=0):
            return float(step) or 1.0
        builder.draft.doubts.append(
            f"the row of {self.name[:40]!r} does not move in whole steps, so it counts as false "
            f"only when it is missed by {_MARGIN:g} or more"
        )
        return 0.0


def _common_divisor(a: Fraction, b: Fraction) -> Fraction:
    return Fraction(math.gcd(a.numerator, b.numerator), math.lcm(a.denominator, b.denominator))


def _next_above(limit: float, step: float) -> float:
    if step:
        return step * (math.floor(limit / step + 1e-6) + 1)
    return limit + max(_MARGIN, 3 * RTOL * abs(limit))  # beyond the tolerances of both rows
