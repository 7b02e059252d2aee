import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

from dimod_qudit.program import read_cqm
from tests.strategies import any_cqms, evaluate


def with_reals():
    r, fixed = dimod.Real("r", lower_bound=0.5, upper_bound=0.8), dimod.Real("f", upper_bound=0)
    cqm = dimod.CQM()
    cqm.set_objective(2 * r + fixed + dimod.Spin("s"))
    cqm.add_constraint(r <= 0.7)
    return read_cqm(cqm)


@settings(max_examples=50)
@given(any_cqms())
def test_changes_of_variables_keep_every_score(cqm):
    theirs = evaluate(cqm).record
    integral, grid = read_cqm(cqm).on_integers()
    integers = grid.integers(theirs.sample)
    assert_array_equal(grid.values(integers), theirs.sample)
    shifted = integral.from_zero()
    for program, points in ((integral, integers), (shifted, integers - integral.lower)):
        assert_array_equal([points.min(0), points.max(0)], [program.lower, program.upper])
        energies, satisfied, _ = program.score(points)
        assert_allclose(energies, theirs.energy, atol=1e-9)
        assert_array_equal(satisfied, theirs.is_satisfied)

        rows, activities = program.rows, program.rows.activities(points)
        least, most = rows.activity_bounds(program.lower, program.upper)
        assert ((least - 1e-9 <= activities) & (activities <= most + 1e-9)).all()
        kept = np.arange(len(rows))[::-2]
        assert_allclose(rows.select(kept).activities(points), activities[:, kept], atol=1e-9)


@pytest.mark.parametrize("real_step", [0.1, {"r": 0.1}])
def test_reals_become_counts_of_a_step(real_step):
    program, grid = with_reals().on_integers(real_step)
    assert (list(program.lower), list(program.upper)) == ([0, 0, 0], [3, 0, 1])
    points = np.array([[2, 0, 0], [3, 0, 1]])
    assert_allclose(grid.values(points), [[0.7, 0, -1], [0.8, 0, 1]])
    energies, _, feasible = program.score(points)
    assert (list(energies), list(feasible)) == (pytest.approx([0.4, 2.6]), [True, False])


def test_a_real_without_a_lower_bound_has_a_grid_through_zero():
    cqm = dimod.CQM()
    cqm.add_variable("REAL", "r", lower_bound=-1e30, upper_bound=1.3)
    program, grid = read_cqm(cqm).on_integers(0.5)
    assert (*program.lower, *grid.values(program.upper)) == (-np.inf, 1)


@pytest.mark.parametrize(
    ("real_step", "culprit"),
    [(None, "'r' is REAL"), ({}, "'r' is REAL"), (0, "real_step of 'r'"), ({"s": 1}, "names 's'")],
)
def test_bad_real_steps(real_step, culprit):
    with pytest.raises(ValueError, match=culprit):
        with_reals().on_integers(real_step)


def test_samplesets_keep_fractions_vectors_and_info():
    info = {"status": "optimal"}
    sampleset = with_reals().sampleset(np.array([[0.75, 0, 1]]), info, num_occurrences=[3])
    assert sampleset.first.sample == {"r": 0.75, "f": 0, "s": 1}
    assert (sampleset.first.num_occurrences, sampleset.info["status"]) == (3, "optimal")
    assert info == {"status": "optimal"}


def test_scoring_more_points_than_one_block():
    points = np.random.default_rng(0).random((200_000, 3))
    energies, _, feasible = with_reals().score(points)
    assert_allclose(energies, points @ [2, 1, 1])
    assert_array_equal(feasible, points[:, 0] <= 0.7 + 1e-8 + 0.7e-6)
