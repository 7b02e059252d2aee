"""How large a converted model would be, found before it is built."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program.polynomial import whole_objective

MAX_TERMS = 30_000_000
_MOST_PAIRS_LISTED = 10_000_000


def count_bits_of_products(form: StandardForm, digits: Array) -> Array:
    """How many bits each product of two integers takes at most."""
    x, y = form.pairs.T
    return np.where(x == y, digits[x] * (digits[x] - 1) / 2, digits[x] * digits[y])


def count_terms(form: StandardForm, digits: Array, penalty_terms: Array, limit: int) -> float:
    """A bound on the linear and quadratic terms, given the size of each integer's code.

    It is made closer if it is past ``limit``.
    """
    products = count_bits_of_products(form, digits)
    x, y = form.pairs.T
    widths, total = np.r_[digits, products + (x == y) * digits[x]], digits.sum() + products.sum()
    if not form.is_quadratic:
        return _count_multiplied_out(form, widths) + float(penalty_terms.sum())
    objective = _pattern(form.program.objective.padded(len(widths)).matrix)
    rows = _pattern(form.matrix)
    in_rows, ties = _triangle(rows @ widths).sum(), 3 * products.sum()
    bound = widths @ (objective @ widths) + in_rows + penalty_terms.sum()
    can_list = (np.diff(rows.indptr) ** 2.0).sum() <= _MOST_PAIRS_LISTED
    if total + bound + ties > limit and can_list:
        # Count once the pairs that share several rows, or a row and the objective.
        linked = _pattern(objective + objective.T + rows.T @ rows)
        is_cross = row_of_entries(linked) != linked.indices
        cross = (widths[row_of_entries(linked)] * widths[linked.indices]) @ is_cross / 2
        own = np.pad(penalty_terms, (0, len(products)))
        bound = cross + np.maximum(linked.diagonal() * _triangle(widths), own).sum()
    return float(total + min(bound + ties, _triangle(total)))


def _count_multiplied_out(form: StandardForm, widths: Array) -> float:
    """Before like terms are merged, given the digits of each integer."""
    objective, widths = whole_objective(form.program), np.r_[1, widths]
    in_rows = _pattern(form.matrix) @ widths[form.factors].prod(axis=1)
    return float(widths[objective.indices].prod(axis=1).sum() + _triangle(in_rows).sum())


def _triangle(count: Array) -> Array:
    """The pairs and squares of so many digits."""
    return count * (count + 1) / 2


def _pattern(matrix: sp.csr_array) -> sp.csr_array:
    matrix = sp.csr_array(matrix)
    return sp.csr_array((1.0 * (matrix.data != 0), matrix.indices, matrix.indptr), matrix.shape)
