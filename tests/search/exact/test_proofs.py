"""Claims against exact oracles. ``benchmarks/proofs.py`` is the long form."""

import math
import random
import warnings

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.search.exact.proofs import Proof
from tests import spread_models

SOLVERS = {
    "highspy": dq.LocalHybridSampler,
    "pyscipopt": dq.SCIPSolver,
    "gurobipy": dq.GurobiSolver,
}
# The hybrid would search these until its limit.
UNPROVABLE = 2, 4, 6, 12


@pytest.fixture(params=SOLVERS)
def solver(request, monkeypatch):
    pytest.importorskip(request.param)
    # Small models would otherwise be enumerated, which tests no solver.
    monkeypatch.setattr("dimod_qudit.samplers.searches.hybrid.enumeration.MOST_WORK", 1e-9)
    return SOLVERS[request.param]()


@pytest.mark.slow
def test_no_claim_is_false_and_most_models_are_proved(solver):
    statuses = []
    for seed in range(20):
        family, cqm, unit, optimum = spread_models.case(seed)
        result = solver.sample_cqm(cqm, time_limit=20 if seed not in UNPROVABLE else 0.3, seed=seed)
        assert spread_models.false_claim(result, cqm, unit, optimum) is None, (family, seed)
        statuses.append(result.info["status"])
    assert sum(status in ("optimal", "infeasible", "unbounded") for status in statuses) >= 14


@pytest.mark.parametrize("seed", [416, 446, 676])
def test_costs_that_differ_in_their_twelfth_digit_are_not_taken_for_equal(solver, seed):
    _, cqm, unit, optimum = spread_models.case(seed)
    result = solver.sample_cqm(cqm, time_limit=0.5, seed=seed)
    assert spread_models.false_claim(result, cqm, unit, optimum) is None


@pytest.mark.parametrize("seed", [201, 221])
def test_a_flow_that_leaks_past_a_big_m_opens_its_switch(solver, seed):
    _, cqm, unit, optimum = spread_models.case(seed)
    result = solver.sample_cqm(cqm, time_limit=20, seed=seed, target_energy=2 * optimum * unit)
    assert result.first.energy / unit <= 2 * optimum  # with its switches off it pays billions


@pytest.mark.parametrize("seed", [77, 217, 247, 267, 377, 787, 1037])
def test_jobs_do_not_overlap_within_the_tolerance_of_a_big_m(solver, seed):
    _, cqm, unit, optimum = spread_models.case(seed)
    result = solver.sample_cqm(cqm, time_limit=20, seed=seed)
    assert result.first.energy / unit == pytest.approx(optimum, rel=1e-4)


def two_jobs(big, fixed_by):
    """The second job waits 7 for the first, or the first 9 for the second."""
    a, b = dimod.Reals("ab")
    least = 1 if fixed_by == "its bounds" else 0
    switch = dimod.Integer("switch", lower_bound=least, upper_bound=1)
    cqm = dimod.CQM()
    cqm.set_objective(a + b)
    cqm.add_constraint(b - a - big * switch >= 7 - big, label="a first")
    cqm.add_constraint(a - b + big * switch >= 9)
    cqm.add_constraint(a <= (3 if fixed_by == "a deadline" else 50))
    cqm.add_constraint(switch >= int(fixed_by == "a row"))
    cqm.set_upper_bound("b", 50)
    return cqm


FIXED_BY = "its bounds", "a row", "a deadline", "nothing"


@pytest.mark.parametrize("big", [1e7, 1e9])
@pytest.mark.parametrize("fixed_by", FIXED_BY)
def test_a_fixed_switch_leaves_no_tolerance_for_a_proof_to_spend(solver, big, fixed_by):
    result = solver.sample_cqm(two_jobs(big, fixed_by), time_limit=20, seed=0)
    assert result.first.energy == pytest.approx(7, abs=0.01)
    assert result.info["status"] == "optimal"


@pytest.mark.parametrize("big", [1e7, 1e12])
@pytest.mark.parametrize("fixed_by", FIXED_BY)
@pytest.mark.parametrize("wrap", [lambda sampler: sampler, dq.PolishComposite])
def test_a_fixed_switch_leaves_no_tolerance_for_a_search_to_spend(wrap, big, fixed_by):
    sampler = wrap(dq.IntegerAnnealingSampler())
    result = sampler.sample_cqm(two_jobs(big, fixed_by), num_sweeps=200, seed=0)
    assert result.first.energy == pytest.approx(7, abs=0.01)


def test_a_row_that_needs_the_tolerance_of_a_fixed_variable_keeps_it(solver):
    x, y = dimod.Real("x", upper_bound=10), dimod.Integer("y", lower_bound=1, upper_bound=1)
    z, cqm = dimod.Integer("z", upper_bound=5), dimod.CQM()
    cqm.set_objective(-z)
    cqm.add_constraint(x + 1e7 * y == 1e7 + 10.5)
    result = solver.sample_cqm(cqm, time_limit=20, seed=0)
    assert cqm.check_feasible(result.first.sample)
    assert (result.first.energy, result.info["status"]) == (-5, "optimal")


