"""Which models are one continuous job, and what comes back."""

import json

import dimod
import numpy as np
import pytest

import dimod_qudit as dq

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.PrecisionWarning")


@pytest.fixture
def service():
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        yield emulator, dq.Dirac3Sampler(emulator.url, emulator.api_token)


def linear(rows, costs=(-1, -2, 3), lower=0, upper=50):
    cqm = dimod.CQM()
    cqm.add_variables("REAL", ["a", ("slack",), 2], lower_bound=lower, upper_bound=upper)
    cqm.set_objective(zip(cqm.variables, costs, strict=True))
    for weights, sense, side in rows:
        terms = [(v, w) for v, w in zip(cqm.variables, weights, strict=True) if w]
        cqm.add_constraint(terms, sense, side)
    return cqm


@pytest.mark.parametrize(
    ("cqm", "optimum"),
    [
        (linear([((1, 1, 1), "==", 0.01)]), -0.02),
        (linear([((-2, -2, -2), "==", -1e6)], upper=1e7), -1e6),
        (linear([((1, 4, 1), "<=", 8)]), -8),
        (linear([((-1, -1, -1), ">=", -8)], costs=(1, 2, 3), lower=1), 6),
        (linear([((1, 1, 1), "==", 0)], lower=-1), -6),
        (linear([((1, 1, 1), ">=", 149)]), -3),
        (linear([((1, 1, 1), "<=", 4), ((2, 2, 2), ">=", 8)], costs=(1, 2, 3)), 4),
        (linear([((1, 1, 1), "==", 4), ((0, 0, 2), ">=", 2), ((1, 1, 0), "<=", 100)]), -3),
    ],
)
def test_a_sum_or_a_limit_in_any_form_is_one_job(service, cqm, optimum, tmp_path):
    emulator, sampler = service
    job = sampler.submit(cqm, num_reads=5)
    job.save(tmp_path / "job.json")
    found = sampler.load_job(tmp_path / "job.json").result()
    assert json.loads((tmp_path / "job.json").read_text())["version"] == 3
    assert [1 <= job.config["sum_constraint"] <= 10_000 for job in emulator.jobs] == [True]
    assert all(cqm.check_feasible(sample) for sample in found.samples())
    assert found.record.is_feasible.all() and set(found.variables) == set(cqm.variables)
    assert found.record.energy == pytest.approx(cqm.objective.energies(found))
    assert found.first.energy == pytest.approx(optimum, rel=0.02)


@pytest.mark.parametrize(
    ("cqm", "reason"),
    [
        (linear([((1, 1, 1), "==", 60)]), "cannot keep 'a' below its upper bound 50"),
        (linear([((1, 1, 0), "==", 1)]), "not one sum"),
        (linear([((1, 1, 1), "==", 1), ((1, 2, 1), "<=", 1.5)]), "not one sum"),
        (linear([((1, 1, 1), "<=", 4), ((1, 1, 1), ">=", 2)]), "both sides"),
    ],
)
def test_any_other_model_of_reals_is_refused_with_the_reason(service, cqm, reason):
    emulator, sampler = service
    with pytest.raises(ValueError, match=f"{reason}.*DecompositionComposite.*real_step"):
        sampler.sample_cqm(cqm)
    assert not emulator.jobs
    found = dq.DecompositionComposite(sampler).sample_cqm(cqm)
    assert found.first.is_feasible


def test_a_grid_is_still_used_where_one_is_given(service):
    emulator, sampler = service
    sampler.sample_cqm(linear([((1, 1, 1), "==", 2)]), real_step=0.5).resolve()
    assert "num_levels" in emulator.jobs[0].config


@pytest.mark.parametrize("total", [1e-3, 0.9, 3e4])
def test_any_positive_total_is_rescaled(service, total):
    found = service[1].sample_continuous({("x", "y", "y"): -1}, total, num_reads=5)
    assert found.record.sample.sum(axis=1) == pytest.approx(np.full(len(found), total))
    assert found.first.energy == pytest.approx(-4 / 27 * total**3, rel=0.01)


@pytest.mark.parametrize("plan", [True, False])
def test_a_polynomials_levels_are_planned(service, plan):
    emulator, sampler = service
    terms = {("a", "a", "b"): 1, ("b",): -100, ("a",): -20}
    found = sampler.sample_poly(terms, bounds=(0, 43), plan=plan, num_reads=3)
    assert set(found.variables) == {"a", "b"}
    assert (max(emulator.jobs[0].config["num_levels"]) <= 16) == plan
