"""The bounds from which each big M is taken."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import FileFormatError, InfeasibleError
from dimod_qudit.files.draft import assemble
from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, is_auxiliary
from dimod_qudit.files.logic.choices import choices_of
from dimod_qudit.files.logic.hull import implied_bounds
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Rows, read
from dimod_qudit.program.feasibility import ATOL, RTOL
from dimod_qudit.program.presolve.bounds import narrowed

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
        lower, upper = narrowed(self._program)
        program = replace(self._program, lower=lower, upper=upper)
        choices = choices_of(builder, program, self._columns)
        cases = self._as_rows([row for choice in choices for case in choice for row in case])
        return implied_bounds(program, cases, [list(map(len, choice)) for choice in choices])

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
