import itertools
import math
from contextlib import closing

import dimod
import numpy as np
import pytest
from scipy.optimize import linprog

from dimod_qudit.program import presolved, read
from dimod_qudit.samplers.searches.hybrid.board import Board
from dimod_qudit.samplers.searches.hybrid.tree import Tree, linearized
from dimod_qudit.samplers.searches.portfolio import Clock


@pytest.mark.parametrize("seed", range(6))
def test_a_big_m_gives_no_false_proof(seed):
    rng = np.random.default_rng(seed)
    big = 10.0 ** (7 + seed % 3)
    fees, costs = rng.integers(5, 40, 5), rng.integers(1, 9, 5)
    yields, demands = rng.integers(0, 6, (4, 5)), rng.integers(3, 12, 4)
    fees[0], costs[0], yields[:, 0] = 0, 60, 1  # It is feasible to open nothing else.
    cqm = dimod.CQM()
    cqm.add_variables("REAL", 5)
    for i in range(5):
        cqm.add_variable("BINARY", ("open", i))
        cqm.add_constraint_from_iterable([(i, 1), (("open", i), -big)], "<=", 0)
    cqm.set_objective([*enumerate(costs), *((("open", i), fee) for i, fee in enumerate(fees))])
    for row, demand in zip(yields, demands, strict=True):
        cqm.add_constraint_from_iterable(enumerate(row), ">=", demand)
    optimum = min(
        linprog(costs, -yields, -demands, bounds=[(0, big * k) for k in (1, *opened)]).fun
        + fees[1:] @ opened
        for opened in itertools.product((0, 1), repeat=4)
    )
    reduction = presolved(read(cqm))
    board = Board(reduction.program, Clock(math.inf), -math.inf)
    with closing(board):
        Tree(board, linearized(reduction.program), seed).run(math.inf)
    assert -math.inf < board.bound * reduction.unit <= optimum + 1e-4
