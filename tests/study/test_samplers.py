import math
from concurrent.futures import Executor, ThreadPoolExecutor

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq

pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


class Fixed:
    """Answers with the given values of x and their counts, in two device seconds."""

    def __init__(self, counts):
        self.counts = counts

    def sample_cqm(self, cqm):
        samples = [{"x": x} for x in self.counts]
        counts = list(self.counts.values())
        sampleset = dimod.SampleSet.from_samples_cqm(samples, cqm, num_occurrences=counts)
        sampleset.info["device_seconds"] = 2.0
        return sampleset


@pytest.fixture
def cqm():
    """The best feasible point is x = 4."""
    x, cqm = dimod.Integer("x", upper_bound=5), dimod.CQM()
    cqm.set_objective(-x)
    cqm.add_constraint(x <= 4, label="room")
    return cqm


def test_runs_are_scored_by_their_reads(cqm):
    samplers = {"mixed": Fixed({4: 1, 3: 1, 5: 2}), "short": Fixed({3: 1}), "none": Fixed({5: 1})}
    mixed, short, none = dq.study.compare_samplers(cqm, samplers).itertuples()
    assert (mixed.reference, mixed.reference_energy) == ("best known", -4)
    assert (mixed.reads, mixed.feasible_share, mixed.relative_objective) == (4, 0.5, 1)
    assert mixed.time_to_feasibility == pytest.approx(2 * math.log(0.01) / math.log(0.5))
    assert mixed.time_to_target == pytest.approx(2 * math.log(0.01) / math.log(0.75))
    assert (short.relative_objective, short.time_to_target) == (0.75, math.inf)
    assert math.isnan(none.best_energy)
    assert none.time_to_feasibility == math.inf


def test_the_reference_can_be_given_or_proven(cqm):
    (row,) = dq.study.compare_samplers(cqm, {"a": Fixed({4: 1})}, reference=-8).itertuples()
    assert (row.reference, row.relative_objective) == ("given", 0.5)
    pytest.importorskip("pyscipopt")
    table = dq.study.compare_samplers(cqm, {"a": Fixed({3: 1}), "scip": dq.SCIPSolver()})
    assert table["reference"].tolist() == ["optimal"] * 2
    assert table["relative_objective"].tolist() == [0.75, 1]


def test_a_proof_counts_as_one_feasible_read(cqm):
    # The enumeration also holds x = 5, which has the lowest energy and is infeasible.
    (row,) = dq.study.compare_samplers(cqm, {"exact": dq.ExactIntegerSolver()}).itertuples()
    assert (row.best_energy, row.reads, row.feasible_share) == (-4, 1, 1)


def test_parameters_go_to_the_samplers_that_take_them(cqm):
    samplers = {
        "ours": dq.IntegerAnnealingSampler(),
        "neal": SimulatedAnnealingSampler(),
        "fixed": Fixed({4: 1}),
    }
    with ThreadPoolExecutor(2) as executor:
        table = dq.study.compare_samplers(
            cqm,
            samplers,
            num_reads=3,
            seed=1,
            parameters={"neal": {"num_reads": 30}},
            executor=executor,
        )
    assert table["reads"].tolist() == [3, 30, 1]
    assert table["best_energy"].tolist() == [-4] * 3


def test_a_failing_sampler_costs_the_others_nothing(cqm):
    table = dq.study.compare_samplers(cqm, {"broken": Fixed(None), "sound": Fixed({4: 1})})
    assert table["error"][0].startswith("TypeError")
    assert table["relative_objective"][1] == 1


def test_dirac_stays_off_the_executor_and_is_marked_as_emulated(cqm):
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        samplers = {"plain": device, "polished": dq.PolishComposite(device)}
        # The base class raises if it is given a task.
        table = dq.study.compare_samplers(cqm, samplers, num_reads=5, executor=Executor())
    assert table["emulated"].tolist() == [True, True]
    assert len(emulator.jobs) == 2


@pytest.mark.parametrize(
    ("samplers", "options", "message"),
    [
        ({}, {}, "samplers is empty"),
        ([Fixed({})], {}, "samplers must be a Mapping"),
        ({"a": dimod.ExactSolver}, {}, r"samplers\['a'\] must be an instance"),
        ({"a": Fixed({})}, {"num_raeds": 3}, "no sampler lists 'num_raeds'"),
        ({"a": Fixed({})}, {"parameters": {"b": {}}}, "parameters names 'b'"),
        ({"a": Fixed({})}, {"reference": math.nan}, "reference must be"),
        ({"a": Fixed({})}, {"executor": 4}, "executor must be"),
    ],
)
def test_bad_input_is_named(cqm, samplers, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dq.study.compare_samplers(cqm, samplers, **options)
