"""Bad input, degenerate models and the places where dimod's own converter goes wrong."""

import math

import dimod
import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio, dqim_to_bqm
from dimod_qudit.exceptions import InfeasibleError, SizeLimitError
from dimod_qudit.model import DQIM
from tests.convert.oracle import assert_solves, ground_states, integers, model_of

x, y = integers("xy", 5)
both = pytest.mark.parametrize("converter", [cqm_to_qubo, cqm_to_quio])


@both
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"encoding": "gray"}, ValueError, "unknown encoding 'gray'; use binary"),
        ({"encoding": 3}, TypeError, "unknown encoding 3"),
        ({"encoding": {"z": "unary"}}, ValueError, "'z', which is not a variable"),
        ({"slack_encoding": {"x": "unary"}}, ValueError, "'x', which is not a constraint"),
        ({"lagrange_multiplier": {"c9": 1}}, ValueError, "'c9', which is not a constraint"),
        ({"lagrange_multiplier": {"s0": 1}}, ValueError, "'s0', which is soft"),
        ({"lagrange_multiplier": {"c0": math.inf}}, ValueError, "of 'c0' must be a finite"),
        ({"lagrange_multiplier": math.nan}, ValueError, "lagrange_multiplier must be a finite"),
        ({"lagrange_multiplier": -1}, ValueError, "at least 0"),
        ({"lagrange_multiplier": True}, ValueError, "at least 0"),
        ({"lagrange_multiplier": "big"}, ValueError, "'range' or None, not 'big'"),
        ({"lagrange_multiplier": [1]}, TypeError, "lagrange_multiplier"),
        ({"lagrange_multiplier": 1e308}, ValueError, "overflows float64"),
        ({"feasible_point": {"x": 5, "y": 5}}, ValueError, "violates constraint 'c0'"),
        ({"feasible_point": {"x": 1}}, ValueError, "no value for variable 'y'"),
        ({"feasible_point": {"x": -1, "y": 0}}, ValueError, "'x' cannot be -1"),
        ({"feasible_point": {"x": 0.5, "y": 0}}, ValueError, "'x' cannot be 0.5"),
        ({"feasible_point": [{"x": 0, "y": 0}] * 2}, ValueError, "one sample, not 2"),
        ({"real_step": {"x": 1}}, ValueError, "'x', which is not a REAL"),
        ({"unbalanced": "yes"}, TypeError, "unbalanced"),
        ({"max_terms": 0}, ValueError, "max_terms"),
    ],
)
def test_bad_options_are_named(converter, options, error, message):
    with pytest.raises(error, match=message):
        converter(model_of(-x * y, x + y <= 6, soft=[(x <= 2, 1, "linear")]), **options)


@both
@pytest.mark.parametrize(
    ("cqm", "error", "message"),
    [
        (model_of(math.nan * x), ValueError, "objective.*nan.*'x'"),
        (model_of(x, x + math.inf * y <= 1), ValueError, "'c0'.*inf.*'y'"),
        (model_of(x, x + y <= math.nan), ValueError, "'c0'"),
        (model_of(x, x + y >= 11), InfeasibleError, "'c0' cannot hold"),
        (model_of(x, x + y >= 7, x + y <= 6), InfeasibleError, "'c0', 'c1'"),
        (model_of(x, 2 * sum(integers("xyz", 5)) == 15), InfeasibleError, "'c0' cannot hold"),
        (model_of(dimod.Integer("free") + x, x <= 3), ValueError, "'free' has no finite upper"),
        (model_of(dimod.Real("r", upper_bound=1)), ValueError, "'r' is REAL.*real_step"),
        (dimod.BQM("BINARY"), TypeError, "cqm must be a ConstrainedQuadraticModel"),
    ],
)
def test_bad_models_are_named(converter, cqm, error, message):
    with pytest.raises(error, match=message):
        converter(cqm)


@both
def test_an_empty_domain_is_named(converter):
    # dimod checks the bounds that are set, but not those in a file.
    cqm = dimod.lp.loads("Minimize\n x\nBounds\n 1.2 <= x <= 1.8\nGeneral\n x\nEnd\n")
    with pytest.raises(ValueError, match="'x' has no value"):
        converter(cqm)


def test_arguments_of_the_wrong_kind():
    with pytest.raises(TypeError, match="device must be a Device"):
        cqm_to_quio(model_of(x), device="dirac-3")
    with pytest.raises(TypeError, match="dqim must be"):
        dqim_to_bqm(model_of(x))
    with pytest.raises(ValueError, match="variable 'x' a digit of more than two levels"):
        cqm_to_qubo(model_of(x), encoding="native")


