"""``y = MAX(...)``: y is at least each operand, and at most the one that a new bit picks.

``MIN`` is its mirror image.
"""

from dataclasses import dataclass

from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, LogicStatement, times, unless
from dimod_qudit.files.rebuild import Term


@dataclass
class Maximum(LogicStatement):
    """Each operand is a variable's name or a constant."""

    result: str
    operands: list[str | float]
    kind, sign = "MAX constraint", 1

    def restate(self, builder: LogicBuilder) -> None:
        operands = {
            str(v): (builder.key(v), 1) if isinstance(v, str) else (v,) for v in self.operands
        }
        mirrored = {part: times([term], self.sign)[0] for part, term in operands.items()}
        make_greatest(builder, self.name, (builder.key(self.result), self.sign), mirrored)


class Minimum(Maximum):
    """``-y = MAX(-x, ...)``."""

    kind, sign = "MIN constraint", -1


def make_greatest(builder: LogicBuilder, owner: str, y: Term, operands: dict[str, Term]) -> None:
    """Make the term ``y`` the greatest of these, each of which names its rows."""
    bits = builder.one_of(owner, len(operands))
    for bit, (part, term) in zip(bits, operands.items(), strict=True):
        terms, side = ([y], term[0]) if len(term) == 1 else ([y, *times([term], -1)], 0)
        builder.add(f"{owner}:{part}", LinearRow(terms, lower=side))
        builder.imply(f"{owner}:equals:{part}", unless(bit, 1), LinearRow(terms, upper=side))
