import itertools
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dimod_qudit.model.polynomial import Polynomial

small = st.integers(-3, 3)
terms = st.lists(st.tuples(st.lists(st.integers(1, 3), max_size=5), small), max_size=8)
vectors = st.lists(small, min_size=3, max_size=3).map(np.array)


def value(terms, point):
    return sum(bias * math.prod(int(point[i - 1]) for i in factors) for factors, bias in terms)


@given(terms, vectors, vectors)
def test_substitution_keeps_every_difference_of_energies(terms, origin, step):
    points = np.array(list(itertools.product(range(3), repeat=3)))
    expected = [value(terms, origin + step * z) - value(terms, origin) for z in points]
    shifted = Polynomial.from_terms(terms, 3).substituted(origin, step)
    assert shifted.energies(points).tolist() == expected


@given(terms)
def test_simplified_terms_follow_the_rules_of_the_file(terms):
    simple = Polynomial.from_terms(terms, 3).simplified()
    rows = simple.indices.tolist()
    assert all(row == sorted(row) and row[-1] > 0 for row in rows)
    assert len(set(map(tuple, rows))) == len(rows)
    assert simple.values.all()
    assert not rows or any(row[0] > 0 for row in rows)


def test_rounding_noise_is_not_a_coefficient_but_a_small_bias_is():
    noisy = Polynomial.from_terms([((1,), 0.1), ((1,), 0.2), ((1,), -0.3), ((2,), 1e-30)], 2)
    assert noisy.simplified().used().tolist() == [False, True]


@given(st.floats(1e-300, 1e300))
def test_normalizing_changes_no_ratio(size):
    values = Polynomial.from_terms([((1,), size), ((2,), -size / 4)], 2).normalized().values
    assert 0.5 <= values[0] < 1
    assert values[1] == -values[0] / 4
