"""Special ordered sets: at most one member is not 0 (SOS1), or two that are neighbours (SOS2).

A bit stands for each member, or each pair of neighbours, and at most one bit is 1. A member is 0
unless one of its bits is 1.
"""

from collections import Counter
from dataclasses import dataclass

from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, LogicStatement, equal


@dataclass
class Sos1(LogicStatement):
    """Its ``members`` are names with weights, which give their order."""

    members: list[tuple[str, float]]
    kind = "SOS1 set"

    def restate(self, builder: LogicBuilder) -> None:
        if len(names := self._ordered(builder)) < 2:
            return
        bits = []
        for name in names:
            bit = key = builder.key(name)
            if name not in builder.draft.binaries:
                bit = builder.variable(self.name)
                builder.imply(f"{self.name}:{name}", [(bit, 1)], equal([(key, 1)], 0))
            bits.append(bit)
        builder.add(f"{self.name}:choice", LinearRow([(bit, 1) for bit in bits], upper=1))
        builder.sets.append((list(map(builder.key, names)), 1))

    def _ordered(self, builder: LogicBuilder) -> list[str]:
        names = [name for name, _ in sorted(self.members, key=lambda member: member[1])]
        for name, count in Counter(names).items():
            builder.key(name)
            if count > 1:
                raise builder.error(f"lists {name!r} twice; keep one")
        return names


class Sos2(Sos1):
    """The same, with a bit for each pair of neighbours."""

    kind = "SOS2 set"

    def restate(self, builder: LogicBuilder) -> None:
        if len(names := self._ordered(builder)) < 3:
            return
        if len({weight for _, weight in self.members}) < len(names):
            builder.draft.doubts.append(
                f"the {builder.subject} has equal weights, so those members are taken in the "
                "order of the file; give each its own"
            )
        keys, pairs = list(map(builder.key, names)), builder.one_of(self.name, len(names) - 1)
        for i, (name, key) in enumerate(zip(names, keys, strict=True)):
            waiver = [(bit, 1) for bit in pairs[max(i - 1, 0) : i + 1]]
            builder.imply(f"{self.name}:{name}", waiver, equal([(key, 1)], 0))
        builder.sets.append((keys, 2))


SETS: dict[str, type[Sos1]] = {"S1": Sos1, "S2": Sos2}
