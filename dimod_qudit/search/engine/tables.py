"""A program in the layout that the kernels read, and the state that each thread changes."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries
from dimod_qudit.program import Program, Rows

Arrays = TypeVar("Arrays", bound=tuple)

# Each step is weighed against all earlier ones, so a chain costs the square of its length.
_LONGEST_CHAIN = 24
# Adding a dense row to the gradient runs on vector units, about eight terms at a time.
_DENSE_SHARE, _ALWAYS_DENSE = 1 / 8, 256


def record(
    floats: str, indices: str = "", counts: str = "", flags: str = "", singles: str = ""
) -> np.dtype:
    """A structured type with the named fields."""
    kinds = np.float64, np.float32, np.uint32, np.int64, np.bool_
    groups = zip((floats, singles, indices, counts, flags), kinds, strict=True)
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


_VARIABLE = record("lower upper linear square", "first_entry end_entry", flags="is_real")
# What every move reads of a row fills one cache line; the rest is kept apart.
_ROW = record(
    "activity miss weight tilt lower upper", flags="hard squared", singles="tolerance price"
)
_SCALE = record("stride multiplier stiffness", counts="place")
_ENTRY = record("slope square", "row variable")
_LINK = record("bias", "entry")
_STEP = record("amount", counts="variable")
_CHANGE = record("activity miss", "row")
_TOTALS = record(
    "energy best_energy best_miss objective_change soft_change best_temperature chain_share",
    counts="violated violated_before steps changes unsaved work depth",
    flags="has_soft",
)


class Tables(NamedTuple):
    """What all threads share.

    Attributes:
        dense, narrow: The objective's Hessian, in float32 if that is exact. Both have no rows if
            ``starts``, ``neighbours`` and ``couplings`` hold it in CSR form.
        row_starts, members: The entries of each row. An entry is one variable's part in one row.
        linear: The coefficient of each entry.
        link_starts, links: For each entry, the entries whose slopes change with its variable.
        curvature: The typical square term if the model is worth relaxing, or else 0.
    """

    variables: Array
    dense: Array
    narrow: Array
    starts: Array
    neighbours: Array
    couplings: Array
    row_starts: Array
    members: Array
    linear: Array
    link_starts: Array
    links: Array
    offset: float
    curvature: float


class State(NamedTuple):
    """What one thread changes.

    Attributes:
        chain, changes: The steps of the move under trial, and what its rows were before.
        unsaved, is_unsaved: The variables in which ``x`` may differ from ``best``.
        broken, frozen: The violated rows, and until when each variable may not fall and rise.
        totals, random: One element each.
    """

    x: Array
    gradient: Array
    rows: Array
    scales: Array
    entries: Array
    chain: Array
    changes: Array
    best: Array
    unsaved: Array
    is_unsaved: Array
    broken: Array
    frozen: Array
    totals: Array
    random: Array


def build(program: Program, longest_chain: int = _LONGEST_CHAIN) -> tuple[Tables, State]:
    """The tables of a program with finite bounds. Copy the state for each thread."""
    size, objective, count = len(program.variables), program.objective, len(program.rows)
    entries, linear, link_starts, links = _entries(program.rows)
    variables = np.zeros(size, _VARIABLE)
    variables["lower"], variables["upper"] = program.lower, program.upper
    variables["linear"], variables["square"] = objective.linear, objective.matrix.diagonal()
    variables["is_real"], starts = program.is_real, starts_of(entries["variable"], size)
    variables["first_entry"], variables["end_entry"] = starts[:-1], starts[1:]

    rows = np.zeros(count, _ROW)
    for name in "lower", "upper", "weight", "hard", "squared":
        rows[name] = getattr(program.rows, name)
    # A continuous variable would drift into all the tolerance that it is given.
    share = np.where(program.rows.holds(program.is_real) & rows["hard"], 0.1, 0.99)
    rows["tolerance"] = share * program.rows.tolerance
    by_row = sp.csc_array((np.arange(len(entries)), entries["row"], starts), (count, size)).tocsr()

    model = Tables(
        variables,
        *hessian(objective),
        by_row.indptr.astype(np.int64),
        by_row.data.astype(np.uint32),
        linear,
        link_starts,
        links,
        float(objective.offset),
        _curvature(program, variables),
    )
    totals = np.zeros(1, _TOTALS)
    totals["has_soft"] = not rows["hard"].all()
    return model, State(
        x=np.zeros(size),
        gradient=np.zeros(size),
        rows=rows,
        scales=np.zeros(count, _SCALE),
        entries=entries,
        chain=np.zeros(longest_chain, _STEP),
        changes=np.zeros(np.sort(np.diff(starts))[-longest_chain:].sum(), _CHANGE),
        best=np.zeros(size),
        unsaved=np.zeros(size, np.uint32),
        is_unsaved=np.zeros(size, bool),
        broken=np.zeros(count, np.uint32),
        frozen=np.zeros(2 * size, np.int64),
        totals=totals,
        random=np.zeros(1, np.uint64),
    )


def own_copy(state: Arrays) -> Arrays:
    """A copy whose arrays share no cache line with another thread's.

    They lie in one block, which NumPy puts in huge pages once it is large.
    """
    block = np.empty(sum(array.nbytes + 64 for array in state) + 256, np.uint8)
    start, copies = 128 - block.ctypes.data % 64, list[Any]()
    for array in state:
        block[start : start + array.nbytes] = array.view(np.uint8)
        copies.append(block[start : start + array.nbytes].view(array.dtype))
        start += array.nbytes + -array.nbytes % 64
    return type(state)(*copies)


def starts_of(groups: Array, size: int) -> Array:
    """Where each group would begin, and the last one end, if ``groups`` were sorted."""
    return np.concatenate([[0], np.bincount(groups, minlength=size).cumsum()])


def _curvature(program: Program, variables: Array) -> float:
    """The typical square term, if enough of the variables are wide and convex; else 0."""
    span = program.upper - program.lower
    squares = variables["square"][(span >= 4) & (variables["square"] > 0)]
    if 4 * len(squares) <= np.count_nonzero(span):
        return 0.0
    return float(np.exp(np.log(squares).mean()))


def hessian(objective: Quadratic) -> tuple[Array, Array, Array, Array, Array]:
    """The fields of :class:`Tables` from ``dense`` to ``couplings``."""
    size, matrix, none = len(objective.linear), objective.matrix, np.empty(0, np.uint32)
    dense, narrow = np.empty((0, 0)), np.empty((0, 0), np.float32)
    if matrix.nnz and (size <= _ALWAYS_DENSE or 2 * matrix.nnz >= _DENSE_SHARE * size**2):
        half = matrix.toarray()
        whole = np.ascontiguousarray(half + half.T)
        with np.errstate(over="ignore"):
            short = whole.astype(np.float32)
        dense, narrow = (dense, short) if (short == whole).all() else (whole, narrow)
        return dense, narrow, none, none, np.empty(0)
    full = matrix + matrix.T
    full.sort_indices()
    return dense, narrow, full.indptr.astype(np.uint32), full.indices.astype(np.uint32), full.data


def _entries(rows: Rows) -> tuple[Array, Array, Array, Array]:
    """The entries in the order of their variables, their coefficients and their links."""
    size, count = rows.num_variables, max(len(rows), 1)
    if not len(rows.pairs):
        columns = rows.matrix.tocsc()
        entries = np.zeros(columns.nnz, _ENTRY)
        entries["variable"], entries["row"] = row_of_entries(columns.T), columns.indices
        return entries, columns.data.astype(float), np.empty(0, np.int64), np.zeros(0, _LINK)
    a, column, row = rows.matrix.data, rows.matrix.indices, row_of_entries(rows.matrix)
    is_product = column >= size
    u, v = rows.pairs[column[is_product] - size].T
    owners = np.concatenate([column[~is_product], u, v]).astype(np.int64)
    keys = owners * count + np.concatenate([row[~is_product], row[is_product], row[is_product]])
    keys, entry = np.unique(keys, return_inverse=True)
    plain, factors = entry[: len(entry) - 2 * len(u)], entry[len(entry) - 2 * len(u) :]

    entries, links = np.zeros(len(keys), _ENTRY), np.zeros(len(factors), _LINK)
    entries["variable"], entries["row"] = np.divmod(keys, count)
    linear = np.zeros(len(keys))
    linear[plain] = a[~is_product]
    entries["square"][factors[: len(u)][u == v]] = a[is_product][u == v]
    order = np.argsort(factors, kind="stable")
    links["entry"], links["bias"] = (
        np.roll(factors, len(u))[order],
        np.tile(a[is_product], 2)[order],
    )
    return entries, linear, starts_of(factors, len(entries)), links
