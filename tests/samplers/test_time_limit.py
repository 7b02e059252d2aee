import dimod
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import dimod_qudit as dq
from dimod_qudit.samplers.time_limit import within


def test_each_sampler_gets_the_limit_in_its_own_words():
    assert within(dq.IntegerAnnealingSampler(), 2, {"seed": 1}) == {"seed": 1, "time_limit": 2}
    assert within(TabuSampler(), 2, {"num_reads": 4}) == {"num_reads": 4, "timeout": 500}
    assert within(dimod.ExactSolver(), 2, {}) == {}


def test_neal_is_interrupted():
    neal, bqm = SimulatedAnnealingSampler(), dimod.generators.ran_r(1, 100, seed=0)
    assert 1 <= len(neal.sample(bqm, **within(neal, 0.01, {"num_reads": 10_000}))) < 10_000
