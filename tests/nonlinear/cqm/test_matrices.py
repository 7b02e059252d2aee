"""Programs made a whole array at a time, against the library's own verdicts."""

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.cqm import ArrayProgram
from dimod_qudit.nonlinear.lowering import lower
from tests.nonlinear.random_graphs import m, optimization
from tests.nonlinear.small_models import random_model, scores


def agrees(model, states):
    checker = Checker(model)
    if (found := ArrayProgram.of(checker.graph, 10)) is None:
        return False
    for state in states:
        sample = found.sample(state)
        (energy,), _, (is_feasible,) = found.program.score(np.array([list(sample.values())], float))
        assert (is_feasible, energy) == pytest.approx(checker.judge(state)[:2])
        assert found.sample(found.state(sample)) == sample
    return True


def test_random_graphs_agree_in_every_state_or_are_refused(seeds=range(300)):
    converted = 0
    for model, domains in map(random_model, seeds):
        if ArrayProgram.of(Checker(model).graph, 10):
            converted += agrees(model, [state for state, *_ in scores(model, domains).values()])
    assert converted > 5


RNG = np.random.default_rng(0)
A, B, V = RNG.integers(-3, 4, (3, 4)), RNG.normal(size=(4, 4)), RNG.integers(1, 5, 4)
FORMS = {
    "x Q x": lambda c, x, y, s: y @ c(B) @ y,
    "squares": lambda c, x, y, s: ((c(A) @ y - V[:3]) ** 2).sum() / 4,
    "both sides": lambda c, x, y, s: (c(A[:, :3]) @ x @ c(B) * x).sum(),
    "outer": lambda c, x, y, s: (y.reshape(4, 1) * y.reshape(1, 4) * B).sum(),
    "of two": lambda c, x, y, s: ((x @ y) * V[:3]).sum() + (x @ m.transpose(x))[0, 1],
    "axes": lambda c, x, y, s: (x.sum(axis=0) * y).sum(initial=2) - m.mean(-x[1:, ::2]),
    "picked": lambda c, x, y, s: (x[c([0, 2]), c([3, 1])] * m.concatenate([y, c(V)])[3:5]).sum(),
    "rolled": lambda c, x, y, s: (m.roll(x, 1, axis=1) * x).sum(),
    "a set": lambda c, x, y, s: c(B)[s, :].copy()[:, s].sum() + c(V)[s].sum() * y[0] - s.size(),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_as_objective_and_constraint(name):
    model, rng = optimization.Model(), np.random.default_rng(1)
    x, y = model.binary((3, 4)), model.integer(4, lower_bound=-2, upper_bound=3)
    value = FORMS[name](model.constant, x, y, model.set(4, 2, 2))
    model.minimize(value)
    model.add_constraint(m.logical_and(value <= 1.01, (x.sum(axis=1) * y[0] <= 2).all()))
    decisions = lower(Checker(model).graph).decisions
    assert agrees(model, [decisions.state(decisions.point([None] * 3, rng)) for _ in range(12)])


def test_a_sparse_matrix_that_is_too_large_for_the_graph_search():
    size, model = 3200, optimization.Model()
    x = model.integer(size, lower_bound=0, upper_bound=5)
    model.add_constraint((model.constant(np.eye(size) + np.eye(size, k=1)) @ x >= 1).all())
    model.minimize(x.sum())
    info = dq.LocalNLSampler().sample(model, time_limit=60).result().info
    assert (info["method"], info["status"], info["bound"]) == ("cqm", "optimal", size / 2)
