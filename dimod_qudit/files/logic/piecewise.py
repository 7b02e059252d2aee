"""Piecewise-linear functions, in the multiple-choice form.

A bit ``z`` picks one piece of the graph, and ``d`` says how far along it the point lies::

    (x, y) = sum of z * start + d * direction,    d = 0 unless z = 1

No big M is needed but for the two rays that continue the graph beyond its points.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from dimod_qudit.files.draft import Draft
from dimod_qudit.files.logic.builder import LogicBuilder, LogicStatement, equal, times, unless
from dimod_qudit.files.rebuild import Term
from dimod_qudit.files.rows import INFINITE


class _GraphPiece(NamedTuple):
    x: float
    y: float
    dx: float
    dy: float
    length: float


@dataclass
class PiecewiseLinear(LogicStatement):
    """``result = f(argument)``, through the ``points``.

    Attributes:
        slopes: Those before and after the points, which CPLEX gives. There ``f`` takes any value
            within a jump. Gurobi continues the end segments, and has only a jump's own points.
    """

    result: str
    argument: str
    points: list[tuple[float, float]]
    slopes: tuple[float, float] | None = None
    kind = "piecewise-linear constraint"

    def restate(self, builder: LogicBuilder) -> None:
        y = [(builder.key(self.result), 1)]
        builder.add(self.name, equal(y + times(self._value(builder, y), -1), 0))

    def _value(self, builder: LogicBuilder, y: list[Term]) -> list[Term]:
        """Tie new variables to the argument, and return the function in terms of them."""
        pieces, x = self._pieces(builder), [(builder.key(self.argument), 1)]
        across: list[Term] = []
        value: list[Term] = []
        cases = []
        bits = builder.one_of(self.name, len(pieces))
        for i, (bit, piece) in enumerate(zip(bits, pieces, strict=True)):
            along = []
            if piece.length:
                is_whole = builder.is_whole(self.argument) and piece.dx != 0 and piece.x % 1 == 0
                along = [(builder.variable(self.name, piece.length, is_whole), 1)]
                builder.imply(f"{self.name}:piece{i}", unless(bit, 0), equal(along, 0))
            across += [(bit, piece.x), *times(along, piece.dx)]
            value += [(bit, piece.y), *times(along, piece.dy)]
            case = [equal(x + times(along, -piece.dx), piece.x)]
            case += [equal(y + times(along, -piece.dy), piece.y)] if y else []
            cases.append(case)
            if along:
                builder.choices.append([case, [equal(along, 0)]])
        builder.choices.append(cases)
        builder.add(f"{self.name}:{self.argument}", equal(x + times(across, -1), 0))
        return value

    def _pieces(self, builder: LogicBuilder) -> list[_GraphPiece]:
        points, numbers = self.points, [*self.points, self.slopes or ()]
        if not all(abs(number) < INFINITE for pair in numbers for number in pair):
            raise builder.error("has a number of 1e20 or more; end it at a finite point")
        if len(points) < (1 if self.slopes else 2):
            raise builder.error("has too few points; give it at least two")
        if any(b[0] < a[0] for a, b in pairwise(points)):
            raise builder.error("has points that go back in x; list them from left to right")
        pieces, ends = [], set()
        for (x, y), (next_x, next_y) in pairwise(points):
            if x < next_x:
                pieces.append(_GraphPiece(x, y, 1, (next_y - y) / (next_x - x), next_x - x))
            elif self.slopes:
                pieces.append(_GraphPiece(x, min(y, next_y), 0, 1, abs(next_y - y)))
            else:
                continue
            ends.update([(x, y), (next_x, next_y)])
        pieces += [_GraphPiece(*point, 0, 0, 0) for point in sorted(set(points) - ends)]
        return pieces + self._rays(builder)

    def _rays(self, builder: LogicBuilder) -> list[_GraphPiece]:
        """Those that the argument's bounds let it reach."""
        rays, bounds = [], builder.draft.bounds(self.argument)
        for end, dx in (0, -1), (-1, 1):
            x, y = self.points[end]
            if dx * bounds[end] <= dx * x:
                continue
            if self.slopes:
                slope = self.slopes[end]
            else:
                inner_x, inner_y = self.points[end - dx]
                if inner_x == x:
                    raise builder.error(
                        f"ends in a jump at {x:g}, so it has no value beyond; add a point there, "
                        f"or bound {self.argument!r}"
                    )
                slope = (y - inner_y) / (x - inner_x)
            rays.append(_GraphPiece(x, y, dx, dx * slope, math.inf))
        return rays


class PiecewiseCost(PiecewiseLinear):
    """Gurobi's piecewise-linear term of the objective. It has no ``result``."""

    kind = "piecewise-linear objective"

    def restate(self, builder: LogicBuilder) -> None:
        value = self._value(builder, [])
        builder.draft.objective += times(value, -1 if builder.draft.maximize else 1)


def add_costs(draft: Draft, points: dict[str, list[tuple[float, float]]]) -> None:
    """Give each of these variables a piecewise-linear cost in place of its linear one."""
    replaced = {draft.variables.get(name): name for name in points}
    # In LP files Gurobi also writes a mark where each such cost stands.
    marks = {draft.variables.pop(f"__pwl({name})", None) for name in points}
    kept = []
    for term in draft.objective:
        if len(term) != 2 or not (term[0] in replaced or term[0] in marks):
            kept.append(term)
        elif term[0] in replaced and term[1]:
            draft.doubts.append(
                f"{replaced[term[0]][:40]!r} has a piecewise-linear cost, so its linear one is "
                "ignored, as in Gurobi; add it to the points"
            )
    draft.objective = kept
    draft.logic += [PiecewiseCost(f"cost:{name}", "", name, points[name]) for name in points]
