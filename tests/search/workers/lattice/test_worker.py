"""Dense equalities, against planted solutions and enumeration."""

import itertools

import dimod
import numpy as np
import pytest

from tests.search.workers.turns import best_of

NAME = "lattice enumeration"


@pytest.mark.parametrize("seed", range(3))
def test_priced_slacks_go_to_zero(seed):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    weights, hidden = rng.integers(-99, 100, (4, 28)), rng.integers(2, size=28)
    cqm.add_variables("BINARY", 28)
    slacks = [dimod.Integer(("slack", r), upper_bound=1000) for r in range(4)]
    cqm.set_objective(sum(s * s for s in slacks))
    for r, row in enumerate(weights.tolist()):
        cqm.add_constraint([*enumerate(row), (("slack", r), 1)], "==", int(weights[r] @ hidden))
    assert best_of(cqm, NAME, 15) == 0


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("rows", "size", "largest", "lower", "upper"),
    [(5, 40, 100, 0, 1), (1, 36, 2**40, 0, 1), (3, 16, 10**5, -3, 9), (3, 200, 1000, 0, 1)],
    ids=["market split", "subset sum", "integers", "more than one lattice holds"],
)
def test_a_planted_solution_or_another_is_found(seed, rows, size, largest, lower, upper):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    cqm.add_variables("INTEGER", size, lower_bound=lower, upper_bound=upper)
    hidden = rng.integers(lower, upper + 1, size)
    for row in rng.integers(1, largest, (rows, size)):
        cqm.add_constraint(enumerate(row.tolist()), "==", int(row @ hidden))
    start = rng.integers(lower, upper + 1, size)
    assert best_of(cqm, NAME, 10, [start]) == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("norm", ["sum", "largest", "soft squares"])
def test_the_nearest_point_is_found_where_none_is_exact(seed, norm):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    weights = rng.integers(1, 100, (4, 15))
    sides = weights.sum(axis=1) // 2
    cqm.add_variables("BINARY", 15)
    slacks = list(itertools.product(range(4), [1, -1]))
    cqm.add_variables("REAL", [*slacks, "largest"], upper_bound=10**4)
    for r, row in enumerate(weights.tolist()):
        if norm == "soft squares":
            cqm.add_constraint(enumerate(row), "==", sides[r], weight=1, penalty="quadratic")
        else:
            cqm.add_constraint([*enumerate(row), ((r, 1), 1), ((r, -1), -1)], "==", sides[r])
    for slack in slacks:
        cqm.add_constraint([(slack, 1), ("largest", -1)], "<=", 0)
    cqm.set_objective([(v, 1) for v in (slacks if norm == "sum" else ["largest"])])
    misses = abs(np.array(list(itertools.product([0, 1], repeat=15))) @ weights.T - sides)
    values = {"sum": misses.sum(1), "largest": misses.max(1), "soft squares": (misses**2).sum(1)}
    assert best_of(cqm, NAME, 30) == pytest.approx(values[norm].min())
