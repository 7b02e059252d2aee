from collections import Counter

import numpy as np
import pytest

from dimod_qudit.samplers.searches.portfolio import Bandit, Clock, Elite, Found


def test_the_elite_keeps_the_best_distinct_points_with_feasible_ones_first():
    elite = Elite(3)
    offers = [(2, -9, 0), (1, 5, 1), (0, 7, 2), (0, 7, 2), (0, 7, 3), (0, 6, 4)]
    better = [elite.offer(Found(miss, energy, np.array([x]))) for miss, energy, x in offers]
    assert better == [True, True, True, False, False, True]
    assert [found.point[0] for found in elite.members] == [4, 3, 2]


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
