"""``y = OR(...)`` of bits: y is at least each, and at most their sum.

``AND`` says the same of all their complements.
"""

from dataclasses import dataclass

from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, LogicStatement


@dataclass
class AnyOf(LogicStatement):
    """Its variables become binary, as in Gurobi."""

    result: str
    operands: list[str]
    kind, sign = "OR constraint", 1

    def declare(self, builder: LogicBuilder) -> None:
        builder.draft.binaries.update([self.result, *self.operands])

    def restate(self, builder: LogicBuilder) -> None:
        y = builder.key(self.result), self.sign
        operands = {name: (builder.key(name), -self.sign) for name in self.operands}
        for name, term in operands.items():
            builder.add(f"{self.name}:{name}", LinearRow([y, term], lower=0))
        most = len(operands) - 1 if self.sign < 0 else 0
        builder.add(self.name, LinearRow([y, *operands.values()], upper=most))


class AllOf(AnyOf):
    """``1 - y = OR(1 - x, ...)``."""

    kind, sign = "AND constraint", -1
