"""What every statement of logic is restated with."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.rebuild import Term

_MARK = "_logic"


def is_auxiliary(label: Hashable) -> bool:
    """Whether :func:`read_model` added this variable to restate a file's logic.

    Such a label is ``("_logic", name of the constraint, number)``. A file's own are strings.
    """
    return isinstance(label, tuple) and len(label) == 3 and label[0] == _MARK


class LinearRow(NamedTuple):
    """``lower <= sum of terms <= upper``."""

    terms: list[Term]
    lower: float = -math.inf
    upper: float = math.inf


class Implication(NamedTuple):
    """A row that must hold where its ``waiver``, a count of bits, is 0."""

    label: str
    waiver: list[Term]
    row: LinearRow
    subject: str  # the statement that it comes from, for errors


def equal(terms: list[Term], value: float) -> LinearRow:
    """The row that gives a sum this value."""
    return LinearRow(terms, value, value)


def unless(bit: Hashable, value: int) -> list[Term]:
    """The waiver of a row that must hold where ``bit`` has this value."""
    return [(bit, -1), (1,)] if value else [(bit, 1)]


def times(terms: list[Term], factor: float) -> list[Term]:
    """The terms with each coefficient multiplied."""
    return [(*term[:-1], factor * term[-1]) for term in terms]


class LogicBuilder:
    """Adds variables and rows to a draft, and gathers the implications that await a big M.

    Attributes:
        subject: The statement at hand, in words.
        choices: Each lists cases, of which one holds at every feasible point. They add no
            constraint, and only help to find bounds.
        sets: For the same use, ordered members of which only so many neighbours are not 0.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft, self.subject = draft, ""
        self.implications: list[Implication] = []
        self.choices: list[list[list[LinearRow]]] = []
        self.sets: list[tuple[list[Hashable], int]] = []
        self._counts: Counter[str] = Counter()

    def key(self, name: str) -> Hashable:
        """The id of one of the file's variables."""
        variables = self.draft.variables
        if name not in variables:
            variables[name] = -1 - len(variables)
            self.draft.doubts.append(
                f"{name[:40]!r} is in no linear row, bound or objective, so it is a new variable "
                "from 0 up; check its spelling"
            )
        return variables[name]

    @cached_property
    def names(self) -> dict[Hashable, str]:
        """The variable of each id in the file's rows."""
        return {key: name for name, key in self.draft.variables.items()}

    def is_whole(self, name: str) -> bool:
        return name in self.draft.integers or name in self.draft.binaries

    def variable(self, owner: str, upper: float = 1, is_whole: bool = True) -> Hashable:
        """A new variable from 0, by default a bit, for the statement called ``owner``."""
        label = _MARK, owner, self._counts[owner]
        self._counts[owner] += 1
        self.draft.auxiliaries[label] = upper, is_whole
        return label

    def one_of(self, owner: str, count: int) -> list[Hashable]:
        """New bits, of which exactly one is 1."""
        bits = [self.variable(owner) for _ in range(count)]
        self.add(f"{owner}:choice", equal([(bit, 1) for bit in bits], 1))
        return bits

    def add(self, label: str, row: LinearRow) -> None:
        self.draft.names.append(label)
        self.draft.rows.append(row.terms)
        self.draft.row_lower.append(row.lower)
        self.draft.row_upper.append(row.upper)

    def imply(self, label: str, waiver: list[Term], row: LinearRow) -> None:
        self.implications.append(Implication(label, waiver, row, self.subject))

    def error(self, cause: str) -> FileFormatError:
        return FileFormatError(f"the {self.subject} {cause}")


@dataclass
class LogicStatement:
    """A constraint that is not a row. Its rows are labelled ``name`` or ``name:part``."""

    name: str
    kind: ClassVar[str]

    def declare(self, builder: LogicBuilder) -> None:
        """Change the domains of its variables."""

    def restate(self, builder: LogicBuilder) -> None:
        raise NotImplementedError
