import math

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.search.reads import Reads
from tests import strategies

sampler = dq.IntegerAnnealingSampler()


@settings(max_examples=80)
@given(strategies.any_cqms())
def test_a_quick_presolve_keeps_every_energy_and_verdict(cqm):
    reduction = presolved(read(cqm, allow_impossible=True), is_quick=True)
    exact = strategies.evaluate(cqm)
    values = exact.record.sample[:, [exact.variables.index(v) for v in cqm.variables]]
    energies, _, feasible = reduction.program.score(reduction.reduce(values))
    assert (feasible == exact.record.is_feasible).all()
    assert energies * reduction.unit == pytest.approx(exact.record.energy, abs=1e-8)


@settings(max_examples=60)
@given(strategies.any_cqms())
def test_a_race_ends_at_its_target(cqm):
    assume(math.isfinite(target := strategies.optimum(cqm) + 1e-8))
    first = sampler.sample_cqm(cqm, time_limit=60, target_energy=target, seed=0).first
    assert first.is_feasible
    assert first.energy <= target


def test_an_easy_target_needs_no_reads(monkeypatch):
    monkeypatch.delattr(Reads, "run")
    bqm = dimod.generators.ran_r(3, 12, seed=0)
    target = dimod.ExactSolver().sample(bqm).first.energy
    sampleset = sampler.sample(bqm, time_limit=60, target_energy=target, seed=0)
    assert sampleset.record.energy.tolist() == [target]
    assert list(sampleset.info["workers"]) == ["annealing"]


@pytest.mark.parametrize("seconds", [1e-9, 0.3])
def test_a_missed_target_gives_the_best_point_however_little_time_is_left(seconds):
    bqm = dimod.BQM(np.triu(np.ones((9, 9)), 1), "SPIN")
    sampleset = sampler.sample(bqm, time_limit=seconds, target_energy=-99, seed=0)
    assert sampleset.first.energy == -4
