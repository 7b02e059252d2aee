"""The kernels of any degree, and the hybrid on models too large to enumerate."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import PolynomialProgram, presolved, read
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.stopping import Budget, Clock
from dimod_qudit.search.workers import heuristics
from dimod_qudit.search.workers.degrees import problem_of
from dimod_qudit.search.workers.polynomial.structure import new_walk
from dimod_qudit.search.workers.polynomial.worker import PolynomialAnnealing, PolynomialTabu
from tests.polynomials import Case


@pytest.mark.parametrize("kind", [PolynomialAnnealing, PolynomialTabu])
@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_running_sums_are_those_of_the_point_where_a_run_ends(kind, seed):
    case = Case(seed, size=12, degree=2 + seed % 6, widest=[3, 40][seed % 2] if seed % 6 < 3 else 2)
    reduction = presolved(read(case.model, allow_impossible=True))
    program = reduction.program
    if not isinstance(program, PolynomialProgram) or not program.variables:
        return
    problem = problem_of(program, heuristics(), Clock())
    kind(problem).step(SolutionPool(), Budget(math.inf, np.random.default_rng(seed)))
    walk, constant = problem.own(new_walk), program.products.energies([0 * program.lower])[0]
    point = dict(zip(case.domains, reduction.restore(walk.x[None, :-1])[0], strict=True))
    energy, is_feasible = case.judge(point)
    running = (walk.totals["energy"][0] + program.objective.offset + constant) * reduction.unit
    assert running == pytest.approx(energy, abs=1e-9 * np.abs(walk.slope).max() + 1e-6)
    assert (walk.totals["violated"][0] == 0) == is_feasible


def test_a_cubic_assignment_is_solved_among_more_terms_than_auxiliary_variables_serve():
    size, rng = 6, np.random.default_rng(0)
    cells, model = list(itertools.product(range(size), repeat=2)), dq.PolynomialModel()
    terms = {term: rng.normal() for term in itertools.combinations(cells, 3)}
    model.add_variables("BINARY", cells)
    model.set_objective(terms)
    for axis, k in itertools.product(range(2), range(size)):
        model.add_constraint({(cell,): 1 for cell in cells if cell[axis] == k}, "==", 1)
    best = min(
        sum(map(terms.get, itertools.combinations(enumerate(order), 3)))
        for order in itertools.permutations(range(size))
    )
    found = dq.LocalHybridSampler().sample_poly(model, target_energy=best + 1e-9, time_limit=30)
    assert found.first.is_feasible and found.first.energy == pytest.approx(best)


def test_spins_of_a_high_degree_are_not_multiplied_out_and_the_terms_bound_is_a_proof():
    rng = np.random.default_rng(0)
    planted = rng.choice([-1, 1], 18)
    terms = [tuple(rng.choice(18, 15, replace=False).tolist()) for _ in range(12)]
    couplings = {term: -planted[list(term)].prod() for term in terms}
    found = dq.LocalHybridSampler().sample_hising({}, couplings, time_limit=30)
    assert (found.first.energy, found.info["status"]) == (-len({*map(frozenset, terms)}), "optimal")


@pytest.mark.parametrize(("side", "status"), [(11, "optimal"), (None, "infeasible")])
@pytest.mark.slow
def test_a_few_higher_terms_do_not_cost_the_proof(side, status):
    rng, model = np.random.default_rng(0), dq.PolynomialModel()
    model.add_variables("BINARY", 40)
    x = model.symbols()
    model.set_objective(-rng.integers(1, 30, 40) @ np.array(x) + 90 * x[0] * x[1] * x[2])
    model.add_constraint(sum(x) <= 11)
    if side is None:
        model.add_constraint(x[3] * x[4] * x[5] + x[6] * x[7] * x[8] >= 1)
        model.add_constraint(x[3] + x[4] + x[5] + x[6] + x[7] + x[8] <= 2)
    assert dq.LocalHybridSampler().sample_poly(model, time_limit=30).info["status"] == status


def test_unbounded_integers_and_reals_reach_the_minimum():
    model = dq.PolynomialModel()
    model.add_variable("INTEGER", "n", lower_bound=-math.inf)
    model.add_variable("REAL", "r", lower_bound=-math.inf)
    n, r = model.symbols()
    model.set_objective((n + 37) ** 4 + (r - 0.25 * n) ** 2)
    best = dq.LocalHybridSampler().sample_poly(model, target_energy=1e-8, time_limit=30).first
    assert best.sample == pytest.approx({"n": -37, "r": -9.25}, abs=1e-3)
