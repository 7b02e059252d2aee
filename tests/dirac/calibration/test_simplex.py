from itertools import islice

import numpy as np
import pytest

from dimod_qudit.dirac.calibration.simplex import Gradient, descend
from dimod_qudit.dirac.jobs.polynomial import Polynomial


def after(steps, terms, size, shots=1000):
    reads = descend(Polynomial.from_terms(terms, size), 7, shots, 5, np.random.default_rng(0))
    return next(islice(reads, steps, None))


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("size", [3, 40], ids=["dense", "sparse"])
def test_the_gradient_is_that_of_finite_differences(size, degree):
    rng = np.random.default_rng(0)
    factors = np.sort(rng.integers(size + 1, size=(30, degree)))
    polynomial, x = Polynomial(factors, rng.normal(size=30), size), rng.random(size)
    above, below = (polynomial.energies(x + step * np.eye(size)) for step in (1e-5, -1e-5))
    slopes = Gradient(polynomial).at(x[:, None])[:, 0]
    assert slopes == pytest.approx((above - below) / 2e-5, abs=1e-6)


def test_a_descent_ends_at_a_vertex_with_exact_zeros():
    assert (after(100, [((i,), -i) for i in range(1, 6)], 5) == [0, 0, 0, 0, 7]).all()


def test_neither_scale_nor_a_common_cost_changes_a_descent():
    terms = [((1, 1), 1), ((2, 2), 2), ((3, 3), 4)]
    changed = [(term, 1024 * bias) for term, bias in terms] + [((i,), 1e5) for i in (1, 2, 3)]
    for each in terms, changed:
        assert np.abs(after(50, each, 3, shots=10**6) - [4, 2, 1]).max() < 0.02


@pytest.mark.parametrize("terms", [[], [((1, 2), -1)]])
@pytest.mark.parametrize("shots", [1, 1000])
def test_every_read_is_on_the_simplex(terms, shots):
    reads = after(10, terms, 4, shots)
    assert reads.min() >= 0 and reads.sum(axis=1) == pytest.approx(7)
