"""Every kind of model under fixings and prices, against brute force on the model itself."""

import copy
import itertools

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from tests import strategies

pytestmark = pytest.mark.filterwarnings("ignore:the start was adapted")
PRICES = st.sampled_from([0, 0.3, 1, 4, 50])


def arguments(data, domains, amounts):
    """Fixings, a start that lacks some variables and is out of bounds for others, and prices."""
    fixed, start = {}, {"gone": 1}
    for k, (v, values) in enumerate(domains.items()):
        if data.draw(st.integers(0, 2)) == 0:
            fixed[v] = data.draw(st.sampled_from(values))
        if not k or data.draw(st.integers(0, 3)):
            beyond = [values[0] - 2, values[-1] + 1] * (v in amounts)
            start[v] = data.draw(st.sampled_from(values + beyond))
    penalty = data.draw(PRICES | st.dictionaries(st.sampled_from([*domains, "gone"]), PRICES))
    return {"fixed_variables": fixed, "initial_states": start, "change_penalty": penalty}


def check(data, sample, domains, score, amounts=()):
    """``score`` gives the energies and the feasibility of a list of samples."""
    asked = arguments(data, domains, amounts)
    fixed, start, penalty = asked.values()

    def cost(point):
        return sum(
            (penalty.get(v, 0) if isinstance(penalty, dict) else penalty)
            * (abs(x - start[v]) if v in amounts else x != start[v])
            for v, x in point.items()
            if v in start
        )

    choices = [[fixed[v]] if v in fixed else values for v, values in domains.items()]
    points = [dict(zip(domains, x, strict=True)) for x in itertools.product(*choices)]
    totals = [e + cost(p) for p, e, ok in zip(points, *score(points), strict=True) if ok]

    found = sample(**asked)
    rows = [dict(row) for row in found.samples(sorted_by=None)]
    energies, feasible = score(rows)
    assert list(found.variables) == list(domains)
    assert all(fixed.items() <= row.items() for row in rows)
    assert found.record.energy == pytest.approx(energies)
    assert list(found.data_vectors.get("is_feasible", feasible)) == list(feasible)
    assert found.record.change_cost == pytest.approx(list(map(cost, rows)))
    assert found.info["num_changed"] == sum(x != start.get(v, x) for v, x in rows[0].items())
    if not totals:
        assert found.info["status"].startswith("infeasible")
        return found
    assert found.info["status"].startswith("optimal")
    for best in found.first, next(found.data(sorted_by=None)):
        assert best.energy + cost(best.sample) == pytest.approx(min(totals))
    bounds = [value for name, value in found.info.items() if name.startswith("bound")]
    assert bounds == pytest.approx([min(totals)])
    return found


def check_cqm(data, cqm, sample):
    def score(points):
        record = strategies.evaluate(cqm, points).record
        return record.energy, record.is_feasible

    domains = {v: strategies.values(cqm, v) for v in cqm.variables}
    amounts = [v for v in domains if cqm.vartype(v) is dimod.INTEGER]
    found = check(data, sample, domains, score, amounts)
    assert found.info["constraint_labels"] == list(cqm.constraints)
    # A plain claim must be true of the model without fixings and prices.
    least = strategies.optimum(cqm)
    if found.info["status"] in ("optimal", "infeasible"):
        assert least == (pytest.approx(found.first.energy) if found.first.is_feasible else None)
    assert least is None or found.info.get("bound", least) <= least + 1e-9


def method(name, model):
    return lambda **asked: getattr(dq.LocalHybridSampler(), name)(model, **asked)


def unconstrained(model):
    return lambda points: (model.energies(points), [True] * len(points))


@given(strategies.any_cqms(), st.data())
@settings(max_examples=25)
def test_cqms(cqm, data):
    before = copy.deepcopy(cqm)
    check_cqm(data, cqm, method("sample_cqm", cqm))
    assert cqm.is_equal(before)


@given(strategies.any_cqms(), st.data())
@settings(max_examples=10)
def test_constrained_polynomials(cqm, data):
    model = dq.PolynomialModel.from_cqm(cqm)
    before = model.to_file().read()
    check_cqm(data, cqm, method("sample_poly", model))
    assert model.to_file().read() == before


