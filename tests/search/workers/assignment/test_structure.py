import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.program import read
from dimod_qudit.search.workers.assignment import structure
from tests.search.penalty_models import disguised, knapsack, lines, model


def reached(found, size):
    """The points of all permutations that have no forbidden cell."""
    side = len(found.cells)
    orders = np.array(list(itertools.permutations(range(side))))
    orders = orders[(found.cells[np.arange(side), orders] != structure.FORBIDDEN).all(axis=1)]
    return {tuple(found.point(order, np.zeros(size))) for order in orders}


def with_slacks(rows):
    return [
        ([*terms, (("slack", k), 1)], "==", side) if sense == "<=" else (terms, sense, side)
        for k, (terms, sense, side) in enumerate(rows)
    ]


@pytest.mark.parametrize(
    "rows",
    [
        lines(4, 4),
        lines(4, 4, down="<="),
        lines(3, 5, down="<="),
        lines(5, 3, across="<="),
        lines(3, 3, "<=", "<="),
        lines(4, 4, without=[(0, 0), (1, 1), (2, 2), (3, 3)]),
        lines(3, 4)[:5] + lines(3, 4, down="<=")[5:],
        with_slacks(lines(3, 4, down="<=")),
        with_slacks(lines(3, 3, "<=", "<=")),
    ],
)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000))
def test_the_permutations_are_the_feasible_points(rows, seed):
    program = read(disguised(model({}, {}, rows), np.random.default_rng(seed)))
    found, size = structure.find(program), len(program.variables)
    points = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    feasible = points[program.score(points)[2]]
    assert reached(found, size) == set(map(tuple, feasible))
    assert len(found.rows) == len(rows)
    for point in feasible[:10]:
        assert (found.point(found.places(point), 1 - point) == point).all()


@pytest.mark.parametrize("seed", range(5))
def test_other_rows_and_variables_do_not_hide_it(seed):
    others = [
        ([((k, k), 1) for k in range(4)], "<=", 1),
        ([((0, 1), 1), ((0, 2), 1), ("y", 1)], "<=", 1),
        ([((2, 1), 3), ("y", 2), ("z", 1)], ">=", 1),
        lines(6, 6)[0],
    ]
    program = read(disguised(model({}, {}, lines(6, 6) + others), np.random.default_rng(seed)))
    found = structure.find(program)
    assert {program.variables[i] for i in found.bits} == set(np.ndindex(6, 6))
    assert len(found.rows) == 12


def test_models_without_crossing_rows_have_none():
    assert structure.find(read(model({}, {}, lines(8, 8)[:8]))) is None
    assert structure.find(read(knapsack(np.random.default_rng(0), 20, 8))) is None


def test_a_grid_that_no_permutation_fits_is_none():
    assert structure.find(read(model({}, {}, lines(4, 5)))) is None
    crowded = [(i, j) for i in range(3) for j in range(2, 5)]
    assert structure.find(read(model({}, {}, lines(5, 5, without=crowded)))) is None
