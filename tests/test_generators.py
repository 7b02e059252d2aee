"""The generators against the paper's formulas, written out."""

import doctest
import itertools

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dimod_qudit import generators
from dimod_qudit.exceptions import InfeasibleError, SizeLimitError
from dimod_qudit.generators import quadratic_facility_location as facility_location
from dimod_qudit.generators import quadratic_inventory as inventory
from dimod_qudit.generators import quadratic_knapsack as knapsack
from dimod_qudit.generators import quadratic_vehicle_routing as routing

seeds = st.integers(0, 2**32)
sizes = st.integers(1, 4)
SMALL = [(facility_location, (2, 2)), (inventory, (2,)), (routing, (3, 3)), (knapsack, (3, 3))]


def points(cqm):
    ranges = [range(int(cqm.lower_bound(v)), int(cqm.upper_bound(v)) + 1) for v in cqm.variables]
    return [dict(zip(cqm.variables, p, strict=True)) for p in itertools.product(*ranges)]


def bounds(cqm):
    return {v: (cqm.lower_bound(v), cqm.upper_bound(v)) for v in cqm.variables}


def vector(point, stem, size):
    return np.array([point[f"{stem}_{i}"] for i in range(size)])


def optimum(cqm):
    return dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible).first


def test_facility_location_is_equations_7_to_13():
    c = np.random.default_rng(0).integers(-9, 9, (2, 2, 2, 2))
    d, capacity, f = np.array([2, 3]), np.array([2, 4]), np.array([7, 11])
    cqm = facility_location(
        2, 2, demands=d, capacities=capacity, opening_costs=f, interactions=c, max_units=2
    )
    assert len(points(cqm)) == 3 * 3 * 4 * 4 * 3 * 3
    for point in points(cqm):
        x = np.array([vector(point, f"flow_{i}", 2) for i in range(2)])
        y = vector(point, "units", 2)
        assert cqm.objective.energy(point) == f @ y + np.einsum("ijkl,ij,kl", c, x, x)
        assert cqm.violations(point) == {
            **{f"demand_{i}": abs(x[i].sum() - d[i]) for i in range(2)},
            **{f"capacity_{j}": x[:, j].sum() - capacity[j] * y[j] for j in range(2)},
            **{f"open_{i}_{j}": x[i, j] - d[i] * y[j] for i in range(2) for j in range(2)},
        }


@pytest.mark.parametrize(("s", "demand"), [(3, 2), (2, 3)])
def test_inventory_is_equations_14_to_19(s, demand):
    h, o, r = np.array([[1, 5], [-2, 3]]), np.array([4, 6]), np.array([20, 0.5])
    cqm = inventory(2, supply=s, demand=demand, holding_costs=h, ordering_costs=o, revenues=r)
    assert list(bounds(cqm).values()) == [(0, s), (0, s), (0, 2), (0, 2)]
    for point in points(cqm):
        x, y = vector(point, "stock", 2), vector(point, "sales", 2)
        assert cqm.objective.energy(point) == x @ h @ x + o @ x - r @ y
        assert cqm.check_feasible(point) == (x.sum() <= s and y.sum() <= demand and all(y <= x))


@pytest.mark.parametrize("lower", [{}, {"lower_bound": 0}])
def test_routing_is_equations_20_to_23(lower):
    d, t = np.array([[1, 5, 0], [-5, 3, 2], [4, 1, -7]]), np.array([4, 6, 1])
    cqm = routing(3, 2, interactions=d, route_costs=t, **lower)
    low = lower.get("lower_bound", 1)
    assert list(bounds(cqm).values()) == [(low, 2)] * 3 + [(low, 3)] * 2
    for point in points(cqm):
        x, y = vector(point, "route", 3), vector(point, "vehicle", 2)
        assert cqm.objective.energy(point) == x @ d @ x + t @ x
        assert cqm.check_feasible(point) == (x.sum() == y.sum())


