"""Routes in the forms that people write, against brute force."""

import itertools
import math

import dimod
import numpy as np
import pytest

from tests.search.workers.turns import best_of

SIZE, CAPACITY, VEHICLES = 6, 12, 2
CUSTOMERS, STOPS = range(1, SIZE), range(SIZE)


def instance(seed):
    rng = np.random.default_rng(seed)
    return rng.integers(1, 30, (SIZE, SIZE)).tolist(), [0, *rng.integers(2, 6, SIZE - 1).tolist()]


def routes(seed, form, kind=dimod.Integer):
    (far, need), cqm = instance(seed), dimod.CQM()
    layers = range(VEHICLES if "vehicle" in form else 1)
    pairs = list(itertools.permutations(STOPS, 2))
    x = {(i, j, k): dimod.Binary((i, j, k)) for (i, j), k in itertools.product(pairs, layers)}
    cqm.set_objective(sum(far[i][j] * bit for (i, j, _), bit in x.items()))

    def legs(tail=None, head=None, vehicle=None):
        wanted = tail, head, vehicle
        return sum(
            x[key] for key in x if all(w in (None, k) for w, k in zip(wanted, key, strict=True))
        )

    for j in CUSTOMERS:
        if form == "visits by vehicle":
            visits = list(dimod.Binaries(("visit", j, k) for k in layers))
            cqm.add_constraint(sum(visits) == 1)
            for k in layers:
                cqm.add_constraint(legs(None, j, k) - visits[k] == 0)
                cqm.add_constraint(legs(j, None, k) - visits[k] == 0)
            continue
        cqm.add_constraint(legs(head=j) == 1)
        for k in layers:
            cqm.add_constraint(legs(j, None, k) - (legs(None, j, k) if len(layers) > 1 else 1) == 0)
    for k in layers:
        cqm.add_constraint(legs(0, None, k) <= VEHICLES // len(layers))
    for (i, j), k in itertools.product(itertools.permutations(CUSTOMERS, 2), layers):
        own = k * (form == "loads by vehicle")
        before, after = (
            kind(("load", v, own), lower_bound=need[v], upper_bound=CAPACITY) for v in (i, j)
        )
        if form == "products":
            cqm.add_constraint(x[i, j, k] * (after - before - need[j]) >= 0)
            continue
        lift = (CAPACITY - need[i] - need[j]) * x[j, i, k] * (form == "lifted")
        cqm.add_constraint(after - before + CAPACITY * (1 - x[i, j, k]) - lift >= need[j])
    return cqm


def shortest(seed):
    (far, need), best = instance(seed), math.inf
    for order, cut in itertools.product(itertools.permutations(CUSTOMERS), CUSTOMERS):
        parts = [part for part in (order[:cut], order[cut:]) if part]
        if all(sum(need[j] for j in part) <= CAPACITY for part in parts):
            best = min(
                best, sum(far[i][j] for p in parts for i, j in itertools.pairwise((0, *p, 0)))
            )
    return best


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "form", ["plain", "lifted", "products", "by vehicle", "loads by vehicle", "visits by vehicle"]
)
def test_loads_follow_from_the_legs(seed, form):
    assert best_of(routes(seed, form), "routing", 2) == shortest(seed) < math.inf


def test_loads_may_be_continuous():
    assert best_of(routes(0, "plain", dimod.Real), "routing", 2) == pytest.approx(shortest(0))


def tour(seed, prize):
    """Each leg takes as long as it is far, and each customer has a deadline."""
    far, cqm = instance(seed)[0], dimod.CQM()
    x = {pair: dimod.Binary(pair) for pair in itertools.permutations(STOPS, 2)}
    time = {j: dimod.Integer(j, upper_bound=due(j)) for j in CUSTOMERS}
    cqm.set_objective(sum((far[i][j] - prize * (j > 0)) * bit for (i, j), bit in x.items()))
    for v in STOPS:
        leaving, entering = (sum(x[pair] for pair in x if pair[end] == v) for end in range(2))
        cqm.add_constraint(entering <= 1 if prize and v else entering == 1)
        cqm.add_constraint(leaving - entering == 0)
    for i, j in x:
        if j:
            cqm.add_constraint(time[j] - time.get(i, 0) + 200 * (1 - x[i, j]) >= far[i][j])
    return cqm


def due(j):
    return 75 - 9 * j


@pytest.mark.parametrize("prize", [0, 12])
def test_deadlines_count_and_a_customer_may_be_left_out(prize):
    far, costs = instance(1)[0], []
    for count in CUSTOMERS if prize else [SIZE - 1]:
        for order in itertools.permutations(CUSTOMERS, count):
            times = list(
                itertools.accumulate(far[i][j] for i, j in itertools.pairwise((0, *order, 0)))
            )
            if all(time <= due(j) for time, j in zip(times, order, strict=False)):
                costs.append(times[-1] - prize * count)
    assert best_of(tour(1, prize), "routing", 2) == min(costs)
