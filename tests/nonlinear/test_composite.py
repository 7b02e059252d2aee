import shutil
from pathlib import Path

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq
from dimod_qudit.nonlinear import states
from tests.nonlinear.small_models import mathematical, nl
from tests.nonlinear.test_local import objectives, ring

generators = pytest.importorskip("dwave.optimization.generators")


def knapsack():
    return generators.knapsack([10, 20, 17, 6], [5, 9, 7, 3], 15)


def roots():
    """Not quadratic. The optimum is -6, at 4 in each place."""
    model = nl.Model()
    x = model.integer(3, 0, 9)
    model.minimize(-mathematical.sqrt(x).sum())
    model.add_constraint(x.sum() <= 12)
    return model


class Idle(dimod.Sampler):
    """Chooses no move."""

    parameters, properties = {}, {}

    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)


class Billing(dimod.Sampler):
    """Finds the optimum for two seconds a call, and is interrupted at one of its calls."""

    parameters, properties = {}, {}

    def __init__(self, fails_at=None):
        self.calls, self.fails_at = 0, fails_at

    def sample(self, bqm):
        self.calls += 1
        if self.calls == self.fails_at:
            raise KeyboardInterrupt
        sampleset = dimod.ExactSolver().sample(bqm).truncate(1)
        sampleset.info["device_seconds"] = 2
        return sampleset


CHILDREN = {
    "exact": dq.ExactIntegerSolver,
    "hybrid": dq.LocalHybridSampler,
    "bits": dimod.ExactSolver,
    "encoded": lambda: dq.EncodingComposite(dimod.ExactSolver()),
    "adaptive": lambda: dq.AdaptivePenaltyComposite(dimod.ExactSolver()),
    "decomposed": lambda: dq.DecompositionComposite(dq.ExactIntegerSolver()),
    "polished": lambda: dq.PolishComposite(dq.DecompositionComposite(dimod.ExactSolver())),
}


@pytest.mark.parametrize("child", CHILDREN)
def test_every_kind_of_child_solves_both_kinds_of_model(child):
    with dq.NLComposite(CHILDREN[child]()) as sampler:
        model, info = sampler.sample(knapsack(), seed=0, label="a").result()
        assert (info["method"], info["problem_label"], objectives(model)[0]) == ("cqm", "a", -33)
        model, info = sampler.sample(roots(), seed=0, max_rounds=12, max_variables=6).result()
        assert (info["method"], objectives(model)[0]) == ("moves", -6)


def test_a_solver_of_cqms_also_gets_the_auxiliary_variables():
    model = generators.flow_shop_scheduling([[10, 5, 7], [20, 10, 15]])
    info = dq.NLComposite(dq.LocalHybridSampler()).sample(model, 60).result().info
    assert (info["method"], info["status"], objectives(model)[0]) == ("cqm", "optimal", 50)
    with pytest.raises(ValueError, match="SquareRoot"):
        dq.NLComposite(type("OnlyCQMs", (), {"sample_cqm": None})()).sample(roots())


def test_the_state_changes_only_by_what_the_child_chose():
    model = ring(20)
    model.states.resize(1)
    next(model.iter_decisions()).set_state(0, range(20))
    (start,) = objectives(model)
    info = dq.NLComposite(Idle()).sample(model, max_rounds=3).result().info
    assert objectives(model) == [start] == [info["start_energy"]]
    assert len(info["rounds"]) == 3


def test_a_child_that_optimizes_beats_a_random_one():
    def final(child):
        sampler = dq.NLComposite(child)
        return objectives(sampler.sample(ring(40), max_rounds=6, num_reads=1, seed=1).result()[0])[
            0
        ]

    assert final(SimulatedAnnealingSampler()) < final(dimod.RandomSampler())


