"""Arrays of polynomials, including those whose length depends on the state."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.nonlinear.cqm.formulation import Formulation
from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    ZERO,
    Expression,
    NotQuadratic,
    constant,
    difference,
)

# Work is counted in terms. NumPy moves this many items in the time of one, and a call takes these.
ITEMS_PER_TERM, _TERMS_PER_CALL = 8, 4


class Symbolic(NamedTuple):
    """The value of a symbol.

    Attributes:
        items: Polynomials, in the largest shape that it can have.
        present: If its length varies, a bit for each row.
        is_ordered: Whether the rows that are present come first. A set has a row for each
            possible member instead.
        columns: If a set picks the columns of a matrix, a bit for each of those.
    """

    items: np.ndarray
    present: tuple[Expression, ...] | None = None
    is_ordered: bool = True
    columns: tuple[Expression, ...] | None = None

    def fixed(self) -> np.ndarray:
        """The items of an array of fixed length."""
        if self.present is not None:
            raise NotQuadratic("it takes an array whose length varies")
        return self.items

    def presence(self) -> np.ndarray:
        """A bit for each item."""
        if self.present is None:
            return np.broadcast_to(array_of(ONE), self.items.shape)
        rows = array_of(self.present).reshape(-1, *[1] * (self.items.ndim - 1))
        return np.broadcast_to(rows, self.items.shape)

    def numbers(self) -> np.ndarray:
        """The items of an array that does not depend on the state."""
        if not all(item.is_constant for item in self.fixed().flat):
            raise NotQuadratic("it depends on a decision where only a constant converts")
        return np.array([item.low for item in self.items.flat]).reshape(self.items.shape)


def array_of(items: Any) -> np.ndarray:
    return np.asarray(items, dtype=object)


def constants(form: Formulation, numbers: Any) -> Symbolic:
    form.spend(np.size(numbers) // ITEMS_PER_TERM)
    values, places = np.unique(numbers, return_inverse=True)
    form.spend(len(values))
    items = array_of([constant(value) if value else ZERO for value in values.tolist()])
    return Symbolic(items[places.ravel()].reshape(np.shape(numbers)))


def each(form: Formulation, function: Callable[..., Expression], *arrays: Any) -> np.ndarray:
    """Apply a function item by item, and give up early if the first items cost too much."""
    shape = np.broadcast_shapes(*set(map(np.shape, arrays)))
    arrays = tuple(
        a if a.shape == shape else np.broadcast_to(a, shape) for a in map(array_of, arrays)
    )
    size, results = arrays[0].size, []
    form.spend(_TERMS_PER_CALL * size)
    before, checks = form.work, (16, max(size // 50, 17))
    for done, items in enumerate(zip(*(array.flat for array in arrays), strict=True), 1):
        results.append(function(*items))
        if done in checks:  # the very first items may have done work for the others too
            form.foresee((form.work - before) * (size / done - 1) / (2 if done == 16 else 1))
    return array_of(results).reshape(arrays[0].shape)


def multiplied(form: Formulation, function: Callable[..., Expression], *arrays: Any) -> np.ndarray:
    """:func:`each` for a product, which spends no call on the zeros of a sparse constant."""
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    form.spend(math.prod(shape) // ITEMS_PER_TERM)
    is_needed, products = np.ones(shape, bool), np.full(shape, ZERO)
    for array in arrays:
        is_needed &= array != ZERO
    factors = (np.broadcast_to(array, shape)[is_needed] for array in arrays)
    products[is_needed] = each(form, function, *factors)
    return products


def along(
    form: Formulation,
    function: Callable[[list[Expression]], Expression],
    items: np.ndarray,
    axes: Sequence[int] = (),
) -> np.ndarray:
    """Reduce over the axes, or over all if there are none."""
    items = np.atleast_1d(items)
    axes = list(axes) or list(range(items.ndim))
    moved = np.moveaxis(items, axes, range(-len(axes), 0))
    return each(form, lambda part: function(list(part.flat)), nested(moved, len(axes)))


def nested(items: np.ndarray, depth: int) -> np.ndarray:
    """An array of the arrays along the last ``depth`` axes."""
    parts = np.empty(items.shape[: items.ndim - depth], object)
    for place in np.ndindex(parts.shape):
        parts[place] = items[(*place, ...)]
    return parts


def aligned(arrays: Sequence[Symbolic]) -> tuple[Symbolic, list[np.ndarray]]:
    """The array that gives the length of an elementwise result, and the items of all."""
    varying = [array for array in arrays if array.present is not None or array.columns]
    if not varying:
        return arrays[0], [array.items for array in arrays]
    first = min(varying, key=lambda array: len(array.items))
    items = []
    for other in arrays:
        pairs = zip(first.present or (), other.present or (), strict=False)
        if other.present is None and other.columns is None and other.items.size == 1:
            items.append(other.items.reshape(()))
        elif (
            (other.is_ordered, other.columns) == (first.is_ordered, first.columns)
            and (other.present is None) == (first.present is None)
            and all(a.terms == b.terms for a, b in pairs)
        ):
            items.append(other.items[: len(first.items)])
        else:
            raise NotQuadratic("it pairs up a set's or list's items with those of another array")
    return first, items


def sliced(form: Formulation, array: Symbolic, indices: tuple[Any, ...]) -> Symbolic:
    """Basic indexing."""
    if array.present is None or _is_whole(indices[0]):
        first = () if array.present is None else (slice(None),)
        return array._replace(items=array_of(array.items[(*first, *indices[len(first) :])]))
    if not array.is_ordered:
        raise NotQuadratic("it depends on the order of a set's members")
    items, present = array.items[(slice(None), *indices[1:])], array.present
    part, size = indices[0], len(items)
    if not isinstance(part, slice):
        if part < 0:
            raise NotQuadratic("it counts from the end of a list whose length varies")
        return Symbolic(array_of(items[part]))
    start, stop = part.start or 0, size if part.stop is None else part.stop
    if (part.step or 1) == 1 and start == -1 and stop >= size > 0:
        is_last = [difference(a, b).within(0, 1) for a, b in pairwise((*present, ZERO))]
        last = along(form, lambda row: _picked(form, row, is_last), items, [0])
        return Symbolic(last[None], present[:1])
    if start < 0 or (part.step or 1) < 0:
        raise NotQuadratic("it counts from the end of a list whose length varies")
    rows = range(size)[start : stop : part.step]
    return Symbolic(items[list(rows)], tuple(present[row - min(stop, 0)] for row in rows))


def indexed(form: Formulation, array: Symbolic, indices: Sequence[Symbolic | slice]) -> Symbolic:
    """Advanced indexing, with NumPy's rule for where the indices' axes go."""
    axes = [axis for axis, index in enumerate(indices) if isinstance(index, Symbolic)]
    if not array.is_ordered and 0 in axes:
        raise NotQuadratic("it depends on the order of a set's members")
    leader, chosen = aligned([index for index in indices if isinstance(index, Symbolic)])
    chosen = list(np.broadcast_arrays(*chosen))
    moved = np.moveaxis(array.items, axes, range(-len(axes), 0))
    tables = nested(moved, len(axes))
    spread = [index.reshape(index.shape + (1,) * tables.ndim) for index in chosen]
    items = each(form, lambda table, *at: form.entry(table, at), tables, *spread)
    lead = axes[0] if axes[-1] - axes[0] < len(axes) else 0
    items = np.moveaxis(items, range(chosen[0].ndim), range(lead, lead + chosen[0].ndim))
    if axes == [1] and items.ndim == 2 == array.items.ndim and not leader.is_ordered:
        return array._replace(items=items, columns=leader.present)
    is_kept = array.present is not None and 0 not in axes
    if (leader.present is not None and (lead or is_kept)) or (is_kept and not lead):
        raise NotQuadratic("its length varies along an axis other than the first")
    return (array if is_kept else leader)._replace(items=items)


def _is_whole(index: Any) -> bool:
    if not isinstance(index, slice):
        return False
    return (
        not index.start and index.step in (None, 1) and (index.stop is None or index.stop > 2**60)
    )


def _picked(form: Formulation, values: list[Expression], bits: list[Expression]) -> Expression:
    """The value whose bit is set, or the first if none is."""
    changes = (form.product(b, difference(v, values[0])) for b, v in zip(bits, values, strict=True))
    low, high = min(value.low for value in values), max(value.high for value in values)
    return form.sum((1.0, part) for part in (values[0], *changes)).within(low, high)
