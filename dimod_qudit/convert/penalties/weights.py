"""The weight of each penalty."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit._checks import finite_number
from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.inverter.layout import integers_of
from dimod_qudit.convert.penalties import proofs
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.ranges import energy_range
from dimod_qudit.program.presolve.simplify import extremes
from dimod_qudit.program.quadratization import with_products

Rule = float | str | None
Multiplier = Rule | Mapping[Any, Rule]

_PROVEN, _BY_RANGE = -1.0, -2.0


class Weights(NamedTuple):
    """What :func:`weigh` decides.

    Attributes:
        rows: The weight of each integer row.
        by_label: The same by the user's labels, as ``invert.penalties`` shows them.
        validity: The weight of each integer's validity penalty.
        product: The weight that ties each product bit to its factors.
        sufficient: Whether the penalties provably keep every ground state optimal.
    """

    rows: Array
    by_label: dict[Hashable, float]
    validity: Array
    product: float
    sufficient: bool


def read_multipliers(given: Multiplier, source: Program) -> Array:
    """The user's choice for each constraint: a weight, ``_BY_RANGE`` or ``_PROVEN``."""
    if not isinstance(given, Mapping):
        return np.full(len(source.rows), _checked("lagrange_multiplier", given))
    is_hard = dict(zip(source.rows.labels, source.rows.hard.tolist(), strict=True))
    for label in given:
        if label not in is_hard:
            raise ValueError(f"lagrange_multiplier names {label!r}, which is not a constraint")
        if not is_hard[label]:
            raise ValueError(
                f"lagrange_multiplier names {label!r}, which is soft and has its own weight; "
                "leave it out, or change that weight in the model"
            )
    chosen = {c: _checked(f"lagrange_multiplier of {c!r}", given[c]) for c in given}
    return np.array([chosen.get(c, _PROVEN) for c in is_hard], float)


def weigh(form: StandardForm, digits: Digits, choices: Array, feasible_point: Any) -> Weights:
    """Weigh every penalty, by the user's ``choices`` or else by the proofs."""
    program, rows = form.program, form.program.rows
    spread = energy_range(program)
    gap = min(spread, proofs.gap(program, _candidates(form, feasible_point)))
    needed = np.minimum(gap, proofs.unit_gains(program)) if len(rows) else np.empty(0)
    proven = _above(np.r_[needed, gap, spread], program.costs(), spread)
    default, (outright, by_range) = proven[:-2], proven[-2:].tolist()

    # A unit of excess costs the soft weight, so twice that keeps the excess honest.
    weights = np.where(rows.hard, 0, rows.weight * np.where(rows.squared, 1, 2))
    source, row = form.source.rows, form.row_of
    is_used = source.hard & (row >= 0)
    asked = np.where(choices == _PROVEN, np.r_[default, 0][row], choices)
    np.maximum.at(weights, row[is_used], np.where(asked == _BY_RANGE, by_range, asked)[is_used])
    ties = np.setdiff1d(np.arange(len(rows)), row)  # of auxiliary variables to their factors
    weights[ties] = default[ties]
    unused = np.where(source.hard, np.maximum(choices, 0), source.weight)
    shown = np.where(is_used, np.r_[weights, 0][row], unused)
    by_label = dict(zip(source.labels, shown.tolist(), strict=True))

    # A user's weight that passes the bound by a rounding error may still tie.
    enough = weights > np.minimum(needed + 1e-9 * spread, (needed + default) / 2)
    sufficient = bool(enough[rows.hard].all() and not form.shapes.loose.any())
    return Weights(weights, by_label, *_guard_weights(form, digits, weights, outright), sufficient)


def _above(bounds: Array, costs: Array, spread: float) -> Array:
    """Numbers clearly above the ``bounds``, whole if they and the objective are."""
    sizes = np.abs(costs)
    if (sizes == np.rint(sizes)).all():
        # One more would be lost beside huge coefficients.
        return bounds + max(1, sizes[sizes > 0].min(initial=spread) // 10**6)
    # A bound of 0 must not give a weight that is lost beside the objective.
    return bounds + np.maximum(bounds / 100, max(sizes[sizes > 0].min(), spread / 1e6))


def _candidates(form: StandardForm, feasible_point: Any) -> Array:
    """Points that may be feasible, and so bound the optimum."""
    corners = [form.program.lower, form.program.upper]
    if feasible_point is None:
        return np.array(corners)
    source, values = form.source, bridge.sample_columns(feasible_point, form.source.variables)
    if len(values) != 1:
        raise ValueError(f"feasible_point must be one sample, not {len(values)}")
    for r in np.flatnonzero(source.rows.hard & ~source.score(values)[1][0])[:1]:
        raise ValueError(
            f"feasible_point violates constraint {source.rows.labels[r]!r}; mend it or leave it out"
        )
    point = integers_of(values[0], source, form.grid, form.program.upper[: len(values[0])])
    return np.array([*corners, *with_products(point[None], form.auxiliaries)])


def _guard_weights(
    form: StandardForm, digits: Digits, weights: Array, outright: float
) -> tuple[Array, float]:
    """The validity and product weights, from one that no gain within the bounds pays for."""
    program, (low, high, factor, loose) = form.program, form.shapes
    least, most = extremes(program.rows, program.upper)
    # An unbalanced penalty is not zero at feasible points, so it widens the range of energies.
    swings = weights[loose] * (factor * (most - least + high - low) ** 2)[loose]
    outright += float(np.ceil(swings.sum()))
    is_strict, gains = np.array(digits.strict, bool)[digits.code_of], np.zeros(len(form.spans))
    if is_strict.any():
        size, overshoot = len(program.upper), digits.overshoots(form.spans)
        gains[:size] = proofs.overshoot_gains(program, overshoot[:size])
        heaviest = np.where(is_strict, digits.heaviest, form.spans)[:size]
        gains[:size] += proofs.heaviest_gain(program, np.maximum(heaviest, program.upper))
    return is_strict * (outright + np.where(gains > 1, np.ceil(gains), gains)), outright


def _checked(name: str, choice: Any) -> float:
    if choice is None or (isinstance(choice, str) and choice == "range"):
        return _PROVEN if choice is None else _BY_RANGE
    if isinstance(choice, str | bool) or finite_number(name, choice) < 0:
        raise ValueError(f"{name} must be a number of at least 0, 'range' or None, not {choice!r}")
    return float(choice)
