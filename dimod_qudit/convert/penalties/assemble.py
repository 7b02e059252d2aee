"""The energy of the digits, ``H = E'(Q + A'MA)E``, built without a loop over terms."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.penalties.weights import Weights
from dimod_qudit.convert.slacks import Shapes
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries
from dimod_qudit.program import PolynomialProgram


def energy(form: StandardForm, digits: Digits, weights: Weights) -> Quadratic:
    """The objective and all penalties as a function of the digits, each counted from 0."""
    function = form.objective.plus(_penalize(form.matrix, form.shapes, weights.rows))
    return _expand(function, digits.expansion, digits.penalty(weights.validity, weights.product))


def polynomial_energy(form: StandardForm, digits: Digits, weights: Weights) -> Polynomial:
    """As :func:`energy`, of any degree."""
    function = form.objective.plus(_penalize(form.matrix, form.shapes, weights.rows))
    of_columns, expansion = Polynomial.of(function).merged(), digits.expansion
    factors = np.pad(form.factors, ((1, 0), (0, 0)))[of_columns.indices]
    factors = factors.reshape(len(factors), factors.shape[1] * factors.shape[2])
    whole = Polynomial(factors, of_columns.values, expansion.shape[0])
    if isinstance(form.program, PolynomialProgram):
        whole = whole.plus(form.program.products)
    guards = Polynomial.of(digits.penalty(weights.validity, weights.product))
    of_digits = whole.merged().mapped(np.zeros(expansion.shape[0]), expansion)
    return of_digits.plus(guards).merged(digits.levels == 2)


def fold_squares(function: Quadratic, is_bit: Array) -> Quadratic:
    """The same function with ``z**2 = z`` for the bits."""
    u, v, _ = function.terms()
    linear = function.linear + is_bit * function.matrix.diagonal()
    return Quadratic(linear, _kept(function.matrix, (u != v) | ~is_bit[u]), function.offset)


def _penalize(matrix: sp.csr_array, shapes: Shapes, weights: Array) -> Quadratic:
    """``A'MA`` with its linear part: the weighted sum of the rows' penalties."""
    weights = weights * shapes.factor
    linear = -(weights * (shapes.low + shapes.high)) @ matrix
    offset = float(weights @ (shapes.low * shapes.high))
    return Quadratic(linear, _weighted_squares(matrix, weights), offset)


def _expand(function: Quadratic, expansion: sp.csr_array, rest: Quadratic) -> Quadratic:
    """``rest`` plus ``function`` of ``expansion @ z``.

    Squares are expanded apart, so that the result is a sorted lower triangle, which dimod loads
    fastest. Only product bits can disturb that order.
    """
    u, v, _ = function.terms()
    cross = Quadratic(function.linear, _kept(function.matrix, u != v), function.offset)
    squares = _weighted_squares(expansion, function.matrix.diagonal())
    return cross.mapped(expansion).plus(rest._replace(matrix=rest.matrix + squares))


def _weighted_squares(matrix: sp.csr_array, weights: Array) -> sp.csr_array:
    """``sum weights[i] * (matrix[i] @ x)**2`` as a sorted lower triangle."""
    used = np.flatnonzero(weights)
    matrix, weighted = matrix[used], matrix[used]
    weighted.data *= np.repeat(weights[used], np.diff(matrix.indptr))
    # Transposing the symmetric product sorts it in linear time.
    full = (matrix.T.tocsr() @ weighted).T.tocsr()
    u, v = row_of_entries(full), full.indices
    np.multiply(full.data, 2, out=full.data, where=u != v)
    return _kept(full, u >= v)


def _kept(matrix: sp.csr_array, keep: Array) -> sp.csr_array:
    indptr = np.zeros(len(keep) + 1, matrix.indptr.dtype)
    np.cumsum(keep, out=indptr[1:])
    return sp.csr_array(
        (matrix.data[keep], matrix.indices[keep], indptr[matrix.indptr]), matrix.shape
    )
