"""The bounds from which each big M is taken.

Presolve carries bounds along the plain rows. They cross the logic by its choices: where one of
several cases holds, a variable stays within the widest bounds that these give it.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import FileFormatError, InfeasibleError
from dimod_qudit.files.draft import assemble
from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, is_auxiliary
from dimod_qudit.files.logic.choices import Choice, choices_of
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Program, Rows, read
from dimod_qudit.program.feasibility import ATOL, RTOL
from dimod_qudit.program.presolve.bounds import _interval_bounds, narrowed

Box = dict[Hashable, list[float]]  # the lower and upper bound, by a variable's id

# A given bound is kept unless it is this many times the implied one. M then stays valid when a
# row is relaxed, and a conflict does not hide the row that implied the bound.
_LOOSE = 10
_MOST_NAMED = 6


class LogicRanges:
    """The ``given`` bounds of a draft's variables, the ``implied`` ones, and those ``used``."""

    def __init__(self, builder: LogicBuilder) -> None:
        draft = builder.draft
        keys = [*draft.variables.values(), *draft.auxiliaries]
        self._columns = {key: column for column, key in enumerate(keys)}
        try:
            self._program = program = read(assemble(draft), allow_impossible=True)
        except ValueError as error:
            raise FileFormatError(str(error)) from None
        self._links = [program.rows, self._as_rows([each.row for each in builder.implications])]
        given = np.array([program.lower, program.upper])
        try:
            implied = self._implied(builder)
        except InfeasibleError:
            # Without a feasible point any M is exact. A wide one keeps it out of the conflict.
            sides = [side for rows in self._links for side in (rows.lower, rows.upper)]
            sizes = np.abs(np.concatenate([*given, *sides]))
            width = 100 * sizes[sizes < 1e12].max(initial=100)
            implied = np.where(np.isinf(given), np.sign(given) * width, given)
        # Outwards to hundredths, or the tolerance of a row would make an M of 1e-8.
        rounded = np.array([np.floor(100 * implied[0]), np.ceil(100 * implied[1])]) / 100
        used = np.where(np.abs(given) > _LOOSE * np.maximum(np.abs(implied), 1), rounded, given)
        self._is_open = np.isinf(used[0]) | np.isinf(used[1])
        self.given: Box = dict(zip(keys, given.T.tolist(), strict=True))
        self.implied: Box = dict(zip(keys, implied.T.tolist(), strict=True))
        self.used: Box = dict(zip(keys, used.T.tolist(), strict=True))

    def open_around(self, key: Hashable) -> list[Hashable]:
        """This variable and the nearest that lack a bound, as far as they are the file's own."""
        labels, size = self._program.variables, len(self._columns)
        found = {self._columns[key]: None}
        for _ in range(_MOST_NAMED):
            is_found = np.isin(np.arange(size), list(found))
            for rows in self._links:
                columns = rows.matrix.indices[rows.each(rows.holds(is_found))]
                columns = columns[columns < size]
                found |= dict.fromkeys(columns[self._is_open[columns]].tolist())
        own = [labels[column] for column in found if not is_auxiliary(labels[column])]
        return own[:_MOST_NAMED] or [labels[self._columns[key]]]

    def _implied(self, builder: LogicBuilder) -> Array:
        program = _within(self._program, *narrowed(self._program))
        choices = choices_of(builder, program, self._columns)
        hull = _CaseHull(choices, self._as_rows([r for c in choices for case in c for r in case]))
        while True:
            before = np.array([program.lower, program.upper])
            program = _within(program, *hull.narrowed(*before))
            program = _within(program, *narrowed(program))
            after = np.array([program.lower, program.upper])
            if not (np.abs(before) > 2 * np.maximum(np.abs(after), _LOOSE)).any():
                return after

    def _as_rows(self, rows: list[LinearRow]) -> Rows:
        """As a matrix, with their sides widened by their tolerances."""
        size, count = len(self._columns), len(rows)
        row = np.repeat(np.arange(count), [len(each.terms) for each in rows])
        columns = np.array([self._columns[key] for each in rows for key, _ in each.terms], int)
        biases = np.array([bias for each in rows for _, bias in each.terms], float)
        matrix = sp.csr_array((biases, (row, columns)), (count, size))
        matrix.eliminate_zeros()
        lower, upper = np.array([each[1:] for each in rows], float).reshape(count, 2).T
        lower, upper = lower - ATOL - RTOL * abs(lower), upper + ATOL + RTOL * abs(upper)
        return replace(
            Rows.empty(size), labels=[""] * count, matrix=matrix, lower=lower, upper=upper
        )


def _within(program: Program, lower: Array, upper: Array) -> Program:
    lower = np.where(program.is_real, lower, np.ceil(lower))
    upper = np.where(program.is_real, upper, np.floor(upper))
    if (lower > upper).any():
        raise InfeasibleError("no case of a choice can hold")
    return replace(program, lower=lower, upper=upper)


class _CaseHull:
    """The ``rows`` of all cases, with their entries grouped by case and then by choice."""

    def __init__(self, choices: list[Choice], rows: Rows) -> None:
        self.rows, size = rows, rows.num_variables
        counts = np.array([len(choice) for choice in choices], int)
        lengths = np.array([len(case) for choice in choices for case in choice], int)
        case = np.repeat(np.arange(len(lengths)), lengths)[row_of_entries(rows.matrix)]
        in_case, self.of_entry = np.unique(case * size + rows.matrix.indices, return_inverse=True)
        choice = np.repeat(np.arange(len(counts)), counts)[in_case // size]
        in_choice, self.of_case = np.unique(choice * size + in_case % size, return_inverse=True)
        self.is_in_all_cases = np.bincount(self.of_case) == counts[in_choice // size]
        self.variables = in_choice[self.is_in_all_cases] % size

    @np.errstate(over="ignore", invalid="ignore")
    def narrowed(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        _, least, most = _interval_bounds(self.rows, lower, upper)
        return -self._capped(-lower, -least), self._capped(upper, most)

    def _capped(self, upper: Array, most: Array) -> Array:
        by_case = np.full(len(self.of_case), np.inf)
        np.minimum.at(by_case, self.of_entry, np.where(np.abs(most) < 1e15, most, np.inf))
        by_choice, upper = np.full(len(self.is_in_all_cases), -np.inf), upper.copy()
        np.maximum.at(by_choice, self.of_case, by_case)
        np.minimum.at(upper, self.variables, by_choice[self.is_in_all_cases])
        return upper