@pytest.mark.parametrize("fixed_by", FIXED_BY)
@pytest.mark.parametrize(
    "run",
    [dq.LocalHybridSampler().sample_cqm, dq.ExactIntegerSolver().sample_cqm, dq.cqm_to_quio],
    ids=["hybrid", "exact", "converter"],
)
def test_a_grid_warns_of_a_big_m_that_forgives_a_whole_step(run, fixed_by):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(two_jobs(1e4, fixed_by), real_step=1)
        assert not any("big M" in str(warning.message) for warning in caught)
        run(two_jobs(1e7, fixed_by), real_step=1)
    assert any("'a first' counts as met" in str(warning.message) for warning in caught)


def test_a_huge_optimum_is_not_called_unbounded():
    x, y, cqm = dimod.Integer("x", upper_bound=1e14), dimod.Binary("y"), dimod.CQM()
    cqm.set_objective(y - 10**8 * x)
    cqm.add_constraint(x - y >= 3)
    assert proof_of(cqm).seek(lambda _: "unbounded", lambda: None) == "imprecise"


def test_a_bound_at_a_solvers_infinity_is_not_believed():
    (x, y), cqm = dimod.Reals("xy"), dimod.CQM()
    cqm.set_objective(-x)
    cqm.add_constraint(x - 2 * y <= 3)
    proof = proof_of(cqm)
    attempt = attempts_of(proof)[0]
    proof.learn(attempt, -1e20)
    assert attempt.is_sound and proof.bound(None) == -math.inf


def test_the_oracle_notices_each_kind_of_false_claim():
    cqm = knapsack([2, 3, 5], [2, 3, 4], 6)
    worse = dimod.SampleSet.from_samples_cqm({0: 1, 1: 1, 2: 0}, cqm)
    for status, bound, is_false in [
        ("optimal", -7, True),
        ("time_limit", -6.9, True),
        ("infeasible", -9, True),
        ("unbounded", -math.inf, True),
        ("imprecise", -7, False),
    ]:
        worse.info.update(status=status, bound=bound)
        assert bool(spread_models.false_claim(worse, cqm, 1, -7)) == is_false


def proof_of(cqm):
    reduction = presolved(read(cqm))
    return Proof(reduction.program, reduction.unit)


def knapsack(gains, weights, room):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", len(gains))
    cqm.set_objective([(i, -gain) for i, gain in enumerate(gains)])
    cqm.add_constraint(list(enumerate(weights)), "<=", room)
    return cqm


def attempts_of(proof):
    """All that a solver is given if it never reaches a verdict."""
    attempts = []
    status = proof.seek(lambda attempt: attempts.append(attempt) or "imprecise", lambda: None)
    assert status == "imprecise"
    return attempts


def test_no_solver_sees_a_row_of_huge_whole_numbers():
    cqm = spread_models.bits(random.Random(203))[0]
    proof = proof_of(cqm)
    assert abs(proof.program.rows.matrix).max() > 1e12
    for attempt in attempts_of(proof):
        rows = attempt.problem.rows
        assert abs(rows.matrix.data[rows.each(rows.tolerance == 0)]).max() <= 1024


def test_a_bound_on_costs_that_spread_too_far_is_not_believed():
    proof = proof_of(knapsack([1e14, 3, 5], [2, 3, 4], 6))
    floor = proof.bound(None)
    proof.learn(attempts_of(proof)[0], 0.0)
    assert proof.bound(None) == floor


def test_a_point_refutes_only_the_attempt_whose_bound_it_beats():
    proof = proof_of(knapsack([2, 3, 5], [2, 3, 4], 6))
    first, second = attempts_of(proof)[:2]
    proof.learn(first, (-9 - first.offset) / first.unit)
    proof.learn(second, (-5 - second.offset) / second.unit)
    best = np.array([1.0, 0, 1])
    assert proof.bound(None) == pytest.approx(-5, abs=1e-4)
    assert proof.bound(best) == pytest.approx(-9, abs=1e-4)
    assert not proof.is_met(best, -7)


def test_only_hard_rows_get_their_tolerance_and_those_with_reals_get_it_last():
    (x, y), n, cqm = dimod.Reals("xy"), dimod.Integer("n", upper_bound=9), dimod.CQM()
    cqm.set_objective(-x - y - n)
    cqm.add_constraint(x + y + n <= 7.5)
    cqm.add_constraint(x - y + math.pi * n <= 2.5, weight=3)
    sides = []

    def solve(attempt):
        sides.append(sorted(attempt.problem.rows.upper.tolist()))
        return "infeasible"

    assert proof_of(cqm).seek(solve, lambda: None) == "infeasible"
    assert sides == [[2.5, 7.5], [2.5, pytest.approx(7.5 + 7.5e-6, abs=2e-7)]]
