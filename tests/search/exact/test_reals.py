"""REAL variables without a grid, wherever they are taken."""

import os

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.search.exact.reals import RealSolver
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.workers import heuristics, portfolio
from tests.samplers.mixed import Mixed

SEEDS = range(int(os.environ.get("AGREEMENT_EXAMPLES", 10)))


def close(value):
    return pytest.approx(value, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_point_gets_the_best_values_for_its_integers(seed):
    model, rng = Mixed(seed), np.random.default_rng(seed)
    reduction = presolved(read(model.cqm))
    solver = RealSolver(reduction.program)
    for start in reduction.reduce(rng.integers(3, size=(6, 6))):
        best = model.best_with(reduction.restore(start[None])[0, :3])
        point = solver.complete(start)
        energy, _, feasible = reduction.source.score(
            reduction.restore((start if point is None else point)[None])
        )
        assert feasible[0] == np.isfinite(best)
        assert not feasible[0] or energy[0] / model.unit == close(best)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["hybrid", "pyscipopt", "gurobipy"])
def test_the_optimum_is_found_and_proven(name, seed):
    if name != "hybrid":
        pytest.importorskip(name)
    samplers = {"pyscipopt": dq.SCIPSolver, "gurobipy": dq.GurobiSolver}
    model = Mixed(seed)
    found = samplers.get(name, dq.LocalHybridSampler)().sample_cqm(model.cqm, time_limit=30)
    assert found.info["status"] == "optimal" and found.record.is_feasible.all()
    assert [found.first.energy / model.unit, found.info["bound"] / model.unit] == close(
        [model.optimum()] * 2
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_each_read_of_the_annealer_has_its_best_reals(seed):
    model = Mixed(seed)
    found = dq.IntegerAnnealingSampler().sample_cqm(model.cqm, num_sweeps=100, seed=0)
    assert found.record.sample.dtype == np.float64 and found.record.is_feasible.any()
    for row in found.filter(lambda row: row.is_feasible).data():
        integers = [row.sample[v] for v in range(3)]
        assert row.energy / model.unit == close(model.best_with(integers))


@pytest.mark.parametrize("seed", SEEDS)
def test_polishing_makes_no_sample_worse(seed):
    model, rng = Mixed(seed), np.random.default_rng(seed)
    points = np.c_[rng.integers(2, size=(8, 3)), rng.integers(0, 12, (8, 3)) / 4]
    program = read(model.cqm)
    raw = program.sampleset(points[:, program.variables])
    for _ in range(2):  # The second time, most samples are feasible.
        polished = dq.PolishComposite.polish(model.cqm, raw)
        before, after = raw.record, polished.record
        assert after.is_feasible.any() and after.is_feasible[before.is_feasible].all()
        assert (after.energy <= before.energy)[before.is_feasible].all()
        raw = polished


def test_variables_without_bounds_reach_a_far_optimum():
    n, r = dimod.Integer("n", lower_bound=-(2**53 - 1)), dimod.Real("r", lower_bound=-1e30)
    cqm = dimod.CQM()
    cqm.set_objective(n * n + 20_000 * n + r)
    cqm.add_constraint(r - 2 * n >= 0.5)
    start = dimod.SampleSet.from_samples_cqm({"n": 0, "r": 7}, cqm)
    annealed = dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=0)
    for found in annealed, dq.PolishComposite.polish(cqm, start):
        assert found.first.is_feasible
        assert found.first.energy == pytest.approx(0.5 - 10_001**2, rel=1e-6)


def huge_flows(seed, inflow=0):
    """Rounding in terms of 1e9 is more than the tolerance of a row whose side is 0."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    flows = [dimod.Real(i, lower_bound=1e8 * rng.uniform(1, 9)) for i in range(24)]
    fixed = dimod.Real("fixed", lower_bound=inflow, upper_bound=inflow)  # presolve takes it out
    cqm.set_objective(dimod.quicksum([fixed, *flows]))
    for a, b, c in zip(flows[::3], flows[1::3], flows[2::3], strict=True):
        cqm.add_constraint(rng.uniform(1, 3, 4) @ [fixed, a, b, -c] == 0)
    return cqm


@pytest.mark.parametrize("seed", range(10))
def test_balances_of_huge_flows_hold_to_the_last_digits(seed):
    program = read(cqm := huge_flows(seed))
    point = RealSolver(program).complete(program.lower)
    assert cqm.check_feasible(dict(zip(program.variables, point, strict=True)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("sampler", "end"),
    [
        (dq.IntegerAnnealingSampler(), {"num_sweeps": 100}),
        (dq.LocalHybridSampler(), {"time_limit": 1, "target_energy": 1e12}),
    ],
)
@pytest.mark.slow
def test_huge_flows_hold_in_the_users_rows_as_in_the_presolved_ones(sampler, end, seed):
    cqm = huge_flows(seed, inflow=7e8 / 3)
    best = sampler.sample_cqm(cqm, seed=0, **end).first
    assert best.is_feasible and cqm.check_feasible(best.sample)


@pytest.mark.parametrize("seed", range(4))
def test_a_point_that_misses_by_rounding_needs_no_lp(seed, monkeypatch):
    program = read(cqm := huge_flows(seed))
    point = RealSolver(program).complete(program.lower) * (1 + 4e-16)
    assert not program.score(point[None])[2][0]
    monkeypatch.setattr(RealSolver, "complete", lambda *_: None)  # as when its time is up
    found = SearchProblem(program, heuristics(), Clock()).completed(point, is_optimized=True)
    assert cqm.check_feasible(dict(zip(program.variables, found.point, strict=True)))


def test_a_solvers_point_gains_nothing_from_its_tolerance():
    crates, loose = dimod.Integer("crates", upper_bound=30), dimod.Real("loose", lower_bound=4)
    cqm = dimod.CQM()
    cqm.set_objective(3 * crates + 5 * loose)
    cqm.add_constraint(crates + loose >= 17.25)
    problem = SearchProblem(read(cqm), portfolio(), Clock())
    found = problem.completed(np.array([13, 4.25 - 8e-7]), is_optimized=True)
    assert found.energy == pytest.approx(60.25, abs=1e-9)