@given(seeds, st.integers(1, 3), st.integers(1, 3), st.integers(0, 20))
def test_knapsack_is_equations_24_to_26(seed, n, m, capacity):
    rng = np.random.default_rng(seed)
    q, w = rng.integers(-9, 9, (n, n)), rng.integers(0, 9, n)
    cqm = knapsack(n, m, values=q, weights=w, capacity=capacity)
    assert set(bounds(cqm).values()) == {(0, m)}
    for point in points(cqm):
        x = vector(point, "item", n)
        assert cqm.objective.energy(point) == -(x @ q @ x)
        assert cqm.check_feasible(point) == (w @ x <= capacity)


@given(seeds, sizes, sizes, sizes)
def test_drawn_facilities_can_serve_everyone(seed, n, m, max_units):
    cqm = facility_location(n, m, max_units=max_units, seed=seed)
    point = {f"units_{j}": max_units for j in range(m)}
    room = [
        -max_units * cqm.constraints[f"capacity_{j}"].lhs.linear[f"units_{j}"] for j in range(m)
    ]
    for i in range(n):
        left = cqm.constraints[f"demand_{i}"].rhs
        for j in range(m):
            flow = point[f"flow_{i}_{j}"] = min(left, room[j])
            left, room[j] = left - flow, room[j] - flow
    assert cqm.check_feasible(point)


@given(seeds, sizes, sizes)
def test_the_other_problems_are_feasible_and_worth_solving(seed, n, m):
    cqm = routing(n, m, seed=seed)
    assert cqm.check_feasible({v: cqm.upper_bound(v) for v in cqm.variables})
    cqm = inventory(n, seed=seed)
    one_sale = dict.fromkeys(cqm.variables, 0) | {"stock_0": 1, "sales_0": 1}
    assert cqm.check_feasible(one_sale) and cqm.objective.energy(one_sale) < 0
    cqm = knapsack(n + 1, m, seed=seed)
    assert optimum(cqm).energy < 0
    assert not cqm.check_feasible(dict.fromkeys(cqm.variables, m))


def test_routing_optima_are_mostly_not_a_corner():
    best = [optimum(routing(4, 3, seed=seed)).sample for seed in range(10)]
    assert sum(len(set(vector(point, "route", 4))) > 1 for point in best) >= 7


@pytest.mark.parametrize(("generate", "size"), SMALL)
def test_a_seed_fixes_integer_data(generate, size):
    cqm = generate(*size, seed=1)
    assert cqm.is_equal(generate(*size, seed=np.random.default_rng(1)))
    assert not cqm.is_equal(generate(*size, seed=2))
    assert all(
        b % 1 == 0 for b in [*cqm.objective.linear.values(), *cqm.objective.quadratic.values()]
    )


def test_given_data_are_not_changed_and_leave_drawn_data_alone():
    values = np.ones((3, 3))
    cqm = knapsack(3, 2, values=values, seed=5)
    assert (values == 1).all()
    drawn = knapsack(3, 2, seed=5)
    assert cqm.constraints["capacity"].lhs.is_equal(drawn.constraints["capacity"].lhs)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: knapsack(0, 2), ValueError, "num_items"),
        (lambda: knapsack(2, 2.5), TypeError, "upper_bound"),
        (lambda: knapsack(2, 2, seed=-1), ValueError, "seed"),
        (lambda: knapsack(2, 2, capacity=-1), ValueError, "capacity"),
        (lambda: knapsack(2, 2, weights=[1, 2, 3]), ValueError, r"weights must have shape \(2,\)"),
        (lambda: knapsack(2, 2, weights=[1, -2]), ValueError, "weights must hold integers"),
        (lambda: knapsack(2, 2, values=[[1, 2], [3]]), TypeError, "values"),
        (lambda: inventory(1, revenues=[np.nan]), ValueError, "revenues must be finite"),
        (lambda: routing(3, 2, lower_bound=3), ValueError, "lower_bound"),
        (lambda: facility_location(1, 1, demands=[9], capacities=[2]), InfeasibleError, "6 of"),
        (lambda: facility_location(1000, 1000), SizeLimitError, "num_clients"),
        (lambda: inventory(10**9), SizeLimitError, "num_items"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_examples_run():
    failed, attempted = doctest.testmod(generators)
    assert attempted and not failed
