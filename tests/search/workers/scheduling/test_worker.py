"""Schedules in many forms, against SCIP."""

import itertools

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.search.workers.scheduling.worker import Scheduling
from tests.search.workers.turns import applying, best_of, proven, searching


def job_shop(seed, form, kind=dimod.Integer, jobs=4, machines=3, is_flow=False):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    length = rng.integers(1, 9, (jobs, machines)).tolist()
    horizon = int(np.sum(length))
    end = kind("end", upper_bound=horizon)
    start = [[kind((j, m), upper_bound=horizon) for m in range(machines)] for j in range(jobs)]
    cqm.set_objective(end)
    for j in range(jobs):
        route = list(range(machines)) if is_flow else rng.permutation(machines).tolist()
        for m, following in zip(route, [*(start[j][m] for m in route[1:]), end], strict=True):
            cqm.add_constraint(following - start[j][m] >= length[j][m])
    for (j, k), m in itertools.product(itertools.combinations(range(jobs), 2), range(machines)):
        a, b, p, q = start[j][m], start[k][m], length[j][m], length[k][m]
        y = dimod.Binary(("before", j, k) if form == "shared bits" else (j, k, m))
        if form == "products":
            cqm.add_constraint(a - b + (q - p) * y + 2 * y * (b - a) >= q)
        else:
            cqm.add_constraint(a - b + horizon * y >= q)
            cqm.add_constraint(b - a + horizon * (1 - y) >= p)
    return cqm


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("form", "kind"), [("big-M", dimod.Integer), ("big-M", dimod.Real), ("products", dimod.Integer)]
)
def test_orders_find_the_shortest_schedule(seed, form, kind):
    expected = proven(job_shop(seed, "big-M"))
    assert best_of(job_shop(seed, form, kind), "scheduling", 10) == pytest.approx(expected)


def with_side(cqm, kind):
    """The same schedule with something that the order of operations does not express."""
    a, b, c = (0, 0), (1, 1), (2, 2)
    bits = [v for v in cqm.variables if cqm.vartype(v) is dimod.BINARY]
    if kind == "delay":
        cqm.add_constraint([(a, 1), (b, 1), (c, 1)], ">=", 70)
    elif kind == "deadline":
        cqm.add_constraint([(a, 1), (b, 2)], "<=", 25)
    elif kind == "longest wait":
        cqm.add_constraint([(a, 1), (b, -1)], "<=", 2)
        cqm.add_constraint([(a, 1), (b, -1)], ">=", -2)
    elif kind == "count of bits":
        cqm.add_constraint([(v, 1) for v in bits], "==", 4)
    elif kind == "soft row":
        cqm.add_constraint([(a, 1), (b, 1)], "<=", 3, weight=0.5)
    elif kind == "costs of bits":
        for k, v in enumerate(bits):
            cqm.objective.add_linear(v, k % 3 - 1)
    elif kind == "outside variable":
        cqm.add_variable("INTEGER", "overtime", upper_bound=90)
        cqm.objective.add_linear("overtime", 2)
        cqm.add_constraint([(a, 1), (b, 1), (c, 1), ("overtime", -1)], "<=", 10)
    return cqm


SIDES = "delay, deadline, longest wait, count of bits, soft row, costs of bits, outside variable"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", SIDES.split(", "))
def test_other_rows_and_costs_are_carried(seed, kind):
    cqm = with_side(job_shop(seed, "big-M"), kind)
    assert best_of(cqm, "scheduling", 24) == pytest.approx(proven(cqm))


@pytest.mark.parametrize("seed", range(3))
def test_scaled_and_negated_rows_are_the_same_schedule(seed):
    plain, rng = job_shop(seed, "big-M"), np.random.default_rng(seed)
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Integer("end", upper_bound=plain.upper_bound("end")))
    for label in rng.permutation(list(plain.constraints)):
        row, factor = plain.constraints[label], rng.uniform(0.01, 100) * rng.choice([-1, 1])
        lhs = dimod.QM()
        lhs.update(row.lhs)
        cqm.add_constraint(factor * lhs, ">=" if factor > 0 else "<=", factor * row.rhs)
    assert best_of(cqm, "scheduling", 10) == proven(plain)


@pytest.mark.parametrize("seed", range(2))
def test_flow_shops_are_searched_by_the_order_of_their_jobs(seed):
    shared, free = (job_shop(seed, form, jobs=6, is_flow=True) for form in ("shared bits", "big-M"))
    expected = proven(shared)
    assert best_of(shared, "scheduling") == best_of(free, "permutation scheduling") == expected
    assert "permutation scheduling" not in applying(job_shop(seed, "big-M", jobs=6, machines=5))


def test_a_poor_schedule_is_improved_from_where_it_is():
    cqm = job_shop(0, "big-M")
    late, expected = job_shop(0, "big-M"), proven(cqm)
    late.add_constraint([("end", 1)], "==", cqm.upper_bound("end"))
    start = dq.SCIPSolver().sample_cqm(late).first.sample
    assert best_of(cqm, "scheduling", 12, [[start[v] for v in cqm.variables]]) == expected


def test_the_walk_along_causes_ends_even_in_a_cycle():
    cqm = job_shop(0, "big-M")
    with searching(cqm) as (_, scheduler, _):
        worker = Scheduling(scheduler.problem)
        tables, lists = worker.structure
        # An infinite cost makes it reject every trial, so that these causes stay.
        times = tables.times.copy()
        times["lower"][0] = np.inf
        worker.structure = tables._replace(times=times, is_chronological=False), lists
        lists.order[:], lists.causes[:] = tables.by_chains, np.roll(np.arange(len(times)), 1)
        worker.run(sweeps=3)
        assert worker.engine.state.totals[0]["work"] > 3 * len(times)
