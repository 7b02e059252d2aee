"""The one pipeline behind every converter."""

import warnings
from typing import Any

import numpy as np

from dimod_qudit._checks import instance_of, whole_number
from dimod_qudit.convert import assemble, proofs
from dimod_qudit.convert.choose import Choice, assign_encodings, choose_codes
from dimod_qudit.convert.device import Device
from dimod_qudit.convert.digits import Digits
from dimod_qudit.convert.inverter import Inverter
from dimod_qudit.convert.labels import label_digits
from dimod_qudit.convert.layout import Layout, integers_of
from dimod_qudit.convert.penalties import Multiplier, Weights, read_multipliers, weigh
from dimod_qudit.convert.precision import is_precise
from dimod_qudit.convert.simplify import extremes
from dimod_qudit.convert.size import MAX_TERMS
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.exceptions import PrecisionWarning
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.program import RealStep


def convert(
    source: Program,
    only_bits: bool,
    encoding: Choice,
    *,
    lagrange_multiplier: Multiplier = None,
    device: Device | None = None,
    slack_encoding: Choice | None = None,
    real_step: RealStep = None,
    feasible_point: Any = None,
    unbalanced: bool = False,
    max_terms: int = MAX_TERMS,
) -> tuple[Any, Inverter]:
    """A BQM if ``only_bits``, or else a DQIM, and its inverter."""
    max_terms = whole_number("max_terms", max_terms)
    instance_of("unbalanced", unbalanced, bool)
    if device is not None:
        instance_of("device", device, Device)
    choices = read_multipliers(lagrange_multiplier, source)

    form = StandardForm.of(source, real_step, unbalanced)
    encodings = assign_encodings(
        form, encoding, slack_encoding, "binary" if only_bits else "native"
    )
    codes = choose_codes(form, encodings, only_bits, device, max_terms)
    digits = Digits.of(codes, form.program.rows.pairs)
    labels, origin = label_digits(form, digits, only_bits)

    weights = weigh(form.program, form.members, choices, _candidates(form, feasible_point))
    validity, product = _guard_weights(form, digits, weights)
    doubts = _doubts(form, digits, origin, weights, validity, product)
    if doubts:
        warnings.warn("; ".join(doubts), PrecisionWarning, stacklevel=3)
    function = assemble.expand(
        _objective(form).plus(assemble.penalize(form.matrix, form.shapes, weights.rows)),
        digits.expansion,
        digits.penalty(validity, product),
    )

    soft = np.flatnonzero(~source.rows.hard)
    given = weights.by_label | {source.rows.labels[r]: float(source.rows.weight[r]) for r in soft}
    is_exact = weights.sufficient and not doubts and not form.shapes.loose.any()
    layout = Layout.of(form, digits, labels, origin)
    invert = Inverter(source, layout, {c: given[c] for c in source.rows.labels}, is_exact)
    if only_bits:
        return bridge.build_bqm(function, labels), invert
    function = assemble.fold_squares(function, digits.levels == 2).shifted(-origin)
    return DQIM.from_arrays(*function, origin, origin + digits.levels - 1, labels), invert


def _objective(form: StandardForm) -> Quadratic:
    """The objective over all columns, with the cost of the soft rows' violations."""
    objective, size = form.program.objective.padded(form.matrix.shape[1]), len(form.program.upper)
    objective.linear[size : len(form.spans)] = form.slacks.cost
    return objective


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
    return np.array([*corners, integers_of(values[0], source, form.grid, form.program.upper)])


def _guard_weights(form: StandardForm, digits: Digits, weights: Weights) -> tuple[Array, float]:
    """The weight of each integer's validity penalty, and that of the product bits."""
    least, most = extremes(form.program.rows, form.program.upper)
    low, high, factor, loose = form.shapes
    # An unbalanced penalty is not zero at feasible points, so it widens the range of energies.
    swing = np.ceil((weights.rows * factor * (most - least + high - low) ** 2) @ loose)
    validity = np.zeros(len(form.spans))
    if any(digits.strict):
        size, spans = len(form.program.upper), np.maximum(form.spans, 1)
        reach = np.array([code.weights.sum() for code in digits.codes])[digits.code_of]
        known = np.array([code.overshoot for code in digits.codes], float)[digits.code_of]
        overshoot = np.where(np.isnan(known), np.maximum(reach / spans - 1, 0), known)[:size]
        gains = proofs.overshoot_gains(form.program.objective, form.program.upper, overshoot)
        validity[:size] = np.where(gains > 1, np.ceil(gains), gains)
        validity = (validity + weights.outright + swing) * np.array(digits.strict)[digits.code_of]
    return validity, weights.outright + swing


def _doubts(
    form: StandardForm,
    digits: Digits,
    origin: Array,
    weights: Weights,
    validity: Array,
    product: float,
) -> list[str]:
    """The ways in which float64 keeps the model from being exact."""
    doubts = []
    if form.rounded:
        names = ", ".join(map(repr, form.rounded[:3])) + ", ..." * (len(form.rounded) > 3)
        doubts.append(
            f"the coefficients of {names} have too many digits for float64 and were rounded, "
            "inwards for hard constraints, so points at their edge may be lost; give them fewer "
            "digits for an exact model"
        )
    objective, rows = _objective(form), form.program.rows
    products = rows.monomial_bounds(form.program.lower, form.program.upper)[1][rows.num_variables :]
    reach, shift = np.r_[form.spans, products], 2 * digits.expansion @ np.abs(origin)
    bottom, top = proofs.term_bounds(objective, reach + shift)
    # Rounding matters only where a row nearly holds, so that its two signs nearly cancel.
    both, net, high = abs(form.matrix) @ reach, form.matrix @ reach, form.shapes.high
    residuals = both - np.abs(net - high) + np.abs(high) + abs(form.matrix) @ shift + 1
    magnitude = top - bottom + abs(objective.offset) + weights.rows @ residuals**2
    magnitude += 4 * validity.sum() + 8 * product * len(digits.factors)
    if not np.isfinite(magnitude):
        raise ValueError("the penalized model overflows float64; scale its coefficients down")
    coefficients = np.r_[objective.linear, objective.matrix.data, weights.rows[~rows.hard]]
    if not is_precise(magnitude, coefficients, np.r_[weights.rows, validity]):
        doubts.append(
            f"the model's terms add up to {magnitude:.1e}, where float64 blurs the objective; "
            "narrow the bounds, lower lagrange_multiplier or use AdaptivePenaltyComposite"
        )
    return doubts
