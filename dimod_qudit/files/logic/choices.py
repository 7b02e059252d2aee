"""Find the choices in a model's logic: lists of cases, one of which holds at any feasible point."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from dimod_qudit.files.logic.builder import LinearRow, LogicBuilder, equal
from dimod_qudit.program import Program

Choice = list[list[LinearRow]]

# A row is copied for each member of a set that it may bound. This caps the entries of its copies.
_MOST_COPIED = 10**5


def choices_of(
    builder: LogicBuilder, program: Program, columns: dict[Hashable, int]
) -> list[Choice]:
    """All of them, given the plain rows as a ``program`` and the column of each id."""
    cases: dict[tuple[int, bool], list[LinearRow]] = defaultdict(list)
    for _, waiver, row, _ in builder.implications:
        if sum(len(term) == 2 for term in waiver) == 1:
            cases[columns[waiver[0][0]], waiver[0][1] < 0].append(row)
    return [
        *builder.choices,
        *_by_value(program, cases),
        *_by_clause(program, cases),
        *_by_member(builder, program, columns),
    ]


def _by_value(program: Program, cases: dict[tuple[int, bool], list[LinearRow]]) -> Iterator[Choice]:
    """A bit has one of its values."""
    for bit in dict.fromkeys(bit for bit, _ in cases):
        values = {(bit, bool(program.lower[bit])), (bit, bool(program.upper[bit]))}
        if values <= cases.keys():
            yield [cases[value] for value in values]


def _by_clause(
    program: Program, cases: dict[tuple[int, bool], list[LinearRow]]
) -> Iterator[Choice]:
    """A row such as ``a + b + c = 1`` cannot hold unless one of its bits switches a case on."""
    rows, matrix = program.rows, program.rows.matrix
    switches = np.zeros((2, matrix.shape[1]), bool)
    for bit, value in cases:
        switches[int(value), bit] = program.is_bit[bit]
    with np.errstate(over="ignore", invalid="ignore"):
        least, most = rows.activity_bounds(program.lower, program.upper)
        rooms = {1: most - rows.lower, -1: rows.upper - least}
    for sign, room in rooms.items():
        helps = sign * matrix.data > 0  # the value at which a bit helps this side to hold
        is_case = switches[helps.astype(int), matrix.indices]
        loss = rows.reduce(np.add, np.abs(matrix.data) * is_case, 0)
        for r in np.flatnonzero((loss > 0) & (loss > room + rows.tolerance)):
            entries = range(matrix.indptr[r], matrix.indptr[r + 1])
            yield [cases[matrix.indices[k], helps[k]] for k in entries if is_case[k]]


def _by_member(
    builder: LogicBuilder, program: Program, columns: dict[Hashable, int]
) -> Iterator[Choice]:
    """A set's member is 0, or else its rows hold without the members that it excludes.

    This bounds ``p`` and ``n`` in ``x = p - n``, which is how docplex writes ``abs(x)``.
    """
    rows, keys = program.rows, list(columns)
    matrix, is_linear = rows.matrix, rows.holds_only(np.ones(len(keys), bool))
    by_column, lengths = matrix.tocsc(), np.diff(matrix.indptr)
    is_wide = np.maximum(-program.lower, program.upper) > 1e3
    wanted = []
    for members, width in builder.sets:
        places = {columns[key]: place for place, key in enumerate(members)}
        for column in filter(is_wide.__getitem__, places):
            own = by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]]
            wanted.append((column, places, width, own[is_linear[own]].tolist()))
    copies = Counter(r for *_, own in wanted for r in own)
    for column, places, width, own in wanted:
        case, place = [], places[column]
        for r in own:
            if copies[r] * lengths[r] <= _MOST_COPIED or copies[r] <= 2:
                entries = slice(matrix.indptr[r], matrix.indptr[r + 1])
                terms = zip(matrix.indices[entries], matrix.data[entries], strict=True)
                kept = [(keys[c], a) for c, a in terms if abs(places.get(c, place) - place) < width]
                slack = rows.tolerance[r]
                case.append(LinearRow(kept, rows.lower[r] - slack, rows.upper[r] + slack))
        yield [case, [equal([(keys[column], 1)], 0)]]
