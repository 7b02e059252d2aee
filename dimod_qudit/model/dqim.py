"""The discrete quadratic integer model."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any

import dimod
import numpy as np
import scipy.sparse as sp
from dimod.views.quadratic import QuadraticViewsMixin

from dimod_qudit import _storage
from dimod_qudit._checks import finite_number, instance_of
from dimod_qudit.model import arrays, bridge, export
from dimod_qudit.model.quadratic import Array, Quadratic, check_held, whole_bounds

# dimod's default upper bound, which means that none was given.
_NO_BOUND = 2**53 - 1


class DiscreteQuadraticIntegerModel(QuadraticViewsMixin):
    """A quadratic function of bounded integers, to be minimized: the paper's QUIO.

    It has the ``linear``, ``quadratic`` and ``adj`` views of dimod's models, and their
    ``fix_variables`` and ``iter_linear``.

    Examples:
        >>> import dimod_qudit as dq
        >>> dqim = dq.DQIM()
        >>> dqim.add_variable("x", lower_bound=-2, upper_bound=5)
        'x'
        >>> dqim.add_linear("x", 3)
        >>> dqim.add_quadratic("x", "x", 1)
        >>> dqim.energy({"x": -2}), dqim.total_levels
        (-2.0, 8)
    """

    def __init__(self) -> None:
        self._qm = dimod.QuadraticModel()

    def __repr__(self) -> str:
        if self.num_variables + self.num_interactions > 50:
            return (
                f"<{type(self).__name__}: {self.num_variables} variables, "
                f"{self.num_interactions} interactions, {self.total_levels} levels>"
            )
        linear = {v: float(bias) for v, bias in self.linear.items()}
        quadratic = {(u, v): float(bias) for u, v, bias in self.iter_quadratic()}
        return f"{type(self).__name__}({linear}, {quadratic}, {self.offset}, {self._bounds()})"

    def __eq__(self, other: object) -> bool:
        return self.is_equal(other)

    def __len__(self) -> int:
        return self.num_variables

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_arrays, tuple(self.to_arrays())

    @property
    def variables(self) -> dimod.variables.Variables:
        """The labels, in the order they were added."""
        return self._qm.variables

    @property
    def offset(self) -> float:
        """The constant term."""
        return float(self._qm.offset)

    @offset.setter
    def offset(self, offset: float) -> None:
        self._qm.offset = finite_number("the offset", offset)

    @property
    def num_variables(self) -> int:
        """The number of variables."""
        return self._qm.num_variables

    @property
    def num_interactions(self) -> int:
        """The number of quadratic terms, squares included."""
        return self._qm.num_interactions

    @property
    def total_levels(self) -> int:
        """The levels of all variables together, which is what a qudit device limits."""
        return sum(map(self.num_levels, self.variables))

    def num_levels(self, v: Hashable) -> int:
        """The number of values that ``v`` can take."""
        return self.upper_bound(v) - self.lower_bound(v) + 1

    def lower_bound(self, v: Hashable) -> int:
        """The least value of ``v``."""
        return int(self._qm.lower_bound(v))

    def upper_bound(self, v: Hashable) -> int:
        """The greatest value of ``v``."""
        return int(self._qm.upper_bound(v))

    def add_variable(
        self, v: Hashable = None, lower_bound: float = 0, upper_bound: float | None = None
    ) -> Hashable:
        """Add a variable and return its label. Fractional bounds are rounded inwards."""
        low, high = _domain(v, lower_bound, upper_bound)
        if v in self.variables and (low, high) != (self.lower_bound(v), self.upper_bound(v)):
            raise ValueError(f"variable {v!r} already exists with other bounds; use a new label")
        return self._qm.add_variable("INTEGER", v, lower_bound=low, upper_bound=high)

    def remove_variable(self, v: Hashable) -> None:
        """Remove a variable with all its terms."""
        self._qm.remove_variable(v)

    def remove_interaction(self, u: Hashable, v: Hashable) -> None:
        """Remove one quadratic term."""
        self._qm.remove_interaction(u, v)

    def get_linear(self, v: Hashable) -> float:
        """The bias of ``v``."""
        return float(self._qm.get_linear(v))

    def get_quadratic(self, u: Hashable, v: Hashable, default: float | None = None) -> float:
        """The bias of ``u * v``, or ``default`` if there is no such term."""
        return float(self._qm.get_quadratic(u, v, default=default))

    def add_linear(self, v: Hashable, bias: float) -> None:
        """Add ``bias * v``."""
        self._qm.add_linear(v, self._checked(bias, v))

    def set_linear(self, v: Hashable, bias: float) -> None:
        """Replace the bias of ``v``."""
        self._qm.set_linear(v, self._checked(bias, v))

    def add_quadratic(self, u: Hashable, v: Hashable, bias: float) -> None:
        """Add ``bias * u * v``; name one variable twice for its square."""
        self._qm.add_quadratic(u, v, self._checked(bias, u, v))

    def set_quadratic(self, u: Hashable, v: Hashable, bias: float) -> None:
        """Replace the bias of ``u * v``."""
        self._qm.set_quadratic(u, v, self._checked(bias, u, v))

    def add_linear_from(self, linear: Mapping[Any, float] | Iterable[tuple[Any, float]]) -> None:
        """Add many linear terms: a mapping, or ``(v, bias)`` pairs."""
        for v, bias in linear.items() if isinstance(linear, Mapping) else linear:
            self.add_linear(v, bias)

    def add_quadratic_from(self, quadratic: Mapping[Any, float] | Iterable[Any]) -> None:
        """Add many quadratic terms: a mapping from ``(u, v)``, or ``(u, v, bias)`` triples."""
        if isinstance(quadratic, Mapping):
            quadratic = ((u, v, bias) for (u, v), bias in quadratic.items())
        for u, v, bias in quadratic:
            self.add_quadratic(u, v, bias)

    def degree(self, v: Hashable) -> int:
        """The number of quadratic terms that hold ``v``."""
        return self._qm.degree(v)

    def iter_neighborhood(self, v: Hashable) -> Iterator[tuple[Hashable, float]]:
        """Each neighbour of ``v`` with the bias between them."""
        return self._qm.iter_neighborhood(v)

    def iter_quadratic(self) -> Iterator[tuple[Hashable, Hashable, float]]:
        """Each quadratic term as ``(u, v, bias)``."""
        return self._qm.iter_quadratic()

    def reduce_linear(self, function: Any, initializer: float | None = None) -> Any:
        """Fold ``function`` over the linear biases."""
        return self._qm.reduce_linear(function, initializer)

    def reduce_neighborhood(
        self, v: Hashable, function: Any, initializer: float | None = None
    ) -> Any:
        """Fold ``function`` over the quadratic biases of ``v``."""
        return self._qm.reduce_neighborhood(v, function, initializer)

    def reduce_quadratic(self, function: Any, initializer: float | None = None) -> Any:
        """Fold ``function`` over the quadratic biases."""
        return self._qm.reduce_quadratic(function, initializer)

    def energies(self, samples_like: Any) -> Array:
        """The energy of each sample in anything that :func:`dimod.as_samples` takes."""
        samples, labels = dimod.as_samples(samples_like)
        if not len(samples):
            return np.empty(0)
        # dimod reads unsigned samples as signed, which would turn 200 into -56.
        energies = self._qm.energies((samples.astype(float), labels))
        check_held(energies, "the energy")
        return energies

    def energy(self, sample: Any) -> float:
        """The energy of one sample."""
        energies = self.energies(sample)
        if len(energies) != 1:
            raise ValueError(f"energy takes one sample, not {len(energies)}; use energies")
        return float(energies[0])

    def is_equal(self, other: object) -> bool:
        """Whether ``other`` has the same bounds and terms, in any order."""
        return (
            isinstance(other, DiscreteQuadraticIntegerModel)
            and self._bounds() == other._bounds()
            and bool(self._qm.is_equal(other._qm))
        )

    def copy(self) -> DiscreteQuadraticIntegerModel:
        """An independent copy."""
        new = type(self)()
        new._qm = self._qm.copy()
        return new

    def scale(self, scalar: float) -> None:
        """Multiply every bias and the offset by ``scalar``."""
        scalar, (linear, matrix, offset) = finite_number("scalar", scalar), self.to_arrays()[:3]
        largest = float(np.abs(np.r_[linear, matrix.data, offset]).max())
        check_held(np.array(largest * scalar), f"the model times {scalar:g}")
        self._qm.scale(scalar)

    def fix_variable(self, v: Hashable, value: int) -> None:
        """Substitute ``value`` for ``v`` and remove the variable."""
        low, high = self.lower_bound(v), self.upper_bound(v)
        if not low <= value <= high or value != int(value):
            raise ValueError(f"variable {v!r} takes integers from {low} to {high}, not {value!r}")
        value = int(value)
        self.offset += (self.get_linear(v) + self.get_quadratic(v, v, 0) * value) * value
        for u, bias in list(self.iter_neighborhood(v)):
            self.add_linear(u, bias * value)
        self.remove_variable(v)

    def relabel_variables(
        self, mapping: Mapping[Any, Hashable], inplace: bool = True
    ) -> DiscreteQuadraticIntegerModel:
        """Rename variables, and return this model or, with ``inplace=False``, a copy."""
        model = self if inplace else self.copy()
        model._qm.relabel_variables(mapping)
        return model

    @classmethod
    def from_arrays(
        cls,
        linear: Any,
        quadratic: Any,
        offset: float = 0.0,
        lower_bounds: Any = 0,
        upper_bounds: Any = None,
        variables: Sequence[Hashable] | None = None,
    ) -> DiscreteQuadraticIntegerModel:
        """The model ``x @ quadratic @ x + linear @ x + offset``.

        ``quadratic`` is any dense or sparse square matrix. A bound is one number or one
        for each variable. The labels default to 0, 1, 2, ...
        """
        linear = np.asarray(linear, float)
        matrix = quadratic if sp.issparse(quadratic) else np.asarray(quadratic)
        size = linear.size
        labels = list(range(size) if variables is None else variables)
        if linear.ndim != 1 or matrix.shape != (size, size):
            raise ValueError(
                f"linear has shape {linear.shape} and quadratic {matrix.shape}; "
                "they must be (n,) and (n, n)"
            )
        if len(labels) != size or len(set(labels) - {None}) != size:
            raise ValueError(f"variables must be {size} distinct labels other than None")
        if {np.shape(lower_bounds), np.shape(upper_bounds)} - {(), (size,)}:
            raise ValueError(f"lower_bounds and upper_bounds must each be one number or {size}")
        bounds = (np.broadcast_to(given, size).tolist() for given in (lower_bounds, upper_bounds))
        lower, upper = np.array(list(map(_domain, labels, *bounds))).reshape(size, 2).T
        terms = sp.coo_array(matrix)
        function = Quadratic.from_terms(linear, terms.row, terms.col, terms.data, offset)
        function.check_finite(labels, "the model")
        model = cls()
        model._qm = bridge.build_qm(function, labels, lower, upper)
        return model

    def to_arrays(self) -> arrays.ModelArrays:
        """The arguments of :meth:`from_arrays` as a named tuple; the matrix is lower triangular."""
        lower, upper = np.array(list(self._bounds().values()), np.int64).reshape(-1, 2).T
        linear, matrix, offset = bridge.read_function(self._qm)
        return arrays.ModelArrays(linear, matrix, offset, lower, upper, list(self.variables))

    @classmethod
    def from_qm(cls, qm: dimod.QuadraticModel) -> DiscreteQuadraticIntegerModel:
        """From a QM without REAL variables. A spin ``s`` becomes the bit ``(s + 1) / 2``."""
        instance_of("qm", qm, dimod.QuadraticModel)
        labels = list(qm.variables)
        for v in labels:
            if qm.vartype(v) is dimod.REAL:
                raise ValueError(
                    f"variable {v!r} is REAL; put the model in a CQM and call "
                    "cqm_to_quio(cqm, real_step=...)"
                )
        bits = dimod.QuadraticModel()  # of float64, since float32 would round the substitution
        bits.update(qm)
        bits.spin_to_binary(inplace=True)
        lower, upper = [bits.lower_bound(v) for v in labels], [bits.upper_bound(v) for v in labels]
        return cls.from_arrays(*bridge.read_function(bits), lower, upper, labels)

    def to_qm(self) -> dimod.QuadraticModel:
        """A QM of INTEGER variables."""
        return self._qm.copy()

    @classmethod
    def from_bqm(cls, bqm: dimod.BinaryQuadraticModel) -> DiscreteQuadraticIntegerModel:
        """From a BQM. A spin ``s`` becomes the bit ``(s + 1) / 2``."""
        instance_of("bqm", bqm, dimod.BinaryQuadraticModel)
        binary = dimod.BinaryQuadraticModel(bqm, dtype=float).change_vartype("BINARY")
        return cls.from_arrays(*bridge.read_function(binary), 0, 1, list(binary.variables))

    def to_bqm(self) -> dimod.BinaryQuadraticModel:
        """A BQM, if every variable is a bit. :func:`dqim_to_bqm` encodes wider ones."""
        return export.to_bqm(self.to_arrays())

    def to_dqm(self) -> dimod.DiscreteQuadraticModel:
        """A DQM in which case ``k`` of ``v`` stands for ``lower_bound(v) + k``."""
        return export.to_dqm(self.to_arrays())

    def to_networkx_graph(self) -> Any:
        """A graph with ``bias`` on nodes and edges, bounds on nodes, and squares as loops."""
        return export.to_graph(self.to_arrays())

    def to_file(self, path: _storage.PathLike | None = None) -> IO[bytes]:
        """Serialize to a file-like object, as dimod's models do, and to ``path`` if given."""
        data = arrays.pack(self.to_arrays())
        if path is not None:
            _storage.write_atomically(path, data)
        return io.BytesIO(data)

    @classmethod
    def from_file(
        cls, file: _storage.PathLike | IO[bytes] | bytes
    ) -> DiscreteQuadraticIntegerModel:
        """Read what :meth:`to_file` wrote, from a path, a binary file or bytes."""
        if isinstance(file, str | os.PathLike):
            with open(file, "rb") as opened:
                return cls.from_file(opened)
        stream = io.BytesIO(file) if isinstance(file, bytes | bytearray | memoryview) else file
        with _storage.reading(getattr(stream, "name", "the data"), arrays.KIND):
            return cls.from_arrays(*arrays.unpack(stream))

    def _bounds(self) -> dict[Hashable, tuple[int, int]]:
        return {v: (self.lower_bound(v), self.upper_bound(v)) for v in self.variables}

    def _checked(self, bias: float, *labels: Hashable) -> float:
        for v in labels:
            if v not in self.variables:
                raise ValueError(f"unknown variable {v!r}; add it with add_variable first")
        if isinstance(bias, int | float) and math.isfinite(bias):
            return bias
        return finite_number("the bias of " + " * ".join(map(repr, labels)), bias)


DQIM = DiscreteQuadraticIntegerModel


def _domain(v: Hashable, lower: Any, upper: Any) -> tuple[int, int]:
    try:
        is_bounded = math.fabs(lower) < _NO_BOUND and math.fabs(upper) < _NO_BOUND
    except (TypeError, OverflowError):
        is_bounded = False
    if not is_bounded:
        raise ValueError(
            f"variable {v!r} has the bounds {lower} and {upper}; give it a lower_bound and an "
            "upper_bound that are numbers of magnitude below 2**53 - 1"
        )
    low, high = (
        whole_bounds(float(lower), float(upper)) if lower % 1 or upper % 1 else (lower, upper)
    )
    if low > high:
        raise ValueError(f"variable {v!r} has no integer from {lower} to {upper}; widen its bounds")
    return int(low), int(high)
