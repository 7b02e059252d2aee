import itertools
import math
from dataclasses import replace

import dimod
import numpy as np
import pytest

from dimod_qudit.program import read
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.propagation.propagator import Propagator
from tests.search.workers.turns import best_of, proven


def test_one_relaxation_gives_a_near_optimal_assignment():
    rng, cqm = np.random.default_rng(0), dimod.CQM()
    costs, sizes = rng.integers(10, 50, (2, 4, 120)).tolist()
    cqm.add_variables("BINARY", itertools.product(range(4), range(120)))
    cqm.set_objective((bit, costs[bit[0]][bit[1]]) for bit in cqm.variables)
    for job in range(120):
        cqm.add_constraint([((agent, job), 1) for agent in range(4)], "==", 1)
    for agent in range(4):
        cqm.add_constraint(
            [((agent, job), size) for job, size in enumerate(sizes[agent])], "<=", 900
        )
    assert (
        best_of(cqm, "fix and propagate", 2)
        > 1.03 * proven(cqm)
        > best_of(cqm, "fix and propagate", 10)
    )


def test_flows_are_left_to_highs():
    """One arc leaves and enters each node, and six units must get from the first to the others."""
    pairs, cqm = list(itertools.permutations(range(4), 2)), dimod.CQM()
    cqm.add_variables("BINARY", pairs)
    cqm.add_variables("INTEGER", [("flow", *pair) for pair in pairs], upper_bound=1000)
    for pair in pairs:
        cqm.add_constraint([(("flow", *pair), 1), (pair, -1000)], "<=", 0)
    for v in range(4):
        for end in range(2):
            cqm.add_constraint([(pair, 1) for pair in pairs if pair[end] == v], "==", 2)
        net = [(("flow", *pair), 1 if pair[1] == v else -1) for pair in pairs if v in pair]
        cqm.add_constraint(net, "==", 200 if v else -600)
    assert best_of(cqm, "fix and propagate", 1) < math.inf


@pytest.mark.parametrize("seed", range(20))
def test_what_equalities_determine_follows_from_any_guess(seed):
    """Each variable but the first two is a sum of two earlier ones; some have no bounds."""
    rng, cqm, values = np.random.default_rng(seed), dimod.CQM(), [3, 1]
    for v in range(9):
        reach = rng.choice([1e5, 1e15])
        cqm.add_variable(rng.choice(["INTEGER", "REAL"]), v, lower_bound=-reach, upper_bound=reach)
        if v > 1:
            (i, j), (a, b) = rng.choice(v, 2, replace=False).tolist(), rng.choice([-2, -1, 1, 2], 2)
            cqm.add_constraint([(i, a), (j, b), (v, -1)], "==", 0)
            values.append(a * values[i] + b * values[j])
    assert Propagator(Linear.of(read(cqm))).completed([0, 1], [3, 1]) == pytest.approx(values)


@pytest.mark.parametrize("seed", range(4))
def test_start_bits_are_set_earliest_first_in_any_order_of_the_variables(seed):
    """One machine does all tasks, so a schedule without a pause is optimal."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    takes, times = rng.integers(1, 6, 9).tolist(), range(70)
    bits = list(itertools.product(range(9), times))
    cqm.add_variables("BINARY", [bits[k] for k in rng.permutation(len(bits))])
    cqm.set_objective(dimod.Integer("end", upper_bound=80))
    for j, length in enumerate(takes):
        cqm.add_constraint([((j, t), 1) for t in times], "==", 1)
        scale = rng.choice([-1, 1]) * rng.integers(1, 4)
        terms = [("end", scale), *(((j, t), -t * scale) for t in times)]
        cqm.add_constraint(terms, ">=" if scale > 0 else "<=", length * scale)
    for now in times:
        cqm.add_constraint([((j, t), 1) for j, t in bits if 0 <= now - t < takes[j]], "<=", 1)
    assert best_of(cqm, "fix and propagate", 3) <= sum(takes) + 2


@pytest.mark.parametrize("seed", range(10))
def test_bounds_that_chase_each_other_stay_finite(seed):
    """Each variable must exceed a multiple of the one before, in a ring."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    for v in range(4):
        cqm.add_variable(rng.choice(["INTEGER", "REAL"]), v)
    for v in range(4):
        cqm.add_constraint([(v, 1), ((v - 1) % 4, -rng.uniform(50, 900))], ">=", 1)
    program = replace(read(cqm), upper=np.full(4, math.inf))
    assert abs(Propagator(Linear.of(program)).rounded(np.ones(4), np.arange(4))).max() < 1e16
