"""Every sampler and converter agrees with an oracle in exact fractions.

``AGREEMENT_EXAMPLES=3000 pytest tests/test_agreement.py`` is the long version.
"""

import itertools
import os
import warnings
from functools import cache
from unittest import mock

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.samplers.searches.hybrid import enumeration
from dimod_qudit.search.exact.highs.linear import Linear
from tests.exact_models import Case

EXAMPLES = int(os.environ.get("AGREEMENT_EXAMPLES", 80))
# A large offset, and thirds on spins.
ONCE_WRONG = 159, 491, 1287, 1597, 1656, 2206, 2229


def check_samples(case, sampleset):
    assert sampleset.record.sample.dtype == np.int64
    for row in itertools.islice(sampleset.data(), 50):
        energy = case.energy_of(row.sample)
        assert row.is_feasible == (energy is not None)
        assert energy is None or abs(row.energy - energy) <= case.slack


def check_answer(case, sampleset):
    check_samples(case, sampleset)
    best, info = dq.metrics.best_feasible_energy(sampleset), sampleset.info
    if case.optimum is None:
        assert info.get("status", "infeasible") == "infeasible"
    else:
        assert info.get("status", "optimal") == "optimal"
        assert abs(best - case.optimum) <= case.slack
        assert abs(info.get("bound", best) - case.optimum) <= 10 * case.slack


def sampling(sampler, **parameters):
    return lambda case: check_answer(case, sampler.sample_cqm(case.cqm, **parameters))


def converting(convert):
    def check(case):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                model, invert = convert(case.cqm)
            except ValueError as error:
                if "cannot be scaled to integers" not in str(error):
                    raise
                return "refused"
        assert invert.is_exact or caught
        try:
            solver = dq.ExactIntegerSolver()
            sample = solver.sample if isinstance(model, dimod.BQM) else solver.sample_dqim
            ground = invert.sampleset(sample(model, num_reads=1, max_states=2**16))
        except dq.SizeLimitError:
            return "too large"
        ground.info.clear()
        (check_answer if invert.is_exact else check_samples)(case, ground)
        return None if invert.is_exact else "inexact"

    return check


def presolving(case):
    reduction = presolved(read(case.cqm, allow_impossible=True))
    if reduction.proof is not None:
        raise reduction.proof
    program = reduction.program
    ranges = map(range, program.lower.astype(int), program.upper.astype(int) + 1)
    points = list(itertools.product(*ranges))
    points = np.array(points, float).reshape(len(points), -1)
    energies, _, feasible = program.score(points)
    found = dict(
        zip(map(tuple, reduction.restore(points[feasible])), energies[feasible], strict=True)
    )
    assert found.keys() == case.feasible.keys()
    assert all(abs(e * reduction.unit - case.feasible[x]) <= case.slack for x, e in found.items())


def searching(case):
    """The hybrid as on a large model. Only HiGHS proves, so only what it takes needs a proof."""
    reduction, sampler = presolved(read(case.cqm, allow_impossible=True)), dq.LocalHybridSampler()
    is_provable = reduction.proof is None and Linear.of(reduction.program) is not None
    with mock.patch.object(enumeration, "MOST_WORK", 1e-9):
        found = sampler.sample_cqm(case.cqm, 20 if is_provable else 0.1, seed=0, num_threads=2)
    if is_provable or found.info["status"] != "time_limit":
        return check_answer(case, found)
    check_samples(case, found)
    assert case.optimum is None or found.info["bound"] <= case.optimum + 10 * case.slack


CHECKS = {
    "presolve": presolving,
    "enumeration": sampling(dq.ExactIntegerSolver()),
    "annealer": sampling(dq.IntegerAnnealingSampler(), seed=0, num_sweeps=100, num_threads=1),
    "scip": sampling(dq.SCIPSolver(), time_limit=20),
    "gurobi": sampling(dq.GurobiSolver(), time_limit=20, num_threads=1),
    "qubo": converting(dq.cqm_to_qubo),
    "quio": converting(dq.cqm_to_quio),
    "hybrid": sampling(dq.LocalHybridSampler(), time_limit=0.05),
    "hybrid-search": searching,
}


def run(name, case):
    """None if the check is passed in full, or else why part of it was left out."""
    try:
        return CHECKS[name](case)
    except dq.InfeasibleError:
        assert case.optimum is None and "hybrid" not in name


@cache
def cases():
    seeds = [*range(EXAMPLES), *ONCE_WRONG]
    return {seed: case for seed in seeds if (case := Case(seed)).is_clear}


@pytest.mark.parametrize("name", CHECKS)
def test_answers_and_proofs_are_the_oracles(name):
    if module := {"scip": "pyscipopt", "gurobi": "gurobipy"}.get(name):
        pytest.importorskip(module)
    chosen, left_out = list(cases().items())[:: 8 if name == "hybrid-search" else 1], 0
    for seed, case in chosen:
        try:
            left_out += run(name, case) is not None
        except Exception as error:
            raise AssertionError(f"Case({seed}) fails") from error
    assert left_out <= len(chosen) / 4


def test_the_cases_are_of_every_kind():
    optima = [case.optimum for case in cases().values()]
    assert len(optima) > 0.8 * EXAMPLES and 0.05 < optima.count(None) / len(optima) < 0.4
