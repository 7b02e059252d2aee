import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from dimod_qudit.model.quadratic import Quadratic, narrowest_integers


def test_algebra_agrees_with_dense_arithmetic():
    rng = np.random.default_rng(0)
    c, q, e, x, z = (rng.normal(size=shape) for shape in [3, (3, 3), (3, 5), (4, 3), (4, 5)])
    function = Quadratic(c, sp.csr_array(q), 2.0)

    def dense(points):
        return np.array([p @ q @ p + c @ p + 2 for p in points])

    assert_allclose(function.energies(x), dense(x))
    assert_allclose(
        function.gradient(x[0]), (dense(x[0] + np.eye(3)) - dense(x[0] - np.eye(3))) / 2
    )
    assert_allclose(function.shifted(x[0]).energies(x), dense(x[0] + x))
    assert_allclose(function.mapped(sp.csr_array(e)).energies(z), dense(z @ e.T))
    assert_allclose(function.padded(5).energies(z), dense(z[:, :3]))
    assert_allclose(function.plus(function).energies(x), 2 * dense(x))


@pytest.mark.parametrize(
    ("value", "dtype"), [(127, "i1"), (128, "i2"), (-129, "i2"), (2**15, "i4"), (2**31, "i8")]
)
def test_narrowest_integers(value, dtype):
    narrow = narrowest_integers(np.array([value, 0.0]))
    assert (narrow.dtype, narrow[0]) == (dtype, value)
