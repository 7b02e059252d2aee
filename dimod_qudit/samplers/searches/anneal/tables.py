"""A program in the layout that the kernels read, and the state that each thread changes."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries
from dimod_qudit.program import Program, Rows

_LONGEST_CHAIN = 24
# Adding a dense row to the gradient runs on vector units, about eight terms at a time.
_DENSE_SHARE, _ALWAYS_DENSE = 1 / 8, 256


def _record(floats: str, indices: str = "", counts: str = "", flags: str = "") -> np.dtype:
    kinds = (floats, np.float64), (indices, np.uint32), (counts, np.int64), (flags, np.bool_)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


_VARIABLE = _record("lower upper linear square", "first_entry end_entry")
_ROW = _record(
    "activity miss weight tilt lower upper tolerance stride multiplier stiffness",
    counts="first_member end_member",
    flags="hard squared",
)
_ENTRY = _record("slope square linear", "row first_link end_link", "variable")
_LINK = _record("bias", "entry")
_STEP = _record("amount", counts="variable")
_CHANGE = _record("activity miss", "row")
_TOTALS = _record(
    "energy best_energy best_miss objective_change soft_change",
    counts="violated violated_before steps changes unsaved",
)


class Model(NamedTuple):
    """What all threads share.

    Attributes:
        dense: The objective's Hessian, or no rows if ``starts``, ``neighbours`` and ``couplings``
            hold it in CSR form.
        members: The entries of each row. An entry is one variable's part in one row.
        curvature: The typical square term if the model is worth relaxing, or else 0.
        links: For each entry, the entries whose slopes change with its variable.
    """

    variables: Array
    dense: Array
    starts: Array
    neighbours: Array
    couplings: Array
    members: Array
    links: Array
    offset: float
    curvature: float


class State(NamedTuple):
    """What one thread changes.

    Attributes:
        chain, changes: The steps of the move under trial, and what its rows were before.
        unsaved, is_unsaved: The variables in which ``x`` may differ from ``best``.
        totals, random: One element each.
    """

    x: Array
    gradient: Array
    rows: Array
    entries: Array
    chain: Array
    changes: Array
    best: Array
    unsaved: Array
    is_unsaved: Array
    totals: Array
    random: Array


def build(program: Program) -> tuple[Model, State]:
    """The tables of an integer program with finite bounds. Copy the state for each thread."""
    size, objective = len(program.variables), program.objective
    entries, links, members = _entries(program.rows)
    variables = np.zeros(size, _VARIABLE)
    variables["lower"], variables["upper"] = program.lower, program.upper
    variables["linear"], variables["square"] = objective.linear, objective.matrix.diagonal()
    variables["first_entry"], variables["end_entry"] = _ranges(entries["variable"], size)

    rows = np.zeros(len(program.rows), _ROW)
    if len(rows):
        for name in "lower", "upper", "weight", "hard", "squared":
            rows[name] = getattr(program.rows, name)
        rows["tolerance"] = 0.99 * program.rows.tolerance
        rows["first_member"], rows["end_member"] = _ranges(entries["row"], len(rows))
    longest = (variables["end_entry"] - variables["first_entry"]).max(initial=0)

    model = Model(
        variables,
        *_hessian(objective),
        members,
        links,
        float(objective.offset),
        _curvature(program, variables),
    )
    return model, State(
        x=np.zeros(size),
        gradient=np.zeros(size),
        rows=rows,
        entries=entries,
        chain=np.zeros(_LONGEST_CHAIN, _STEP),
        changes=np.zeros(_LONGEST_CHAIN * int(longest), _CHANGE),
        best=np.zeros(size),
        unsaved=np.zeros(size, np.uint32),
        is_unsaved=np.zeros(size, bool),
        totals=np.zeros(1, _TOTALS),
        random=np.zeros(1, np.uint64),
    )


def own_copy(state: State) -> State:
    """A copy whose arrays share no cache line with another thread's."""
    copies = []
    for array in state:
        spare = np.empty(array.nbytes + 256, np.uint8)
        start = 64 - spare.ctypes.data % 64
        spare[start : start + array.nbytes] = array.view(np.uint8)
        copies.append(spare[start : start + array.nbytes].view(array.dtype))
    return State(*copies)


def _curvature(program: Program, variables: Array) -> float:
    """The typical square term, if enough of the variables are wide and convex; else 0."""
    span = program.upper - program.lower
    squares = variables["square"][(span >= 4) & (variables["square"] > 0)]
    if 4 * len(squares) <= np.count_nonzero(span):
        return 0.0
    return float(np.exp(np.log(squares).mean()))


def _hessian(objective: Quadratic) -> tuple[Array, Array, Array, Array]:
    size, matrix, none = len(objective.linear), objective.matrix, np.empty(0, np.uint32)
    if size <= _ALWAYS_DENSE or 2 * matrix.nnz >= _DENSE_SHARE * size**2:
        half = matrix.toarray()
        return np.ascontiguousarray(half + half.T), none, none, np.empty(0)
    full = matrix + matrix.T
    full.sort_indices()
    return (
        np.empty((0, 0)),
        full.indptr.astype(np.uint32),
        full.indices.astype(np.uint32),
        full.data,
    )


def _entries(rows: Rows) -> tuple[Array, Array, Array]:
    """The entries in the order of their variables, their links, and their order by row."""
    size, count = rows.num_variables, max(len(rows), 1)
    a, column, row = rows.matrix.data, rows.matrix.indices, row_of_entries(rows.matrix)
    is_product = column >= size
    u, v = rows.pairs[column[is_product] - size].T
    owners = np.concatenate([column[~is_product], u, v]).astype(np.int64)
    keys = owners * count + np.concatenate([row[~is_product], row[is_product], row[is_product]])
    keys, entry = np.unique(keys, return_inverse=True)
    linear, factors = entry[: len(entry) - 2 * len(u)], entry[len(entry) - 2 * len(u) :]

    entries, links = np.zeros(len(keys), _ENTRY), np.zeros(len(factors), _LINK)
    entries["variable"], entries["row"] = np.divmod(keys, count)
    entries["linear"][linear] = a[~is_product]
    if len(links):
        entries["square"][factors[: len(u)][u == v]] = a[is_product][u == v]
        order = np.argsort(factors, kind="stable")
        links["entry"], links["bias"] = (
            np.roll(factors, len(u))[order],
            np.tile(a[is_product], 2)[order],
        )
        entries["first_link"], entries["end_link"] = _ranges(factors, len(entries))
    return entries, links, np.argsort(entries["row"], kind="stable").astype(np.uint32)


def _ranges(groups: Array, size: int) -> tuple[Array, Array]:
    """Where each group would begin and end if ``groups`` were sorted."""
    counts = np.bincount(groups, minlength=size)
    ends = np.cumsum(counts)
    return ends - counts, ends
