import dimod
import numpy as np
import pytest
import scipy.sparse as sp

from dimod_qudit.program import read
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets, find_budgets
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood

CENTRE = np.r_[np.ones(4), np.zeros(4)]
FLIPS = sp.csr_array(np.diag(1 - 2 * CENTRE))


def around(sense, rhs):
    """Eight bits, four of them set, under a budget and a row in which only one is set."""
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", 8)
    cqm.add_constraint([(v, 1) for v in range(8)], sense, rhs)
    cqm.add_constraint([(v, 1) for v in (0, 4, 5, 6, 7)], "<=", 9)
    near = MoveNeighbourhood(read(cqm))
    near.move_to(CENTRE, 0 * CENTRE, np.random.default_rng(0))
    return near


@pytest.mark.parametrize("sense", ["==", "<="])
def test_at_the_multiplier_the_moves_that_pay_fit_the_budget(sense):
    near = around(sense, 4)
    shared = find_budgets(near)
    assert shared.tolist() == [0]
    budgets = Budgets(near, shared)
    costs = -np.array([9.0, 8, 2, 1, 10, 7, 3, 0]) * FLIPS.diagonal()
    pays = costs + budgets.price(FLIPS, costs) < 0
    assert np.flatnonzero(pays).tolist() == [2, 3, 4, 5]

    gradient, hessian = budgets.penalty(FLIPS, 5.0)
    for flips in np.random.default_rng(0).integers(2, size=(9, 8)):
        miss = flips @ FLIPS.diagonal()
        assert gradient @ flips + flips @ hessian @ flips / 2 == pytest.approx(5 * miss**2)


@pytest.mark.parametrize(("rhs", "competition"), [(6, 1 / 2), (7, 1 / 3), (8, 0)])
def test_moves_are_rivals_only_for_a_slack_that_they_can_overfill(rhs, competition):
    found = around("<=", rhs).competition(FLIPS)
    assert found[4, 5] == pytest.approx(competition)
    assert not found[:4].any()