@pytest.mark.parametrize("make", [knapsack, roots])
def test_a_run_goes_on_from_its_checkpoint_on_the_same_model_or_a_new_one(make, tmp_path):
    def run(model, child, name):
        sampler = dq.NLComposite(dq.DecompositionComposite(child))
        settings = {"max_rounds": 4, "max_variables": 6, "seed": 0, "checkpoint": tmp_path / name}
        info = sampler.sample(model, **settings).result().info
        return objectives(model)[0], info["device_seconds"], [r["gain"] for r in info["rounds"]]

    whole = run(make(), Billing(), "whole")
    for name in "same", "new":
        model, child = make(), Billing(fails_at=3)
        with pytest.raises(KeyboardInterrupt) as caught:
            run(model, child, name)
        assert caught.value.result.info["device_seconds"] == 4
        assert states.read_states(model)
        assert run(model if name == "same" else make(), child, name) == whole
        assert child.calls == 5
    with pytest.raises(dq.FileFormatError, match="another model"):
        run(ring(12), Billing(), "whole")


@pytest.mark.parametrize("make", [knapsack, lambda: ring(30)])
@pytest.mark.parametrize(
    "wrap",
    [
        dq.DecompositionComposite,
        lambda sampler: dq.PolishComposite(dq.DecompositionComposite(sampler)),
        lambda sampler: sampler,
    ],
)
def test_the_device_is_billed_no_more_than_the_budget(make, wrap, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    known = dq.dirac.Calibration.recorded()
    with dq.testing.Dirac3Emulator(calibration=known, seed=0) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        model, info = dq.NLComposite(wrap(device)).sample(make(), max_device_seconds=6).result()
    assert 0 < info["device_seconds"] <= 6
    assert len(info["job_ids"]) == len(emulator.jobs)
    assert info["emulated"]
    assert objectives(model)[0] <= info["start_energy"]


@pytest.mark.parametrize("version", [2, 3])
def test_a_saved_checkpoint_is_read_whole_and_only_for_its_model(tmp_path, version):
    sample = Path(__file__).parents[1] / f"formats/checkpoint-v{version}-nonlinear.json"
    path = shutil.copy(sample, tmp_path)
    with pytest.raises(dq.FileFormatError, match="another model"):
        dq.NLComposite(Billing()).sample(ring(40), checkpoint=path, seed=0)
    child, settings = Billing(), {"max_rounds": 2, "max_variables": 6, "seed": 0}
    model, info = dq.NLComposite(child).sample(ring(), checkpoint=path, **settings).result()
    assert (child.calls, info["device_seconds"]) == (0, 4)
    assert objectives(model)[0] == info["start_energy"] - sum(r["gain"] for r in info["rounds"])


def test_a_round_of_moves_may_have_several_jobs():
    one, three = Billing(), Billing()
    for child, jobs in (one, 1), (three, 3):
        sampler, options = dq.NLComposite(child), {"max_variables": 3, "max_rounds": 4, "seed": 0}
        model, info = sampler.sample(ring(40), jobs_per_round=jobs, **options).result()
        assert info["device_seconds"] == 2 * child.calls
        assert objectives(model)[0] < info["start_energy"]
    assert one.calls == 4 and three.calls == 12


def test_a_parameter_that_moves_cannot_use_is_refused():
    sampler = dq.NLComposite(dq.AdaptivePenaltyComposite(dimod.ExactSolver()))
    with pytest.raises(TypeError, match="for rounds on a CQM"):
        sampler.sample(roots(), real_step=2)
    with pytest.raises(TypeError, match=r"model\.states"):
        sampler.sample(roots(), initial_states={})


@pytest.mark.parametrize("child", ["exact", "decomposed", "adaptive"])
@pytest.mark.filterwarnings("ignore:no feasible point")
def test_an_impossible_model_gets_a_miss_and_a_warning(child):
    model = knapsack()
    model.unlock()
    model.add_constraint(next(model.iter_decisions()).sum() >= 50)
    with pytest.warns(RuntimeWarning, match="nearest misses"):
        dq.NLComposite(CHILDREN[child]()).sample(model)
    with model.lock():
        assert not model.feasible(0)


def test_a_child_that_bills_has_a_default_budget():
    class Dear(Billing):
        def sample(self, bqm):
            sampleset = super().sample(bqm)
            sampleset.info["device_seconds"] = 50
            return sampleset

    with pytest.warns(RuntimeWarning, match="120 s by default"):
        info = dq.NLComposite(Dear()).sample(ring(30), max_variables=6).result().info
    assert (info["device_seconds"], info["stopped_by"]) == (100, "max_device_seconds")
