import json
import shutil
from pathlib import Path

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from tests.samplers.composites.rounds.conftest import Billing

CALL = {"max_rounds": 4, "num_reads": 5, "seed": 1}
FORMATS = Path(__file__).parents[3] / "formats"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


def small_model():
    """Its constraint gets a new random label each time."""
    x, y = dimod.Integer("x", upper_bound=30), dimod.Integer("y", upper_bound=30)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(x * x - 3 * x * y + 2 * y)
    cqm.add_constraint(2 * x + 3 * y <= 70)
    return cqm


@pytest.mark.parametrize("fails_at", [1, 2, 4])
def test_a_resumed_run_ends_as_an_unbroken_one(composite, cqm, path, fails_at, caplog):
    with pytest.raises(RuntimeError, match="lost"):
        composite(Billing(fails_at=fails_at)).sample_cqm(cqm, checkpoint=path, **CALL)
    child = Billing()
    resumed = composite(child).sample_cqm(cqm, checkpoint=path, **CALL)
    unbroken = composite(Billing()).sample_cqm(cqm, **CALL)
    assert resumed == unbroken and resumed.info == unbroken.info
    assert len(child.calls) == 5 - fails_at
    assert f"Round {fails_at} was cut short" in caplog.text


def test_a_finished_run_costs_nothing_more_until_a_limit_is_raised(composite, path):
    child = Billing()
    for budget, calls in (10, 2), (10, 2), (15, 3):
        composite(child).sample_cqm(
            small_model(), checkpoint=path, max_device_seconds=budget, **CALL
        )
        assert len(child.calls) == calls


def test_a_bqm_has_a_checkpoint_too(path):
    child, bqm = Billing(), dimod.generators.ran_r(1, 5, seed=0)
    for _ in range(2):
        found = dq.AdaptivePenaltyComposite(child).sample(bqm, checkpoint=path, num_reads=3)
        np.testing.assert_allclose(found.record.energy, bqm.energies(found))
    assert len(child.calls) == 1 and len(found) == 3


@pytest.mark.parametrize(
    "change",
    [
        lambda cqm: cqm.set_upper_bound("x", 29),
        lambda cqm: cqm.objective.add_linear("y", 1e-9),
        lambda cqm: cqm.objective.add_quadratic("x", "y", 1),
        lambda cqm: next(iter(cqm.constraints.values())).lhs.add_linear("x", 1),
        lambda cqm: next(iter(cqm.constraints.values())).lhs.set_weight(3),
        lambda cqm: cqm.add_constraint(dimod.Integer("x", upper_bound=30) >= 1),
    ],
)
def test_another_model_is_refused_and_the_file_kept(composite, path, change):
    composite(Billing()).sample_cqm(small_model(), checkpoint=path, max_rounds=1)
    content, cqm, child = path.read_bytes(), small_model(), Billing()
    change(cqm)
    with pytest.raises(dq.FileFormatError, match="another model"):
        composite(child).sample_cqm(cqm, checkpoint=path)
    assert path.read_bytes() == content and not child.calls


def test_another_grid_is_refused(path):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(-dimod.Real("r", upper_bound=3))
    sampler = dq.AdaptivePenaltyComposite(Billing())
    sampler.sample_cqm(cqm, 1, checkpoint=path, real_step=0.5)
    with pytest.raises(dq.FileFormatError, match="another real_step"):
        sampler.sample_cqm(cqm, 2, checkpoint=path, real_step=0.25)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-9], "cannot read"),
        (lambda text: "my thesis", "cannot read"),
        (lambda text: text.replace('"version": 3', '"version": 4'), "upgrade"),
        (lambda text: text.replace('"device_seconds": 5', '"device_seconds": 4'), "checksum"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_and_kept(composite, cqm, path, damage, message):
    composite(Billing()).sample_cqm(cqm, checkpoint=path, max_rounds=1, num_reads=5)
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(dq.FileFormatError, match=message):
        composite(Billing()).sample_cqm(cqm, checkpoint=path)
    assert path.read_text() == text


def test_a_path_that_cannot_be_written_costs_nothing(composite, cqm, path):
    child = Billing()
    with pytest.raises(FileNotFoundError, match="run"):
        composite(child).sample_cqm(cqm, checkpoint=path / "below")
    assert not child.calls


def test_a_run_stops_once_another_has_taken_its_file(composite, cqm, path):
    first, second = Billing(), Billing()

    def start_another(share, energy):
        if len(first.calls) == 1:
            composite(second).sample_cqm(cqm, checkpoint=path, **CALL)

    with pytest.raises(dq.FileFormatError, match="another run") as caught:
        composite(first).sample_cqm(cqm, checkpoint=path, progress=start_another, **CALL)
    assert (len(first.calls), len(second.calls)) == (1, 3)
    assert len(caught.value.sampleset.info["rounds"]) == 1


def test_a_checkpoint_of_version_1_goes_on(path):
    """It holds two rounds of small_model, and the frame of a third."""
    shutil.copy(FORMATS / "checkpoint-v1.json", path)
    assert json.loads(path.read_text())["version"] == 1
    child, cqm = Billing(), small_model()
    found = dq.AdaptivePenaltyComposite(child).sample_cqm(cqm, checkpoint=path, **CALL)
    assert len(child.calls) == 2 and sorted(found.record["round"]) == sorted([0, 1, 2, 3] * 5)
    np.testing.assert_allclose(found.record.energy, cqm.objective.energies(found))


@pytest.mark.parametrize(
    ("name", "version", "calls"),
    [("checkpoint-v1-decomposition.json", 1, 2), ("checkpoint-v2.json", 2, 3)],
)
def test_a_saved_decomposition_checkpoint_goes_on(path, name, version, calls):
    """It holds two rounds of this knapsack and the frame of a third, with two jobs in version 2."""
    shutil.copy(FORMATS / name, path)
    assert json.loads(path.read_text())["version"] == version
    child, cqm = Billing(), dq.generators.quadratic_knapsack(5, 5, seed=0)
    found = dq.DecompositionComposite(child).sample_cqm(cqm, checkpoint=path, **CALL)
    assert (len(child.calls), len(found.info["rounds"])) == (calls, 4)
    assert cqm.check_feasible(found.first.sample)
    np.testing.assert_allclose(found.record.energy, cqm.objective.energies(found))
