import _thread
import threading

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import dimod_qudit as dq
from dimod_qudit.samplers.composites.time_limit import deadline_of, sample_until

BQM = dimod.generators.ran_r(1, 100, seed=0)


@pytest.mark.parametrize(
    ("sampler", "name", "most"),
    [(dq.IntegerAnnealingSampler(), "time_limit", 0.1), (TabuSampler(), "timeout", 25)],
)
def test_each_sampler_gets_the_limit_in_its_own_words(sampler, name, most):
    tracker = dimod.TrackingComposite(sampler)
    assert len(sample_until(deadline_of(0.1), tracker, BQM, {"num_reads": 4})) >= 1
    assert 0 < tracker.input[name] <= most


def test_a_sampler_without_such_words_just_runs():
    assert len(sample_until(deadline_of(1), dimod.RandomSampler(), BQM, {"num_reads": 3})) == 3


@pytest.mark.slow
def test_neal_stops_at_the_deadline_or_at_the_callers_word():
    neal = SimulatedAnnealingSampler()
    assert 1 <= len(sample_until(deadline_of(0.01), neal, BQM, {"num_reads": 10**5})) < 10**5
    assert len(sample_until(deadline_of(1e9), neal, BQM, {"interrupt_function": lambda: True})) == 1


@pytest.mark.parametrize("composite", [dq.EncodingComposite, dq.AdaptivePenaltyComposite])
def test_ctrl_c_stops_neal(composite):
    cqm = dq.generators.quadratic_knapsack(40, 20, seed=0)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        composite(SimulatedAnnealingSampler()).sample_cqm(cqm, time_limit=100)