@both
def test_an_empty_model_has_one_empty_solution(converter):
    model, invert = converter(dimod.ConstrainedQuadraticModel())
    assert (model.num_variables, model.offset, invert.is_exact) == (0, 0, True)
    assert invert({}) == invert.encode({}) == invert.penalties == {}
    nothing = dimod.ExactSolver().sample(dimod.BQM("BINARY"))
    assert invert.sampleset(nothing).record.is_feasible.tolist() == [True]


@both
def test_fixed_variables_leave_only_an_offset(converter):
    u, v = integers("uv", -3, -3)
    model, invert = converter(model_of(u * v + 1, u + v <= 0, soft=[(u >= 0, 2, "linear")]))
    assert (model.num_variables, model.offset, invert({})) == (0, 16, {"u": -3, "v": -3})


@pytest.mark.parametrize("encoding", ["binary", "one-hot", "native"])
def test_a_constant_objective_leaves_the_feasible_points(encoding):
    assert_solves(model_of(0 * x + 7, x + 2 * y == 7), encoding)


@both
def test_rows_without_variables(converter):
    cqm = model_of(x)
    cqm.add_constraint_from_iterable([], "<=", 1, label="true")
    cqm.add_constraint_from_iterable([], ">=", 2, label="priced", weight=3)
    model, invert = converter(cqm)
    assert ground_states(model).first.energy == 6
    assert invert.penalties == {"true": 0, "priced": 3}
    cqm.add_constraint_from_iterable([], "==", 1, label="false")
    with pytest.raises(InfeasibleError, match="'false' cannot hold"):
        converter(cqm)


@both
@pytest.mark.parametrize("upper", [None, 1e10, 1e15])
def test_missing_bounds_follow_from_the_constraints(converter, upper):
    u, v = integers("uv", upper)
    model, invert = converter(model_of(-u * v, u + v <= 4))
    assert invert(ground_states(model).first.sample) == {"u": 2, "v": 2}


@pytest.mark.parametrize("encoding", ["binary", "native"])
@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (1, 9), (-1.5, 2.5), (0, 8), (9000, 9004)])
@pytest.mark.parametrize("sign", [1, -1])
def test_both_ends_of_any_bounds_are_reached(encoding, lower, upper, sign):
    (u,) = integers("u", upper, lower)
    assert_solves(model_of(sign * u), encoding)


@pytest.mark.parametrize("encoding", ["binary", "native"])
def test_the_fractional_row_that_dimod_mistranslates(encoding):
    a, b = dimod.Binaries("ab")
    model, invert = assert_solves(model_of(-a - 2 * b, 0.3 * a + 0.4 * b <= 0.5), encoding)
    assert invert(ground_states(model).first.sample) == {"a": 0, "b": 1}


@both
def test_a_range_that_float64_cannot_count_is_refused(converter):
    r, (u, v) = dimod.Real("r", upper_bound=1e9), integers("uv", 9e9)
    for step in 1e-8, 1e-12:
        with pytest.raises(SizeLimitError, match=r"variable 'r' takes .* real_step"):
            converter(model_of(-r), real_step=step)
    with pytest.raises(SizeLimitError, match="the slack of 'c0' takes"):
        converter(model_of(-u, u * v + u <= 5e19))
    with pytest.raises(SizeLimitError, match="variable 0 takes"):
        dqim_to_bqm(DQIM.from_arrays([0], [[0]], 0, 2 - 2**53, 2**53 - 2))


@both
def test_a_grid_that_misses_the_feasible_points_is_blamed(converter):
    r, s = (dimod.Real(v, upper_bound=1) for v in "rs")
    for rows in [r == 0.35], [r >= 0.31, r <= 0.39], [r + s == 0.35]:
        with pytest.raises(InfeasibleError, match=r"'c0'.*real_step"):
            converter(model_of(r + s, *rows), real_step=0.1)
        assert converter(model_of(r + s, *rows), real_step=0.05)[1].is_exact


@pytest.mark.parametrize("lower", [0, 1e3, 1e7, -1e8, 1e9])
@pytest.mark.parametrize("steps", range(1, 10))
def test_a_grid_keeps_its_last_point_far_from_zero(lower, steps):
    upper = lower + steps / 10
    r = dimod.Real("r", lower_bound=lower, upper_bound=upper)
    dqim, invert = cqm_to_quio(model_of(0 * r), real_step=0.1)
    assert dqim.total_levels == steps + 1
    assert upper - 1e-6 < invert({("r", 0): steps})["r"] <= upper


@both
def test_unbalanced_may_be_a_numpy_bool(converter):
    cqm = model_of(-x * y, x + y <= 6)
    for flag in np.array([False, True]):
        assert converter(cqm, unbalanced=flag)[0] == converter(cqm, unbalanced=bool(flag))[0]
