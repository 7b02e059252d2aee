"""One round's function as a model in digits, with coefficients that the child resolves."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.encodings import Code, Encoding
from dimod_qudit.convert.penalties.assemble import fold_squares
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.samplers.composites.adaptive.box import Box
from dimod_qudit.samplers.composites.rounds import Frame


def frame(
    function: Quadratic, box: Box, centre: Array, encoding: Encoding, resolution: float | None
) -> Frame:
    """Put a function of the offsets from ``centre`` on the box's grid."""
    mirrored = _mirror(function, box, centre) if resolution else np.zeros(len(centre), bool)
    corner, step = np.where(mirrored, box.upper, box.lower), np.where(mirrored, -1, 1) * box.step
    digits = digits_of(box, encoding)
    expansion = sp.csr_array(digits.expansion.multiply(step[:, None]))

    mapped = function.shifted(corner - centre).mapped(expansion)
    mapped = Quadratic.from_terms(mapped.linear, *mapped.terms(), offset=0)
    mapped = fold_squares(mapped, digits.levels == 2)
    if resolution:
        steps = np.rint((centre - corner) / np.where(step, step, 1))
        middle = digits.spell(steps.clip(0, box.levels - 1))
        mapped = _rounded(mapped, middle, resolution)
    return Frame(mapped, digits.levels, corner, expansion)


def digits_of(box: Box, encoding: Encoding) -> Digits:
    """The digits that count the steps of the box's grid."""
    spans = (box.levels - 1).astype(int).tolist()
    codes = {span: encoding.code(span) if span else Code([]) for span in set(spans)}
    return Digits.of([codes[span] for span in spans], np.empty((0, 2), int))


def _mirror(function: Quadratic, box: Box, centre: Array) -> Array:
    """Which variables to count down from their upper end.

    The linear coefficients are the gradient at the corner where counting starts. They stay small
    if the offsets from the centre to that corner cancel in each other's gradients.
    """
    hessian = sp.csr_array(function.matrix + function.matrix.T)
    down, up = box.lower - centre, box.upper - centre
    mirrored, drift = up == 0, np.zeros(len(centre))
    inner = np.flatnonzero(down * up)
    for i in inner[np.argsort(-(hessian.diagonal() * (up - down) ** 2)[inner], kind="stable")]:
        entries = slice(hessian.indptr[i], hessian.indptr[i + 1])
        others = hessian.indices[entries]
        column = hessian.data[entries] * box.step[others]
        sizes = [((drift[others] + offset * column) ** 2).sum() for offset in (down[i], up[i])]
        mirrored[i] = sizes[1] < sizes[0]
        drift[others] += (up[i] if mirrored[i] else down[i]) * column
    return mirrored


def _rounded(function: Quadratic, middle: Array, resolution: float) -> Quadratic:
    """Whole multiples of ``1 / resolution`` of the largest coefficient.

    The linear terms take up the others' rounding errors, so the slope at ``middle`` stays right.
    """
    steps = max(np.floor(resolution), 1)
    largest = np.abs(np.r_[function.linear, function.matrix.data]).max(initial=0)
    if not largest:
        return function
    unit, matrix = largest / steps, function.matrix.copy()
    matrix.data = np.rint(matrix.data / unit)
    matrix.eliminate_zeros()
    curved = Quadratic(np.zeros(len(middle)), matrix).gradient(middle)
    linear = np.clip(np.rint(function.gradient(middle) / unit - curved), -steps, steps)
    # The largest coefficient sets the device's scale, so it stays as it is.
    linear = np.where(np.abs(function.linear) == largest, np.sign(function.linear) * steps, linear)
    return Quadratic(linear, matrix)
