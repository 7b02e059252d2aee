"""How the rows of a file become labelled, one-sided constraints."""

from collections import Counter
from collections.abc import Iterator

from dimod.sym import Sense

from dimod_qudit.exceptions import FileFormatError

# Solvers read a limit of this size as "no limit".
INFINITE = 1e20


def constraints(
    names: list[str], lowers: list[float], uppers: list[float]
) -> Iterator[tuple[int, Sense, float, str]]:
    """The row, sense, right-hand side and label of each constraint that the rows need."""
    labels = _Labels(names)
    equal, at_least, at_most = Sense.Eq, Sense.Ge, Sense.Le
    for i, (name, lower, upper) in enumerate(zip(names, lowers, uppers, strict=True)):
        if not (lower < INFINITE and upper > -INFINITE):
            row = f"the constraint {name!r}" if name else "a constraint"
            raise FileFormatError(
                f"{row} must reach infinity; give it a right-hand side below 1e20"
            )
        if lower == upper:
            sense, rhs = equal, upper
        elif lower <= -INFINITE:
            if upper >= INFINITE:
                continue
            sense, rhs = at_most, upper
        elif upper >= INFINITE:
            sense, rhs = at_least, lower
        else:
            yield i, at_least, lower, labels.made_up(f"{name or f'R{i}'}_lower")
            yield i, at_most, upper, labels.made_up(f"{name or f'R{i}'}_upper")
            continue
        if name and labels.are_distinct:
            yield i, sense, rhs, name
        else:
            yield i, sense, rhs, labels.given(name) if name else labels.made_up(f"R{i}")


class _Labels:
    """Hands out distinct labels, never making up one that the file gives to another row."""

    def __init__(self, names: list[str]) -> None:
        self._taken = set(names)
        self.are_distinct = len(self._taken) == len(names)
        self._claimed: set[str] = set()
        self._repeats: Counter[str] = Counter()

    def given(self, name: str) -> str:
        if name in self._claimed:
            return self.made_up(name)
        self._claimed.add(name)
        return name

    def made_up(self, wanted: str) -> str:
        label = wanted
        while label in self._taken:
            self._repeats[wanted] += 1
            label = f"{wanted}_{self._repeats[wanted] + 1}"
        self._taken.add(label)
        return label
