"""Continuous models in rounds, whose child weighs feasible points."""

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.testing.device import NoisyDevice


def nearest(goal=(0.9, 0.5, -0.2, 0.1)):
    """Its optimum is (0.35, 0.25, 0, 0.4), by the caps on the first two."""
    model = dq.PolynomialModel()
    model.add_variables("REAL", 4)
    x = model.symbols()
    model.set_objective(sum((v - g) ** 4 + (v - g) ** 2 for v, g in zip(x, goal, strict=True)))
    model.add_constraint(sum(x) == 1)
    model.add_constraint(x[0] + x[1] <= 0.6)
    model.set_upper_bound(0, 0.35)
    model.add_constraint(x[2] <= 0, weight=5)
    return model, model.energy(dict(enumerate([0.35, 0.25, 0, 0.4])))


@pytest.mark.parametrize(
    ("child", "given"),
    [
        (NoisyDevice(seed=0, calibration=dq.dirac.Calibration.recorded()), {"num_reads": 3}),
        (dq.IntegerAnnealingSampler(), {"num_reads": 1, "num_sweeps": 10, "max_variables": 5}),
        (dimod.ExactSolver(), {"max_variables": 6}),
    ],
)
def test_any_child_reaches_the_optimum_through_feasible_points(child, given):
    model, optimum = nearest()
    found = dq.DecompositionComposite(child).sample_poly(model, max_rounds=12, seed=0, **given)
    assert all(model.check_feasible(sample) for sample in found.truncate(30).samples())
    assert found.info["start_energy"] > 1.05 * optimum
    assert found.first.energy == pytest.approx(optimum, rel=0.01)


def test_the_point_moves_only_where_the_child_says():
    class Stays(NoisyDevice):
        def sample_continuous(self, terms, **_):
            labels = sorted({v for term in terms for v in term})
            return dimod.SampleSet.from_samples(([np.eye(len(labels))[0]], labels), "REAL", 0)

    found = dq.DecompositionComposite(Stays()).sample_poly(nearest()[0], max_rounds=5, seed=0)
    assert len(found.info["rounds"]) == 5
    assert found.first.energy == pytest.approx(found.info["start_energy"], rel=1e-14)


def test_the_device_gets_continuous_jobs_within_the_budget_and_a_checkpoint_goes_on(tmp_path):
    model, calibration = nearest()[0], dq.dirac.Calibration.recorded()
    with dq.testing.Dirac3Emulator(seed=0, calibration=calibration) as emulator:
        sampler = dq.DecompositionComposite(dq.Dirac3Sampler(emulator.url, emulator.api_token))
        given = {"seed": 0, "checkpoint": tmp_path / "run.json", "max_device_seconds": 12}
        first = sampler.sample_poly(model, max_rounds=2, num_reads=2, **given)
        second = sampler.sample_poly(model, max_rounds=50, num_reads=2, **given)
        assert all("sum_constraint" in job.config for job in emulator.jobs)
        assert len(emulator.jobs) == len(second.info["rounds"]) > 2
        assert second.info["rounds"][:2] == first.info["rounds"]
        assert second.info["device_seconds"] <= 12
        with pytest.raises(dq.FileFormatError, match="another model"):
            sampler.sample_poly(nearest((0.9, 0.5, -0.2, 0.2))[0], **given)


def test_constraints_that_cannot_hold_cost_no_round():
    model, _ = nearest()
    model.add_constraint({(0,): 1, (1,): 1}, ">=", 0.7)
    with pytest.warns(RuntimeWarning, match="no feasible point"):
        found = dq.DecompositionComposite(NoisyDevice()).sample_poly(model, seed=0)
    assert not found.info["rounds"] and not found.first.is_feasible
