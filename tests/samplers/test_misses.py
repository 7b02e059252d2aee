"""With nothing feasible, the nearest miss comes first and discrete constraints hold."""

import itertools
from unittest import mock

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import read, reading
from dimod_qudit.program.misses import with_one_of_each

pytestmark = pytest.mark.filterwarnings("ignore")

SIZES, HOSTS = [7, 7, 7, 5, 3], range(2)
SAMPLERS = {
    "hybrid": lambda _: (dq.LocalHybridSampler(), {}),
    "annealer": lambda _: (dq.IntegerAnnealingSampler(), {"num_sweeps": 20}),
    "exact": lambda _: (dq.ExactIntegerSolver(), {"num_reads": 5}),
    "encoding": lambda _: (dq.EncodingComposite(dimod.RandomSampler()), {}),
    "polish": lambda _: (dq.PolishComposite(dimod.RandomSampler()), {}),
    "adaptive": lambda _: (dq.AdaptivePenaltyComposite(dimod.RandomSampler()), {"max_rounds": 2}),
    "decomposition": lambda _: (
        dq.DecompositionComposite(SimulatedAnnealingSampler()),
        {"max_rounds": 2},
    ),
    "dirac3": lambda e: (dq.Dirac3Sampler(e.url, e.api_token), {"num_reads": 10}),
}


def overfull():
    """The cheapest point sets no bit at all, and the next cheapest fills one host."""
    cqm = dimod.CQM()
    for i in range(len(SIZES)):
        cqm.add_discrete([(i, k) for k in HOSTS], label=i)
    for k in HOSTS:
        cqm.add_constraint([((i, k), size) for i, size in enumerate(SIZES)], "<=", 14)
    cqm.set_objective([((i, k), 1 + 9 * k) for i in range(len(SIZES)) for k in HOSTS])
    return cqm


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_nearest_miss_is_first(name):
    cqm = overfull()
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        sampler, keywords = SAMPLERS[name](emulator)
        result = sampler.sample_cqm(cqm, **keywords)
        rows = list(result.samples(sorted_by=None))
    misses = [cqm.violations(row, clip=True) for row in rows]
    assert all(miss[i] == 0 for miss in misses for i in cqm.discrete)
    totals = [sum(miss.values()) for miss in misses]
    assert totals == sorted(totals)
    assert result.first.sample == rows[0]
    assert result.record.energy.tolist() == [cqm.objective.energy(row) for row in rows]


@pytest.mark.parametrize("name", ["hybrid", "annealer", "exact"])
def test_ranking_does_not_read_the_model_again(name):
    """Reading is most of a call on a million rows, and no time limit interrupts it."""
    sampler, keywords = SAMPLERS[name](None)
    with mock.patch.object(reading, "_read_rows", wraps=reading._read_rows) as read_rows:
        result = sampler.sample_cqm(overfull(), **keywords)
    assert not result.first.is_feasible
    assert read_rows.call_count == 1


@settings(max_examples=25)
@given(st.lists(st.booleans(), min_size=10, max_size=10))
def test_mending_keeps_what_holds_and_chooses_among_the_bits_that_were_set(bits):
    program, point = read(overfull()), np.array([bits], float)
    assert program.variables == list(itertools.product(range(5), HOSTS))
    before, after = point.reshape(5, 2), with_one_of_each(program, point).reshape(5, 2)
    assert (after.sum(axis=1) == 1).all()
    assert (after <= before)[before.any(axis=1)].all()
