import importlib

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.cli.request import TAKES
from dimod_qudit.replacement.substitute import NAMES

pytestmark = pytest.mark.filterwarnings("error::dimod.exceptions.SamplerUnknownArgWarning")


def best_feasible(sampleset):
    return sampleset.filter(lambda row: row.is_feasible).first.energy


def test_the_names_are_those_of_solve():
    assert set(NAMES) == set(TAKES)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "dirac3"])
def test_each_sampler_answers_each_model_in_leaps_form(system, name, bqm, least, cqm):
    dqm = dimod.DQM()
    for v in "uv":
        dqm.set_linear(dqm.add_variable(3, v), [2, 0, 1])
    seconds = 0.1 if name in ("anneal", "neal", "tabu") else None  # these use all of their time
    with dq.replace_leap(name, time_limit=seconds):
        with system.LeapHybridCQMSampler(token="none", profile="any") as sampler:
            constrained = sampler.sample_cqm(cqm, sampler.min_time_limit(cqm), label="mine")
        binary = system.LeapHybridBQMSampler().sample(bqm, time_limit=None)
        discrete = system.LeapHybridDQMSampler().sample_dqm(dqm, compress=True)
    assert cqm.check_feasible(constrained.filter(lambda row: row.is_feasible).first.sample)
    assert np.allclose(constrained.record.energy, cqm.objective.energies(constrained))
    assert np.allclose(binary.record.energy, bqm.energies(binary))
    assert np.allclose(discrete.record.energy, dqm.energies(discrete))
    if name in ("hybrid", "exact", "scip", "gurobi"):
        assert best_feasible(constrained) == best_feasible(dimod.ExactCQMSolver().sample_cqm(cqm))
        assert (binary.first.energy, discrete.first.sample) == (least, {"u": 1, "v": 1})
    assert constrained.info["problem_label"] == "mine"
    assert constrained.info.keys() >= {"run_time", "charge_time", "qpu_access_time"}
    assert constrained.wait_id() == constrained.info["problem_id"]
    assert binary.first._fields == ("sample", "energy", "num_occurrences")  # programs unpack them
    assert (len(constrained.first), len(binary)) == (5, 1)


@pytest.mark.parametrize("sampler", [None, "dirac3-emulator", dimod.ExactSolver()])
def test_stride_fills_the_models_states(system, sampler):
    from dwave.optimization.generators import knapsack

    model = knapsack([4, 5, 3], [2, 3, 2], 4)
    with dq.replace_leap(sampler), system.LeapHybridNLSampler() as stride:
        result = stride.sample(model, time_limit=0.3, label="mine").result()
    assert result.model is model
    assert model.objective.state(0) == -7


def test_kerberos_takes_its_own_keywords(system, bqm, least):
    from hybrid import KerberosSampler

    start = dimod.RandomSampler().sample(bqm, num_reads=1)
    with dq.replace_leap():
        sampleset = KerberosSampler().sample(bqm, lambda: start, max_iter=9, qpu_params={"a": 1})
    assert sampleset.record.energy.tolist() == [least]


def test_every_import_path_and_earlier_subclass_is_covered(system, bqm, least):
    class Logged(system.LeapHybridSampler):
        def sample(self, bqm, **parameters):
            return "mine", super().sample(bqm, **parameters)

    paths = "dwave.system", "dwave.system.samplers", "dwave.system.samplers.leap_hybrid_sampler"
    kinds = [importlib.import_module(path).LeapHybridSampler for path in paths]
    with dq.replace_leap():
        assert [kind().sample(bqm).first.energy for kind in kinds] == [least] * 3
        word, sampleset = Logged().sample(bqm)
        assert Logged().solver.name == "LocalHybridSampler"
    assert (word, sampleset.first.energy) == ("mine", least)


def test_a_given_sampler_gets_the_calls_that_it_has_a_method_for(system, cqm):
    class Spy(dimod.ExactCQMSolver):
        def sample_cqm(self, cqm):
            seen.append(cqm)
            return super().sample_cqm(cqm)

    seen = []
    with dq.replace_leap(Spy()):
        sampleset = system.LeapHybridCQMSampler().sample_cqm(cqm, time_limit=5, label="mine")
    assert seen == [cqm]
    assert np.array_equal(sampleset.record.energy, cqm.objective.energies(sampleset))


def test_a_wrong_kind_of_model_names_the_right_method(system, bqm):
    with dq.replace_leap(), pytest.raises(TypeError, match="call sample in place of sample_cqm"):
        system.LeapHybridCQMSampler().sample_cqm(bqm)
