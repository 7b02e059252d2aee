"""Every encoding crossed with every feature, against brute force."""

import copy
import itertools

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.convert import Device, cqm_to_qubo, cqm_to_quio, dqim_to_bqm, dqim_to_quio
from tests import strategies
from tests.convert.oracle import (
    BITS,
    ENCODINGS,
    MOST_STATES,
    assert_encodes,
    assert_exact,
    assert_solves,
    convert,
    ground_states,
    integers,
    model_of,
    num_states,
)

EXAMPLES = 12

(x, y), (n,), (fixed,) = integers("xy", 3), integers("n", 1, -2), integers("f", 2, 2)
(a, b, c), (s, t) = dimod.Binaries("abc"), dimod.Spins("st")
(p, q) = integers("pq", 2)


def _discrete():
    cqm = model_of(a + 2 * b + 3 * c - x * b - 2 * x * c, x + 2 * c <= 3)
    cqm.add_discrete("abc", label="choice")
    return cqm


# In each of these the constraints bind, and every encoding is small enough to enumerate.
SHOWCASES = {
    "at most": model_of(-x * y - x, x + y <= 4),
    "at least": model_of(x * x + 2 * y, 2 * x + y >= 4),
    "equality": model_of(-x * y - 3 * y, 2 * x + 4 * y == 10),
    "ranged": model_of(x * y - 2 * x - y, x - y <= 1, y - x <= 1),
    "negative": model_of(n * x + n, x - n <= 3),
    "fixed": model_of(-fixed * x - y * y, x + y + fixed <= 6),
    "spins": model_of(s * t - s * x - t, x + s + t <= 2),
    "fractions": model_of(-0.7 * x * y - 0.1 * x, 0.1 * x + 0.2 * y <= 0.6),
    "thirds": model_of(-x * y - y, x / 3 + y / 3 <= 1),
    "soft linear": model_of(-3 * x - y, soft=[(x + y <= 4, 2, "linear")]),
    "soft equality": model_of(-3 * x + 3 * a, soft=[(x + a == 2, 1.5, "linear")]),
    "soft quadratic": model_of(-2 * (a + b + c), soft=[(a + b + 2 * c <= 2, 0.8, "quadratic")]),
    "soft and hard": model_of(x + y, x + y <= 3, soft=[(x + a >= 3, 9, "linear")]),
    "discrete": _discrete(),
    "product": model_of(-3 * p - q, p * q <= 2),
    "square": model_of(-n + 2 * a, n * n + a == 1),
    "soft product": model_of(-2 * p - 3 * a, soft=[(p * a <= 1, 2.5, "linear")]),
}
FEATURES = ["negative", "fixed", "spins", "binaries", "fractional", "soft", "quadratic", "discrete"]


def check(cqm, truth, encoding, **options):
    """Brute force the conversion, with short slacks if need be; else only its feasible points."""
    model, invert = convert(cqm, encoding, **options)
    if num_states(model) > MOST_STATES:
        model, invert = convert(cqm, encoding, **options | {"slack_encoding": "binary"})
    if num_states(model) <= MOST_STATES:
        assert_exact(model, invert, truth)
    worst = truth.record.energy[truth.record.is_feasible].max()
    row = np.argmax(truth.record.is_feasible & (truth.record.energy == worst))
    point = dict(zip(truth.variables, truth.record.sample[row].tolist(), strict=True))
    assert_encodes(model, invert, point, worst)
    return invert


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
@pytest.mark.parametrize("name", SHOWCASES)
def test_ground_states_are_the_optima(name, encoding):
    assert_solves(SHOWCASES[name], encoding)


@pytest.mark.parametrize("feature", [*FEATURES, "all"])
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_random_models_with_each_feature(feature, data):
    flags = dict.fromkeys(FEATURES if feature == "all" else [feature], True)
    cqm = data.draw(strategies.cqms(**flags, max_variables=3))
    before, truth = copy.deepcopy(cqm), strategies.evaluate(cqm)
    for encoding in data.draw(st.permutations(ENCODINGS))[:2]:
        check(cqm, truth, encoding)
    assert cqm.is_equal(before)
    assert all(strategies.values(cqm, v) == strategies.values(before, v) for v in cqm.variables)


