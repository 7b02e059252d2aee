"""``y = ABS(x)`` and the norms 1 and infinity.

The infinity norm is the greatest of all ``x`` and ``-x``, and ``ABS`` is that of one operand. The
1-norm adds up a new variable for each operand's size.
"""

import math
from dataclasses import dataclass

from dimod_qudit.files.logic.builder import LogicBuilder, LogicStatement, equal
from dimod_qudit.files.logic.extremum import make_greatest
from dimod_qudit.files.rebuild import Term


@dataclass
class InfinityNorm(LogicStatement):
    """The size of the largest operand."""

    result: str
    operands: list[str]
    kind = "NORM constraint"

    def restate(self, builder: LogicBuilder) -> None:
        y = builder.key(self.result), 1
        make_greatest(builder, self.name, y, _with_both_signs(builder, self.operands))


class AbsoluteValue(InfinityNorm):
    """The size of the only operand."""

    kind = "ABS constraint"


class OneNorm(InfinityNorm):
    """The sum of the operands' sizes."""

    def restate(self, builder: LogicBuilder) -> None:
        total: list[Term] = [(builder.key(self.result), -1)]
        for name in self.operands:
            owner = f"{self.name}:{name}"
            total.append((builder.variable(owner, math.inf, builder.is_whole(name)), 1))
            make_greatest(builder, owner, total[-1], _with_both_signs(builder, [name]))
        builder.add(self.name, equal(total, 0))


def _with_both_signs(builder: LogicBuilder, names: list[str]) -> dict[str, Term]:
    signs = ("+", 1), ("-", -1)
    return {mark + name: (builder.key(name), sign) for name in names for mark, sign in signs}
