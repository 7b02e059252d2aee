"""One-hot groups with capacities, against SCIP."""

import itertools

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from tests.search.workers.turns import best_of, proven

NAME = "group annealing"


def packing(seed, kind, items=14, bins=4):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    pairs, sizes = list(itertools.product(range(items), range(bins))), rng.integers(5, 40, items)
    cqm.add_variables("BINARY", [pairs[k] for k in rng.permutation(len(pairs))])
    for i in range(items):
        cqm.add_constraint(
            [((i, b), 1) for b in range(bins)], "<=" if kind == "choice" else "==", 1
        )
    room = int(sizes.sum() / bins * {"costs": 1.08, "choice": 0.7, "bins": 1.5}.get(kind, 0))
    for b in range(bins):
        load = [((i, b), int(size)) for i, size in enumerate(sizes)]
        if kind == "bins":
            cqm.objective.add_linear(cqm.add_variable("BINARY", b), 1)
            cqm.add_constraint([*load, (b, -room)], "<=", 0)
        elif kind == "makespan":
            cqm.objective.set_linear(cqm.add_variable("INTEGER", "end", upper_bound=1000), 1)
            cqm.add_constraint([*load, ("end", -1)], "<=", 0)
        else:
            cqm.add_constraint(load, "<=", room)
    if kind in ("costs", "choice"):
        sign = 1 if kind == "costs" else -1
        cqm.set_objective([(pair, sign * int(rng.integers(1, 30))) for pair in pairs])
    return cqm


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["costs", "choice", "bins", "makespan"])
def test_the_best_packing_is_found(seed, kind):
    cqm = packing(seed, kind)
    assert best_of(cqm, NAME, 14) == proven(cqm)


@pytest.mark.slow
def test_loads_that_cannot_fit_are_levelled():
    sizes, cqm = np.random.default_rng(0).random(60) * 100, dimod.CQM()
    for i in range(60):
        cqm.add_discrete([(i, b) for b in range(6)])
    for b in range(6):
        cqm.add_constraint([((i, b), sizes[i]) for i in range(60)], "<=", sizes.sum() / 6)
    sample = dq.IntegerAnnealingSampler().sample_cqm(cqm, num_reads=2, seed=0).first.sample
    placed = np.array([[sample[i, b] for b in range(6)] for i in range(60)])
    assert (placed.sum(axis=1) == 1).all()
    assert np.ptp(sizes @ placed) < 2
