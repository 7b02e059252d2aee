"""A variable that is 0 or within its bounds. A new bit says which, and the bounds widen to 0."""

import math
from dataclasses import dataclass, field

from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, LogicStatement, equal, unless
from dimod_qudit.files.rows import INFINITE


@dataclass
class Semicontinuous(LogicStatement):
    """It has the name of its variable, which may be an integer."""

    _bounds: tuple[float, float] = field(init=False)
    kind = "semi-continuous variable"

    def declare(self, builder: LogicBuilder) -> None:
        draft, name = builder.draft, self.name
        lower, upper = self._bounds = draft.bounds(name)
        if lower > upper or lower >= INFINITE or upper <= -INFINITE:
            lower, upper = self._bounds = 0, 0
            draft.doubts.append(f"the bounds of {name[:40]!r} leave it only 0; check them")
        elif upper < 0:
            draft.doubts.append(
                f"{name[:40]!r} is semi-continuous below 0. It may be 0, as in Gurobi; SCIP and "
                "CPLEX keep it within its bounds"
            )
        draft.lower[name], draft.upper[name] = min(lower, 0), max(upper, 0)

    def restate(self, builder: LogicBuilder) -> None:
        lower, upper = self._bounds
        if lower <= 0 <= upper:
            return
        is_on, terms = builder.variable(self.name), [(builder.key(self.name), 1)]
        sides = (lower, math.inf) if lower > 0 else (-math.inf, upper)
        builder.imply(f"{self.name}:on", unless(is_on, 1), LinearRow(terms, *sides))
        builder.imply(f"{self.name}:off", unless(is_on, 0), equal(terms, 0))
