import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.program import PolynomialProgram, read
from dimod_qudit.program.secant import secant_model
from tests.polynomials import Case


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_it_is_exact_for_one_step_and_for_two_bits(seed):
    program = read(Case(seed, size=7, degree=5).model, allow_impossible=True).on_integers()[0]
    if not isinstance(program, PolynomialProgram):
        return
    centre = np.random.default_rng(seed).integers(program.lower, program.upper + 1) * 1.0
    local, steps = secant_model(program, centre, np.ones(7)), np.eye(7)
    flips = (steps * (1 - 2 * centre))[program.is_bit]
    points = centre + np.vstack([0 * centre, steps, -steps, flips[1:] + flips[:-1]])
    points = points[((local.lower <= points) & (points <= local.upper)).all(axis=1)]
    assert not isinstance(local, PolynomialProgram)
    assert local.objectives(points) == pytest.approx(program.objectives(points), abs=1e-6)
    assert local.rows.violations(points) == pytest.approx(program.rows.violations(points))
