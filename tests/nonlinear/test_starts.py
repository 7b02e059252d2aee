import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.nonlinear import starts
from dimod_qudit.nonlinear.graph import read_graph
from dimod_qudit.nonlinear.lowering import lower
from tests.nonlinear.random_graphs import judged, m, optimization


@given(st.integers(0, 1), st.sampled_from(["<=", "==", ">="]), st.integers(-3, 6), st.integers(0))
def test_declared_sums_are_met_by_the_least_change(axis, sense, side, seed):
    model, rng = optimization.Model(), np.random.default_rng(seed)
    model.integer((3, 4), -1, 2, axes_sums_subject_to=[(axis, sense, side)])
    drawn = rng.integers(-1, 3, (3, 4))
    met = starts.within_sums(read_graph(model).nodes[0], drawn, rng)
    assert judged(model, [met])[0]
    excess = drawn.sum(axis=1 - axis) - side
    least = {"<=": np.maximum(excess, 0), ">=": np.minimum(excess, 0), "==": excess}[sense]
    assert abs(met - drawn).sum() == abs(least).sum()


def nothing(model):
    return m.sqrt(model.integer(20_000, 0, 9)).sum() <= 0


def everything(model):
    return m.sqrt(model.integer(20_000, 0, 9)).sum() >= 60_000


def in_order(model):
    order = model.list(3000)
    return (order[:-1] <= order[1:]).all()


def declared(model):
    x = model.binary((400, 400), axes_sums_subject_to=[(0, "==", 1)])
    return m.sqrt(x).sum() <= 400


@pytest.mark.parametrize("build", [nothing, everything, in_order, declared])
def test_a_plain_state_is_found_however_short_the_time(build):
    model = optimization.Model()
    model.add_constraint(build(model))
    model.minimize(m.sin(next(model.iter_decisions())).sum())
    dq.LocalNLSampler().sample(model, 1e-3, num_threads=1)
    with model.lock():
        assert model.feasible(0)


def test_lowering_heeds_its_deadline():
    model = optimization.Model()
    model.minimize(model.binary(3).sum())
    with pytest.raises(TimeoutError):
        lower(read_graph(model), deadline=0)
