"""Starts as other solvers write them."""

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import read
from dimod_qudit.samplers.searches.starts import read_states

NOISE = st.floats(-9e-6, 9e-6)


def model():
    b, s, n = dimod.Binary("b"), dimod.Spin("s"), dimod.Integer("n", lower_bound=-3, upper_bound=9)
    r, t = (dimod.Real(v, lower_bound=2, upper_bound=50) for v in "rt")
    cqm = dimod.CQM()
    cqm.set_objective(b + s + n + r + 2 * t)
    cqm.add_constraint(n + r + t >= 20.5)
    return cqm


def as_read(state):
    program = read(model())
    return dict(zip(program.variables, read_states(state, program)[0], strict=True))


@given(st.sampled_from([-3, 0, 9]), st.lists(NOISE, min_size=3, max_size=3), st.floats(0, 9e-6))
def test_rounding_errors_are_removed(n, noise, excess):
    exact = {"b": 1, "s": -1, "n": n, "r": 2, "t": 7.123}
    errors = dict(zip("bsnrt", [*noise, -excess, 0], strict=True))
    assert as_read({v: x + errors[v] for v, x in exact.items()}) == exact


@pytest.mark.parametrize("wrong", [{"b": 0.999}, {"s": 0}, {"n": 10}, {"r": 1.9}, {"n": 1e400}])
def test_more_than_rounding_is_refused_in_full_digits(wrong):
    ((v, x),) = wrong.items()
    with pytest.raises(ValueError, match=f"{v!r} the value {x}"):
        as_read({"b": 1, "s": 1, "n": 0, "r": 2, "t": 2} | wrong)


def test_samples_of_this_very_model_must_be_whole():
    with pytest.raises(ValueError, match="no value for variable 'n'"):
        as_read({"b": 0, "s": 1})


@pytest.mark.parametrize(
    "sampler",
    [
        dq.LocalHybridSampler(),
        dq.IntegerAnnealingSampler(),
        dq.EncodingComposite(SimulatedAnnealingSampler()),
        dq.PolishComposite(SimulatedAnnealingSampler()),
        dq.DecompositionComposite(SimulatedAnnealingSampler()),
    ],
    ids=lambda sampler: type(sampler).__name__,
)
def test_every_sampler_takes_a_noisy_start(sampler):
    (a, b), cqm = dimod.Binaries("ab"), dimod.CQM()
    cqm.set_objective(-2 * a - b)
    cqm.add_constraint(a + b <= 1)
    found = sampler.sample_cqm(cqm, initial_states=[{"a": 1 - 1e-12, "b": -1e-9}])
    assert set(found.record.sample.ravel()) <= {0, 1}
    dqm = dimod.DQM()
    dqm.add_variable(3, "c")
    assert len(sampler.sample_dqm(dqm, initial_states=[{"c": 2 + 1e-9}]))
    bqm = dimod.BQM.from_ising({"a": 1}, {})
    assert len(sampler.sample(bqm, initial_states=[{"a": 1e-9 - 1}]))
