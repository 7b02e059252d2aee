"""Each neighbourhood alone, from a poor point, against SCIP."""

import math

import dimod
import numpy as np
import pytest

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.workers.lns.neighbourhoods import Connected
from dimod_qudit.search.workers.lns.worker import StartingPoints
from tests.search.workers.turns import best_of, proven, searching

NAMES = "RINS", "connected neighbourhood", "exchange neighbourhood", "crossover"


def cover(seed, size=60):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(rng.integers(5, 50, size), {}, 0, "BINARY"))
    for _ in range(size // 2):
        members = rng.choice(size, 6, replace=False).tolist()
        cqm.add_constraint([(v, int(rng.integers(1, 9))) for v in members], ">=", 6)
    return cqm


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("start", [0, 1], ids=["from a miss", "from a dear point"])
@pytest.mark.slow
def test_a_neighbourhood_reaches_the_optimum(name, start):
    cqm = cover(start)
    assert best_of(cqm, name, 30, [[start] * 60]) == proven(cqm)


def test_a_connected_neighbourhood_is_one_stretch_of_a_path():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(np.ones(2000), {}, 0, "BINARY"))
    for v in range(1999):
        cqm.add_constraint([(v, 1), (v + 1, 1)], ">=", 1)
    with searching(cqm, [np.ones(2000)]) as (_, scheduler, _):
        neighbourhood, pool = Connected(scheduler.problem), scheduler.pool
        neighbourhood.share = 0.02
        for seed in range(20):
            freed, _ = neighbourhood.choose(pool.best, pool, np.random.default_rng(seed))
            assert len(set(freed)) == 40
            assert (np.diff(np.sort(freed)) > 1).sum() <= 2  # It grows from up to three places.


def test_a_stalled_walk_also_starts_from_other_regions():
    pool, rng, walk = SolutionPool(), np.random.default_rng(0), StartingPoints(None)
    best, near, far = (
        np.repeat([1.0, 0], 20),
        np.repeat([1.0, 0], [21, 19]),
        np.repeat([0.0, 1], 20),
    )
    for energy, point in enumerate([best, near, far]):
        pool.offer(Solution(0, energy, point))
    energies = [walk.base(pool, rng).energy for _ in range(40)]
    assert set(energies[:10]) == {0}
    assert set(energies) == {0, 2}


@pytest.mark.parametrize(("other", "expected"), [([1, 1, 0, 1], 2), ([1, 0, 1, 1], 3)])
def test_a_gain_of_another_thread_is_joined_with_ours_if_both_fit(monkeypatch, other, expected):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM([1.0, 1, 1, 1], {}, 0, "BINARY"))
    for pair in (0, 1), (2, 3), (1, 3):
        cqm.add_constraint([(v, 1) for v in pair], ">=", 1)
    with searching(cqm, [np.ones(4)]) as (_, scheduler, crew):
        problem, pool = scheduler.problem, scheduler.pool

        def choose(self, base, pool, rng):
            pool.offer(problem.evaluate(np.array(other, float)))
            return np.array([0]), base.point

        monkeypatch.setattr(Connected, "choose", choose)
        crew.take_turn(math.inf, Connected.name)
        assert pool.energy * problem.unit == expected
