from collections import Counter

import numpy as np
import pytest

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.scheduler import Bandit
from dimod_qudit.search.stopping import Clock
from tests.search.workers.lns.test_worker import cover
from tests.search.workers.turns import searching


def test_the_pool_keeps_the_best_distinct_points_with_feasible_ones_first():
    pool = SolutionPool(3)
    offers = [(2, -9, 0), (1, 5, 1), (0, 7, 2), (0, 7, 2), (0, 7, 3), (0, 6, 4)]
    better = [pool.offer(Solution(miss, energy, np.array([x]))) for miss, energy, x in offers]
    assert better == [True, True, True, False, False, True]
    assert [found.point[0] for found in pool.members] == [4, 3, 2]


def test_time_goes_to_the_arm_that_pays_and_none_starves():
    bandit, turns = Bandit(dict.fromkeys("abc", 1.0)), Counter()
    for _ in range(1000):
        turns[arm := bandit.choose("abc")] += 1
        bandit.learn(arm, 1.0, success=float(arm == "b"))
    assert turns["b"] > 800
    assert min(turns.values()) > 20


def test_a_failed_job_stops_the_others():
    clock = Clock(float("inf"))

    def waiting():
        while not clock.is_over:
            pass

    with pytest.raises(ZeroDivisionError):
        clock.run([waiting, lambda: 1 / 0], lambda: None)


def test_annealing_has_a_turn_before_any_search_that_waits_for_a_process():
    with searching(cover(0), [[1] * 60]) as (_, scheduler, _):
        names = ["annealing", *(worker.name for worker in scheduler.workers if worker.needs_highs)]
        assert len(names) > 1
        assert scheduler.bandit.choose(names) == "annealing"
