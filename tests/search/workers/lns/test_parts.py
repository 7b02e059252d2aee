"""Parts with decisions and wide integers, against SCIP."""

import dimod
import numpy as np
import pytest

from dimod_qudit.search.workers.linearization import linear_form, new_process
from dimod_qudit.search.workers.lns.parts import PartSolver
from tests.search.workers.turns import proven, searching


def depots(seed, lot):
    """Open depots ship lots. A large ``lot`` makes fractions of one far cheaper than whole ones."""
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    opened = list(dimod.Binaries(f"open{d}" for d in range(6)))
    lots = [dimod.Integer(f"lots{d}", upper_bound=400) for d in range(6)]
    sizes = rng.integers(lot, 2 * lot, 6)
    costs = rng.integers(2, 9, 6), sizes * rng.uniform(1, 1.1, 6)
    cqm.set_objective(sum(f * y + c * x for f, c, y, x in zip(*costs, opened, lots, strict=True)))
    cqm.add_constraint(sum(s * x for s, x in zip(sizes, lots, strict=True)) >= 777)
    for y, x in zip(opened, lots, strict=True):
        cqm.add_constraint(x - 400 * y <= 0)
    return cqm


def best_after(cqm, calls):
    with searching(cqm) as (_, scheduler, _):
        problem = scheduler.problem
        best = problem.evaluate(problem.program.upper)
        solver, offered = PartSolver(problem.own(new_process)), []
        for _ in range(calls):
            assert solver.solve(problem.shared(linear_form), best.point, 60, 0, offered.append) < 1
            assert not any(problem.evaluate(point).violation for point in offered)
            best = min(map(problem.evaluate, offered), key=lambda solution: solution.energy)
        return best.energy * problem.unit


@pytest.mark.parametrize("seed", range(3))
def test_where_fractions_change_nothing_one_call_solves_the_part(seed):
    cqm = depots(seed, lot=1)
    assert best_after(cqm, 1) == pytest.approx(proven(cqm))


def test_where_fractions_mislead_a_later_call_takes_the_part_as_it_is():
    misled = 0
    for cqm in (depots(seed, lot=200) for seed in range(4)):
        least = proven(cqm)
        misled += best_after(cqm, 1) > least + 1e-6
        assert best_after(cqm, 3) == pytest.approx(least)
    assert misled
