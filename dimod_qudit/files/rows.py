"""How the rows of a file become labelled, one-sided constraints."""

from collections import Counter
from collections.abc import Iterable

from dimod_qudit.exceptions import FileFormatError

# Solvers read a right-hand side of this size as "no limit".
_INFINITE = 1e20


def sides(name: str, lower: float, upper: float) -> list[tuple[str, str, float]]:
    """The label suffix, sense and right-hand side of each constraint that a row needs."""
    if lower >= _INFINITE or upper <= -_INFINITE:
        row = f"the constraint {name!r}" if name else "a constraint"
        raise FileFormatError(f"{row} must reach infinity; give it a right-hand side below 1e20")
    if lower == upper:
        return [("", "==", upper)]
    both = [("_lower", ">=", lower), ("_upper", "<=", upper)]
    finite = [side for side in both if abs(side[2]) < _INFINITE]
    return finite if len(finite) == 2 else [("", sense, rhs) for _, sense, rhs in finite]


class RowLabels:
    """Hands out distinct labels, never making up one that the file gives to another row."""

    def __init__(self, given: Iterable[str]) -> None:
        self._given = set(given)
        self._used: set[str] = set()
        self._repeats: Counter[str] = Counter()

    def new(self, name: str, suffix: str, is_given: bool = True) -> str:
        label = wanted = name + suffix
        owns_label = is_given and not suffix
        while label in self._used or (label in self._given and not owns_label):
            self._repeats[wanted] += 1
            label, owns_label = f"{wanted}_{self._repeats[wanted] + 1}", False
        self._used.add(label)
        return label
