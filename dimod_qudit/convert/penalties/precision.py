"""Whether float64 still tells the objective's values apart under the penalties."""

import numpy as np

from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.penalties.weights import Weights
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import PolynomialProgram
from dimod_qudit.program.presolve.ranges import term_bounds


def find_doubts(form: StandardForm, digits: Digits, origin: Array, weights: Weights) -> list[str]:
    """The ways in which float64 keeps the model from being exact."""
    doubts = []
    if form.rounded:
        names = ", ".join(map(repr, form.rounded[:3])) + ", ..." * (len(form.rounded) > 3)
        doubts.append(
            f"the coefficients of {names} have too many digits for float64 and were rounded, "
            "inwards for hard constraints, so points at their edge may be lost; give them fewer "
            "digits for an exact model"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        magnitude = _magnitude(form, digits, origin, weights)
    if not np.isfinite(magnitude):
        raise ValueError("the penalized model overflows float64; scale its coefficients down")
    objective, soft = form.objective, ~form.program.rows.hard
    coefficients = np.r_[objective.linear, form.program.costs(), weights.rows[soft]]
    if not _resolves(magnitude, coefficients, np.r_[weights.rows, weights.validity]):
        doubts.append(
            f"the model's terms add up to {magnitude:.1e}, where float64 blurs the objective; "
            "narrow the bounds, lower lagrange_multiplier or use AdaptivePenaltyComposite"
        )
    return doubts


def _magnitude(form: StandardForm, digits: Digits, origin: Array, weights: Weights) -> float:
    """A bound on the summed sizes of the terms at any point that could be a ground state."""
    program, rows = form.program, form.program.rows
    products = rows.monomial_bounds(program.lower, program.upper)[1][rows.num_variables :]
    reach, shift = np.r_[form.spans, products], 2 * digits.expansion @ np.abs(origin)
    shift = np.pad(shift, (0, len(reach) - len(shift)))
    bottom, top = term_bounds(form.objective, reach + shift)
    if isinstance(program, PolynomialProgram):
        top += np.ptp(program.product_bounds())
    # Rounding matters only where a row nearly holds, so that its two signs nearly cancel.
    sizes, high = abs(form.matrix), form.shapes.high
    residuals = sizes @ (reach + shift) - np.abs(form.matrix @ reach - high) + np.abs(high) + 1
    guards = 4 * weights.validity.sum() + 8 * weights.product * len(digits.factors)
    return float(top - bottom + abs(form.objective.offset) + weights.rows @ residuals**2 + guards)


def _resolves(magnitude: float, coefficients: Array, weights: Array) -> bool:
    """Whether sums of terms up to ``magnitude`` resolve the objective's ``coefficients``."""
    sizes = np.abs(coefficients[coefficients != 0])
    if not sizes.size:
        sizes = weights[weights > 0]
    error = magnitude * 2.0**-52
    if error <= 1e-6 * sizes.min(initial=np.inf):
        return True
    if not (sizes % 1).any() and not (weights % 1).any():
        return error <= 1  # halves of integers, which add up without rounding
    for unit in 10.0 ** -np.arange(7):
        if np.allclose(sizes / unit, np.rint(sizes / unit), rtol=1e-13, atol=0):
            return bool(error <= min(unit / 8, 1e-6 * sizes.max()))
    return bool(error <= min(sizes.min() / 8, 1e-6 * np.median(sizes)))