@settings(max_examples=3 * EXAMPLES)
@given(strategies.any_cqms(), st.sampled_from(ENCODINGS), st.data())
def test_each_proven_rule_is_exact_and_no_larger_than_the_last(cqm, encoding, data):
    truth = strategies.evaluate(cqm)
    feasible = truth.filter(lambda row: row.is_feasible)
    point = dict(feasible.samples()[data.draw(st.integers(0, len(feasible) - 1))])
    by_range, default, informed = (
        check(cqm, truth, encoding, slack_encoding="binary", **options).penalties
        for options in ({"lagrange_multiplier": "range"}, {}, {"feasible_point": point})
    )
    assert all(0 <= informed[c] <= default[c] <= by_range[c] for c in cqm.constraints)


@settings(max_examples=3 * EXAMPLES)
@given(strategies.any_cqms(max_variables=3), st.data())
def test_a_user_weight_is_called_exact_only_if_it_is(cqm, data):
    hard = [label for label, row in cqm.constraints.items() if not row.lhs.is_soft()]
    weights = {label: data.draw(st.sampled_from([0, 0.5, 1, 2, 3, 5, 8, 20])) for label in hard}
    model, invert = cqm_to_quio(cqm, weights)
    assert all(invert.penalties[label] >= weights[label] for label in hard)
    if invert.is_exact and num_states(model) <= MOST_STATES:
        assert_exact(model, invert, strategies.evaluate(cqm))


@settings(max_examples=3 * EXAMPLES)
@given(strategies.any_cqms(max_variables=3), st.data())
def test_encodings_by_variable_and_by_constraint(cqm, data):
    encoding = {v: data.draw(st.sampled_from(ENCODINGS)) for v in cqm.variables}
    short = st.sampled_from(["binary", "native", "arithmetic", "fewest-levels"])
    slack_encoding = {label: data.draw(short) for label in cqm.constraints}
    check(cqm, strategies.evaluate(cqm), encoding, slack_encoding=slack_encoding)


@settings(max_examples=3 * EXAMPLES)
@given(strategies.any_cqms(max_variables=3, max_levels=6), st.integers(2, 6))
def test_planned_models_are_exact_and_fit(cqm, cap):
    device = Device("small", levels_per_variable=cap)
    check(cqm, strategies.evaluate(cqm), "native", device=device)
    dqim, _ = cqm_to_quio(cqm, device=device)
    assert all(dqim.num_levels(v) <= cap for v in dqim.variables)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
@pytest.mark.parametrize("real_step", [0.25, {"r": 0.3}])
def test_real_variables_take_the_best_point_of_their_grid(encoding, real_step):
    r = dimod.Real("r", lower_bound=-0.5, upper_bound=0.5)
    cqm = model_of(-3 * r - p, r + 0.5 * p <= 1, soft=[(r <= 0, 1, "linear")])
    grid = np.arange(-0.5, 0.51, 0.25 if real_step == 0.25 else 0.3)
    points = [{"r": u, "p": v} for u, v in itertools.product(grid, range(3))]
    model, invert = convert(cqm, encoding, real_step=real_step, slack_encoding="binary")
    assert_exact(model, invert, strategies.evaluate(cqm, points))
    assert list(map(type, invert(ground_states(model).first.sample).values())) == [float, int]


@settings(max_examples=EXAMPLES)
@given(strategies.dqims(max_variables=3))
def test_an_integer_model_alone_keeps_its_minimum(dqim):
    best = dqim.energies(strategies.points(dqim)).min()
    for encoding in ENCODINGS:
        model, invert = (dqim_to_bqm if encoding in BITS else dqim_to_quio)(dqim, encoding)
        ground = ground_states(model)
        assert invert.is_exact
        assert np.allclose([ground.record.energy, invert.sampleset(ground).record.energy], best)


@settings(max_examples=3 * EXAMPLES)
@given(strategies.any_cqms(max_variables=3), st.sampled_from(["one-hot", "domain-wall"]), st.data())
def test_invalid_words_lose_under_inexact_penalties_too(cqm, encoding, data):
    options = data.draw(st.sampled_from([{"unbalanced": True}, {"lagrange_multiplier": 0.1}]))
    bqm, invert = cqm_to_qubo(cqm, encoding=encoding, slack_encoding="binary", **options)
    if num_states(bqm) <= MOST_STATES:
        assert np.all(invert.sampleset(ground_states(bqm)).data_vectors.get("is_valid", True))
