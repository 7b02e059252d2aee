"""Moving terms between dimod's objects and arrays.

Every private dimod call of the package is here, each beside a public fallback.
"""

import threading
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries

Terms = tuple[Array, Array, Array]

_NEIGHBOUR = np.dtype([("v", np.int32), ("bias", np.float64)])


def linear_terms(expression: Any, variables: Any) -> tuple[Array, Array]:
    """The positions in ``variables`` and the linear biases of a CQM's objective or row."""
    try:
        return expression._iindices(), expression._ilinear()
    except AttributeError:
        indices = [variables.index(v) for v in expression.variables]
        return np.array(indices, np.int32), np.array(list(expression.linear.values()), float)


def linear_rows(expressions: Sequence[Any], variables: Any) -> tuple[Array, ...]:
    """The lengths of many rows, and their :func:`linear_terms` end to end."""
    try:
        columns = [expression._iindices() for expression in expressions]
        biases = [expression._ilinear() for expression in expressions]
    except AttributeError:
        terms = [linear_terms(expression, variables) for expression in expressions]
        columns, biases = map(list, zip(*terms, strict=True))
    lengths = np.fromiter(map(len, columns), np.int64, len(columns))
    # Joining bytes is far quicker than concatenating many small arrays.
    return lengths, *(np.frombuffer(b"".join(parts), parts[0].dtype) for parts in (columns, biases))


def quadratic_terms(model: Any) -> Terms:
    """``(u, v, bias)`` of a QM, objective or row, indexed by the model's own variables."""
    try:
        if not isinstance(model, dimod.QuadraticModel):
            terms = model._iquadratic()
            return terms["u"], terms["v"], terms["bias"]
        rows = [model.data._ineighborhood(i, True) for i in range(model.num_variables)]
        u = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
        # Joining bytes is far quicker than concatenating many structured arrays.
        packed = b"".join([row.tobytes() for row in rows])
        terms = np.frombuffer(packed, rows[0].dtype if rows else _NEIGHBOUR)
        return u, terms["v"], terms["bias"]
    except AttributeError:
        index = model.variables.index
        table = np.array([(index(u), index(v), b) for u, v, b in model.iter_quadratic()], float)
        table = table.reshape(-1, 3)
        return table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2]


def read_function(model: Any) -> Quadratic:
    """The energy function of a BQM or QM, in the order of its variables."""
    if isinstance(model, dimod.BinaryQuadraticModel):
        linear, (u, v, bias), _ = model.to_numpy_vectors(sort_labels=False)
    else:
        linear = list(model.linear.values())
        u, v, bias = quadratic_terms(model)
    return Quadratic.from_terms(
        np.array(linear, float), u, v, np.asarray(bias, float), model.offset
    )


def build_qm(
    function: Quadratic, labels: Sequence[Hashable], lower: Array, upper: Array
) -> dimod.QuadraticModel:
    """A QM of integer variables from a lower triangle with sorted rows."""
    qm = dimod.QuadraticModel()
    for label, bias, low, high in zip(
        labels, function.linear.tolist(), lower.tolist(), upper.tolist(), strict=True
    ):
        qm.set_linear(qm.add_variable("INTEGER", label, lower_bound=low, upper_bound=high), bias)
    qm.offset = function.offset
    matrix = function.matrix
    try:
        load = qm.data._ilower_triangle_load
    except AttributeError:
        u, v, biases = (part.tolist() for part in function.terms())
        qm.add_quadratic_from(
            (labels[i], labels[j], b) for i, j, b in zip(u, v, biases, strict=True)
        )
        return qm
    packed = np.empty(matrix.nnz, _NEIGHBOUR)
    packed["v"], packed["bias"] = matrix.indices, matrix.data
    starts = matrix.indptr.tolist()
    for i in np.flatnonzero(np.diff(matrix.indptr)).tolist():
        load(i, starts[i + 1] - starts[i], packed[starts[i] : starts[i + 1]].view(np.uint8))
    return qm


def build_bqm(function: Quadratic, labels: Sequence[Hashable]) -> dimod.BinaryQuadraticModel:
    """A binary BQM. Repeated terms are summed, and squares become linear biases."""
    linear, matrix, offset = function
    if matrix.nnz <= len(linear) ** 2 / 5:
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear, _in_tiles(matrix), offset, "BINARY", variable_order=labels
        )
    # From a dense array dimod appends each term without a search, which is three times faster.
    bqm, dense = dimod.BinaryQuadraticModel("BINARY"), matrix.toarray(order="C")
    bqm.add_linear_from_array(linear + dense.diagonal())
    np.fill_diagonal(dense, 0)
    bqm.add_quadratic_from_dense(dense)
    bqm.offset = offset
    return bqm.relabel_variables(dict(enumerate(labels)))


def _in_tiles(matrix: sp.csr_array) -> Terms:
    """The terms by bands of rows, each column by column.

    dimod then only appends, and to few neighbourhoods at a time, which stay in the cache.
    """
    size, count = matrix.shape[0], matrix.nnz
    u, v, bias = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
    height = max(128, size**2 // max(count, 1))  # each band costs a pass over all columns
    for top in range(0, size, height):
        band = matrix[top : top + height].tocsc()
        part = slice(matrix.indptr[top], matrix.indptr[top] + band.nnz)
        u[part], v[part], bias[part] = band.indices + top, row_of_entries(band.T), band.data
    return u, v, bias


def sample_columns(samples_like: Any, labels: Sequence[Hashable]) -> Array:
    """Anything samples-like as an array with one column for each of ``labels``."""
    samples, given = dimod.as_samples(samples_like)
    position = {label: i for i, label in enumerate(given)}
    if not len(samples):
        return np.empty((0, len(labels)))
    try:
        return samples[:, [position[label] for label in labels]]
    except KeyError as error:
        raise ValueError(f"the sample has no value for variable {error.args[0]!r}") from None


def is_lazy(sampleset: dimod.SampleSet) -> bool:
    """Whether reading it may wait. Its own ``done`` could send a request to find out."""
    return hasattr(sampleset, "_future")


def unscored_vectors(sampleset: dimod.SampleSet, *dropped: str) -> dict[str, Array]:
    """The vectors that still hold once the samples are changed and scored again."""
    stale = {"energy", "is_feasible", "is_satisfied", *dropped}
    return {name: vector for name, vector in sampleset.data_vectors.items() if name not in stale}


_SWITCH = threading.Lock()
_settings: list[bool] = []  # what each open block found; the first is the user's


@contextmanager
def real_interactions() -> Iterator[None]:
    """Let the models that are made meanwhile take REAL variables in products, then and later.

    The user's setting returns when the last such block, on any thread, has ended.
    """
    with _SWITCH:
        _settings.append(dimod.REAL_INTERACTIONS)
        dimod.REAL_INTERACTIONS = True
    try:
        yield
    finally:
        with _SWITCH:
            dimod.REAL_INTERACTIONS = _settings.pop()
