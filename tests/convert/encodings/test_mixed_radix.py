import numpy as np
import pytest

from dimod_qudit.convert.encodings import Binary, FewestLevels, Radix
from dimod_qudit.convert.encodings.mixed_radix import cheapest


def least_levels(most, cap):
    """``table[d, n]``: the least levels in which at most ``d`` digits spell ``n`` values.

    With digits in order of weight, one of any weight up to ``n`` may follow ``n`` values.
    """
    table = np.full((most.bit_length() + 1, most + 1), np.inf)
    table[:, 1] = 0
    for n in range(1, most):
        for levels in range(2, cap + 1):
            reached = table[1:, n + levels - 1 : n * levels + 1 : levels - 1]
            np.minimum(reached, table[:-1, n, None] + levels, out=reached)
    return table


@pytest.mark.parametrize("cap", [2, 3, 4, 5, 9, 16])
@pytest.mark.slow
def test_the_search_matches_exhaustive_search(cap):
    table = least_levels(3000, cap)
    for span in [*range(1, 130), *range(130, 3000, 53)]:
        for digits in range(1, span.bit_length() + 1):
            code = cheapest(span, digits, cap)
            assert (code.levels.sum() if code else np.inf) == table[digits, span + 1]
            if code:
                assert (code.fault(span), len(code) <= digits) == (None, True)
                assert code.levels.max() <= cap


def test_fewest_levels_is_the_least_of_any_digits_and_beats_binary():
    least = least_levels(400, 16)[-1]
    assert [FewestLevels().code(n).levels.sum() for n in range(2, 400)] == least[3:].tolist()
    assert FewestLevels().code(80).levels.tolist() == [3] * 4
    assert Binary().code(80).levels.sum() > 12


@pytest.mark.parametrize("levels", [2, 3, 10, 16, 1000])
def test_a_power_of_the_radix_gets_plain_digits(levels):
    assert Radix(levels).code(levels**3 - 1).weights.tolist() == [1, levels, levels**2]