@given(st.data())
@settings(max_examples=10)
def test_terms_of_higher_degree(data):
    terms = {("x", "x", "y"): 1, ("x", "y", "z", "z"): -0.5, ("z",): 3, ("y", "y"): 2, (): 7}

    def score(points):
        energies = [sum(b * np.prod([p[v] for v in t]) for t, b in terms.items()) for p in points]
        return energies, [True] * len(points)

    def sample(**asked):
        return dq.LocalHybridSampler().sample_poly(terms, bounds=(-1, 2), **asked)

    found = check(data, sample, dict.fromkeys("xyz", [-1, 0, 1, 2]), score, "xyz")  # noqa: RUF024
    assert "constraint_labels" not in found.info


@given(strategies.dqims(), st.data())
@settings(max_examples=15)
def test_integer_models(dqim, data):
    domains, before = {v: strategies.values(dqim, v) for v in dqim.variables}, dqim.copy()
    found = check(data, method("sample_dqim", dqim), domains, unconstrained(dqim), domains)
    assert "is_feasible" not in found.data_vectors and dqim == before


@given(st.sampled_from([dimod.SPIN, dimod.BINARY]), st.integers(0, 99), st.data())
@settings(max_examples=15)
def test_bits_and_spins(vartype, seed, data):
    bqm = dimod.generators.gnp_random_bqm(["z", 3, ("a", 1), 0], 0.7, vartype, random_state=seed)
    domains, before = {v: sorted(vartype.value) for v in bqm.variables}, bqm.copy()
    found = check(data, method("sample", bqm), domains, unconstrained(bqm))
    assert found.vartype is vartype and bqm == before


@given(st.lists(st.integers(1, 3), min_size=3, max_size=3), st.integers(0, 99), st.data())
@settings(max_examples=15)
def test_cases(counts, seed, data):
    dqm, rng = dimod.DQM(), np.random.default_rng(seed)
    for v, count in zip([2, "b", 0], counts, strict=True):
        dqm.set_linear(dqm.add_variable(count, v), rng.normal(size=count))
    for u, v in itertools.combinations(dqm.variables, 2):
        dqm.set_quadratic(u, v, rng.normal(size=(dqm.num_cases(u), dqm.num_cases(v))))
    dqm.offset = 5
    domains = {v: list(range(dqm.num_cases(v))) for v in dqm.variables}
    check(data, method("sample_dqm", dqm), domains, unconstrained(dqm))


@pytest.mark.parametrize(("price", "heat"), [(0.5, 1.5), (3, 4.25)])
def test_a_real_pays_for_each_unit(price, heat):
    x, y, cqm = dimod.Real("heat", upper_bound=9), dimod.Real("y"), dimod.CQM()
    cqm.set_objective(x + y)
    cqm.add_constraint(x + y >= 2)
    asked = {"initial_states": {"heat": 4.25, "y": 0.5}, "change_penalty": price}
    found = dq.LocalHybridSampler().sample_cqm(cqm, fixed_variables={"y": 0.5}, **asked)
    assert found.first.sample == pytest.approx({"heat": heat, "y": 0.5})
    assert found.first.energy == pytest.approx(heat + 0.5)
    assert found.info["change_cost"] == pytest.approx(price * (4.25 - heat))
    assert found.info["num_changed"] == (heat != 4.25)


def test_a_small_move_of_a_large_amount_is_not_free():
    x, cqm = dimod.Real("x", lower_bound=1e7 - 5, upper_bound=1e7 + 5), dimod.CQM()
    cqm.set_objective(x)
    asked = {"initial_states": {"x": 1e7}, "change_penalty": 3, "real_step": 1}
    assert dq.LocalHybridSampler().sample_cqm(cqm, **asked).first.energy == 1e7


def test_fixed_reals_keep_the_tolerance_of_their_rows():
    (x, y, z), cqm = dimod.Reals("xyz"), dimod.CQM()
    cqm.set_objective(z)
    cqm.add_constraint(x - y == 0)
    found = dq.LocalHybridSampler().sample_cqm(cqm, fixed_variables={"x": 1, "y": 1 + 1e-9})
    assert found.info["status"] == "optimal_with_fixings"


def test_a_nearest_miss_keeps_the_fixings_and_the_discrete_constraints():
    cqm = dimod.CQM()
    cqm.add_discrete("abc")
    cqm.add_discrete("def")
    cqm.add_constraint([("b", 9), ("d", 9)], ">=", 18)
    found = dq.LocalHybridSampler().sample_cqm(cqm, fixed_variables={"a": 1, "d": 0})
    assert found.info["status"] == "infeasible_with_fixings"
    for row in found.samples():
        assert [row[v] for v in "abcd"] == [1, 0, 0, 0] and row["e"] + row["f"] == 1
