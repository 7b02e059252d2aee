"""Loose rows must not hide the structure of the rest, and rows that bind must still hold."""

import math

import dimod
import numpy as np
import pytest

from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.workers.lazy.worker import LazyRows
from tests.search.workers.turns import applying, best_of, proven, searching


def independent_set(seed, size=40):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(-rng.integers(1, 9, size), {}, 0, "BINARY"))
    for _ in range(3 * size):
        cqm.add_constraint([(v, 1) for v in rng.choice(size, 2, replace=False).tolist()], "<=", 1)
    return cqm


@pytest.mark.parametrize(("seed", "count"), [(0, 5), (1, 17), (2, 200)])
def test_conflicts_are_folded_despite_any_number_of_loose_rows(seed, count):
    cqm = independent_set(seed)
    assert LazyRows.name not in applying(cqm)
    for members in np.random.default_rng(seed).random((count, 40)).argsort()[:, :30].tolist():
        cqm.add_constraint([(v, (-1) ** k) for k, v in enumerate(members)], "<=", 12)
    with searching(cqm) as (_, scheduler, _):
        assert not scheduler.problem.shared(Engine).is_free
        assert LazyRows.variant(scheduler.problem).problem.shared(Engine).is_free
    assert best_of(cqm, LazyRows.name, 15) == proven(cqm)


def test_it_retires_if_a_row_that_looks_loose_binds():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(-np.arange(1.0, 41), {(0, 1): 1}, 0, "BINARY"))
    cqm.add_constraint([(v, 1) for v in range(40)], "<=", 30)
    with searching(cqm, [np.zeros(40)]) as (_, scheduler, crew):
        for _ in range(6):
            crew.take_turn(math.inf, LazyRows.name)
        assert scheduler.pool.best.point.sum() <= 30
        assert not crew._workers[LazyRows.name].is_ready(scheduler.pool)


@pytest.mark.parametrize("factor", [-1, 2.5, -0.1])
def test_groups_are_found_at_any_scale_and_sign(factor):
    cqm = dimod.CQM.from_bqm(dimod.generators.gnp_random_bqm(12, 0.6, "BINARY", random_state=0))
    for first in 0, 4, 8:
        cqm.add_constraint([(v, factor) for v in range(first, first + 4)], "==", factor)
    with searching(cqm) as (_, scheduler, _):
        assert scheduler.problem.shared(Engine).is_free
