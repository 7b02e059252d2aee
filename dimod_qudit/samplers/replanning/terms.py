"""What a call fixes, and what it pays for leaving its start: checked, and in arrays."""

from collections.abc import Container, Hashable
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit._checks import finite_number
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import misfit
from dimod_qudit.samplers.partial import rounded, rounding_error


class ReplanTerms(NamedTuple):
    """Each array has an entry for each variable.

    Attributes:
        fixed: The value, or NaN if the variable is free.
        start: The value that changes count from, or NaN if the variable is new.
        prices: That of a change, or of each unit of it if the variable ``is_amount``.
        is_amount: Whether it is an integer or a real, and not a bit, a spin or a case.
    """

    fixed: Array
    start: Array
    prices: Array
    is_amount: Array

    @property
    def is_fixed(self) -> Array:
        return np.asarray(~np.isnan(self.fixed))

    def changes(self, points: Array, is_real: Array) -> tuple[Array, Array]:
        """How many variables of each point differ from the start, and the price of that."""
        distances = np.nan_to_num(abs(points - self.start))
        is_changed = distances > rounding_error(self.start, is_real)
        return is_changed.sum(axis=1), np.where(self.is_amount, distances, is_changed) @ self.prices


def fixed_values(given: Any, source: Program) -> Array:
    """Of ``fixed_variables``. A bit that is set clears the others of its discrete constraint."""
    values = np.full(len(source.variables), np.nan)
    position = {v: i for i, v in enumerate(source.variables)}
    if given is not None and not hasattr(given, "items"):
        raise TypeError(f"fixed_variables must map each variable to its value, not {given!r:.60}")
    for v, value in () if given is None else given.items():
        if v not in position:
            raise ValueError(f"fixed_variables names {v!r}, which the model does not have")
        value = value.item() if isinstance(value, np.bool_) else value
        values[position[v]] = finite_number(f"the fixed value of {v!r}", value)
    values, fits = rounded(source, values)
    for i in np.flatnonzero(~fits & ~np.isnan(values))[:1]:
        raise ValueError(f"fixed_variables {misfit(source, i, values[i])}")
    matrix = source.rows.matrix
    for r in source.discrete.tolist():
        group = matrix.indices[matrix.indptr[r] : matrix.indptr[r + 1]]
        if (values[group] == 1).any():
            values[group] = np.nan_to_num(values[group])
    return values


def prices_of(given: Any, source: Program, in_start: Container[Hashable]) -> Array:
    """Of ``change_penalty``. Yesterday's mapping may name variables that are gone."""
    if not hasattr(given, "items"):
        price = 0.0 if given is None else _price("change_penalty", given)
        return np.full(len(source.variables), price)
    prices = {v: _price(f"the change_penalty of {v!r}", price) for v, price in given.items()}
    known = set(source.variables)
    for v in (v for v in prices if v not in known and v not in in_start):
        raise ValueError(f"change_penalty names {v!r}, which neither the model nor the start has")
    return np.array([prices.get(v, 0.0) for v in source.variables], float)


def _price(name: str, value: Any) -> float:
    if isinstance(value, float) and value == np.inf:
        raise ValueError(f"{name} must be finite; to forbid a change, use fixed_variables")
    if finite_number(name, value) < 0:
        raise ValueError(f"{name} must be at least 0, not {value!r}")
    return float(value)
