"""Rounds of moves on polynomials that the device cannot take whole."""

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.study.controls import GreedyChild, RandomChild


def chain(size, upper=3):
    rng, model = np.random.default_rng(0), dq.PolynomialModel()
    model.add_variables("INTEGER", size, upper_bound=upper)
    model.set_objective({tuple(range(i, i + 2 + i % 5)): rng.normal() for i in range(size - 6)})
    model.add_constraint({(i,): 1 for i in range(size)}, "==", size)
    model.add_constraint({(i, i, i + 1): 1 for i in range(size - 1)}, "<=", 3 * size)
    return model


def test_a_constrained_polynomial_past_the_devices_degree_improves_by_the_childs_choice():
    class Idle(RandomChild):
        def _finish(self, dqim, points):
            return 0 * points

    model = chain(60)
    idle, greedy = (
        dq.DecompositionComposite(child).sample_poly(model, max_rounds=6, num_reads=3, seed=0)
        for child in (Idle(), GreedyChild())
    )
    assert idle.first.energy == idle.info["start_energy"] == greedy.info["start_energy"]
    assert model.check_feasible(greedy.first.sample)
    assert model.energy(greedy.first.sample) == pytest.approx(greedy.first.energy)
    assert greedy.first.energy < idle.first.energy - 20


def test_wide_integers_cross_their_range():
    model = dq.PolynomialModel()
    model.add_variables("INTEGER", "xy", lower_bound=-1000, upper_bound=1000)
    x, y = model.symbols()
    model.set_objective((x - 300) ** 4 + (y + 250) ** 4)
    found = dq.DecompositionComposite(GreedyChild()).sample_poly(model, max_rounds=25, seed=0)
    assert found.first.sample == pytest.approx({"x": 300, "y": -250}, abs=10)


def test_a_checkpoint_goes_on_as_the_whole_run_does_and_knows_its_model(tmp_path):
    sample = dq.DecompositionComposite(GreedyChild()).sample_poly
    model, given = chain(12, upper=30), {"seed": 0, "checkpoint": tmp_path / "run.json"}
    sample(model, max_rounds=2, **given)
    resumed, whole = sample(model, max_rounds=4, **given), sample(model, max_rounds=4, seed=0)
    assert resumed.record.sample.tolist() == whole.record.sample.tolist()
    model.set_objective(2 * model.objective)
    with pytest.raises(dq.FileFormatError, match="another model"):
        sample(model, max_rounds=4, **given)
