"""Diving alone, judged by dimod and SCIP."""

import math

import dimod
import numpy as np
import pytest

from dimod_qudit.search.workers.diving.worker import Diving
from tests.search.workers.turns import applying, best_of, proven, searching


def crews(seed, flights=24, pairings=300):
    """Set partitioning with weighted rows, beside a budget and a continuous cost."""
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    columns = [[flight] for flight in range(flights)]
    columns += [rng.choice(flights, 4, replace=False) for _ in range(pairings)]
    cqm.add_variables("BINARY", len(columns))
    cqm.add_variable("REAL", "overtime")
    cqm.set_objective([*enumerate(rng.integers(30, 40, len(columns)).tolist()), ("overtime", 0.7)])
    for flight in range(flights):
        scale = float(rng.choice([-2.5, 0.1, 3]))
        cqm.add_constraint(
            [(v, scale) for v, own in enumerate(columns) if flight in own], "==", scale
        )
    hours = enumerate(rng.integers(1, 9, len(columns)).tolist())
    cqm.add_constraint([*hours, ("overtime", -1)], "<=", 12.5)
    return cqm


@pytest.mark.parametrize("seed", range(3))
def test_one_turn_partitions_a_set_at_a_fair_cost(seed):
    cqm = crews(seed, flights=12, pairings=100)
    least = proven(cqm)
    assert least - 1e-6 <= best_of(cqm, "diving", 1) < 2.5 * least


@pytest.mark.parametrize(("length", "has_whole_point"), [(40, True), (41, False)])
def test_a_dive_offers_a_point_just_if_there_is_a_whole_one(length, has_whole_point):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(np.arange(1, length + 1), {}, 0, "BINARY"))
    for v in range(length):  # Only halves satisfy an odd cycle.
        cqm.add_constraint([(v, 1), ((v + 1) % length, 1)], "==", 1)
    with searching(cqm) as (_, scheduler, crew):
        crew.take_turn(math.inf, "diving")
    violations = {solution.violation for solution in scheduler.pool.members}
    assert violations == ({0} if has_whole_point else set())


def test_it_leaves_the_time_to_others_once_a_point_is_feasible():
    cqm = crews(0)
    with searching(cqm) as (_, scheduler, crew):
        scheduler.problem.clock.postpone(-1)
        worker = Diving(scheduler.problem)
        assert worker.is_ready(scheduler.pool)
        crew.take_turn(math.inf, "diving")
        assert not worker.is_ready(scheduler.pool)


def test_it_leaves_products_alone():
    cqm = crews(0)
    cqm.objective.add_quadratic(0, 1, 1)
    assert "diving" not in applying(cqm)
