"""Annealing with multipliers, against SCIP and planted answers."""

import itertools

import dimod
import numpy as np
import pytest

from tests.search import penalty_models as models
from tests.search.workers.turns import applying, best_of, proven

NAME = "annealing with multipliers"


def planted_partition(size, parts, sense):
    """Each part is a connected ring with chords, and no edge leaves it. A kept edge gains 1."""
    rng, side = np.random.default_rng(0), size // parts
    edges = [(v, v - v % side + (v + step) % side) for v in range(size) for step in (1, 3, 7)]
    edges = rng.permutation(size)[np.array(edges)].tolist()
    kept = {((u, c), (v, c)): -1 for u, v in edges for c in range(parts)}
    kept |= {((v, 0), (v, 1)): 5 for v in range(size)}  # never both set
    rows = models.lines(size, parts)
    rows[size:] = [(terms, sense, side) for terms, _, _ in rows[size:]]
    return models.model({}, kept, rows), -len(edges)


@pytest.mark.parametrize("sense", ["==", "<="])
def test_a_planted_partition_is_found(sense):
    cqm, lowest = planted_partition(90, 3, sense)
    assert best_of(models.disguised(cqm, np.random.default_rng(0)), NAME, 10) == lowest


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_count_is_met_exactly(seed):
    rng = np.random.default_rng(seed)
    bqm = dimod.BQM(np.triu(rng.integers(-9, 30, (16, 16))), "BINARY")
    cqm = dimod.CQM.from_bqm(bqm)
    cqm.add_constraint([(v, 1) for v in range(16)], "==", 6)
    points = [np.isin(range(16), some) for some in itertools.combinations(range(16), 6)]
    assert best_of(cqm, NAME, 6) == bqm.energies((np.array(points, np.int8), range(16))).min()


@pytest.mark.parametrize("choice", ["==", "<="])
@pytest.mark.parametrize("weight", [None, 0.3])
def test_a_row_may_hold_several_bits_of_a_group(choice, weight):
    rng = np.random.default_rng(0)
    gains = dict(np.ndenumerate(-rng.integers(1, 40, (12, 4))))
    cqm = models.model(gains, {}, models.lines(12, 4, choice)[:12])
    cqm.add_variable("INTEGER", "rented", upper_bound=5)
    cqm.objective.set_linear("rented", 4)
    sizes = [(v, rng.integers(5, 30)) for v in gains]
    cqm.add_constraint([*sizes, ("rented", -5)], "<=", 130, weight=weight)
    assert best_of(cqm, NAME, 12) == pytest.approx(proven(cqm))


def test_an_equality_with_weights_is_left_to_others():
    assert NAME not in applying(models.knapsack(np.random.default_rng(0), 30, sense="=="))
