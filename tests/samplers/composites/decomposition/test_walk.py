import numpy as np
import scipy.sparse as sp

from dimod_qudit.samplers.composites.decomposition.walk import IteratedLocalSearch

SIZE = 400
FLIPS = sp.csr_array(np.eye(SIZE))


def paying(walk, costs, seed=0):
    bonus = walk.kick(costs, walk.novelty(FLIPS), 1, np.random.default_rng(seed))
    return np.flatnonzero(bonus > costs)


def test_a_descent_is_over_only_when_no_move_pays_or_the_child_misses_those_that_do():
    walk = IteratedLocalSearch.at(np.zeros(3))
    assert walk.has_settled(np.array([0, 1, 2]), 3)
    assert not walk.has_settled(np.array([-1, 1, 2]), 3)
    walk.is_stuck = True
    assert walk.has_settled(np.array([-1, 1, 2]), 3)


def test_a_kick_makes_a_few_cheap_moves_pay_and_a_hotter_one_more():
    costs = np.arange(1.0, SIZE + 1)
    cool, hot = (paying(IteratedLocalSearch.at(np.zeros(SIZE), heat), costs) for heat in (1, 4))
    assert 0 < len(cool) < len(hot) < SIZE / 2
    assert cool.max() < SIZE / 8


def test_a_kick_spares_the_variables_that_have_just_changed():
    walk, costs = IteratedLocalSearch.at(np.zeros(SIZE)), np.ones(SIZE)
    walk.step_to(np.arange(SIZE) % 2.0)
    kicked = paying(walk, costs)
    assert len(kicked) and not (kicked % 2).any()
