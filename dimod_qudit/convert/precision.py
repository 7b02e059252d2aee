"""Whether float64 still tells the objective's values apart under the penalties."""

import numpy as np

from dimod_qudit.model.quadratic import Array


def is_precise(magnitude: float, coefficients: Array, weights: Array) -> bool:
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
