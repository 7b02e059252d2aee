"""Models on which the library itself crashes or errs. ``benchmarks/untidy.py`` has many more."""

from concurrent.futures import ThreadPoolExecutor

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.nonlinear.search.evaluator import Evaluator
from tests.nonlinear.small_models import mathematical as m
from tests.nonlinear.small_models import nl
from tests.nonlinear.test_local import objectives


def unused(model, x):
    x[m.minimum(model.set(3), 2)].sum()
    m.roll(model.set(2), 1)
    model.input(3) * x
    return x.sum(), 0


def linear_program(model, x):
    constant = model.constant
    result = nl.linprog(c=constant([1, 2, 3]), A_eq=constant([[1, 1, 1]]), b_eq=constant([9]), ub=x)
    model.add_constraint(result.success)
    return result.fun + x.sum(), 24


def long_sum(model, x):
    total = first = m.sqrt(x[0])
    for _ in range(15_000):
        total = total + first
    return -total, -30_002


def empty_arrays(model, x):
    return model.binary((2, 0))[1].sum() + x[3:].sum() - m.sqrt(x).sum(), -6


def empty_roll(model, x):
    return m.roll(model.set(3) + 1, 1).sum() + x.sum(), 1


def fixed_range(model, x):
    return (m.arange(model.integer((), 3, 3)).sum() * m.sqrt(x)).sum() * -1, -18


def diagonal(model, x):
    return model.quadratic_model(m.sqrt(x), {(0, 0): -1, (2, 2): 1}, {1: -1}), -6


AWKWARD = [unused, linear_program, long_sum, empty_arrays, empty_roll, fixed_range, diagonal]


@pytest.mark.parametrize("is_spread", [False, True])
@pytest.mark.parametrize("build", AWKWARD)
def test_an_awkward_model_gets_its_optimum(build, is_spread):
    model = nl.Model()
    objective, best = build(model, model.integer(3, 0, 4))
    model.minimize(objective)
    with ThreadPoolExecutor(1) as pool:
        options = {"executor": pool if is_spread else None, "target_energy": best}
        _, info = dq.LocalNLSampler().sample(model, 60, seed=0, **options).result()
    assert info["status"] in ("optimal", "target_energy") and not info["warnings"]
    assert objectives(model)[0] == best


def test_an_input_keeps_its_value_in_every_state():
    model = nl.Model()
    x, weights = model.integer(3, 0, 4), model.input(3, -1, 1)
    model.minimize((m.sqrt(x) * weights).sum())
    model.add_constraint((x * weights).sum() <= 0.3)
    with model.lock():
        model.states.resize(1)
        weights.set_state(0, [0.1, -0.3, 0.7])
        dq.LocalNLSampler().sample(model, 60, target_energy=-0.6)
        assert x.state(0).tolist() == [0, 4, 0]
        assert weights.state(len(model.states) - 1).tolist() == [0.1, -0.3, 0.7]


@pytest.mark.parametrize("seed", [*range(60), 199, 785])
def test_an_untidy_graph_gets_no_wrong_state_or_claim(seed):
    from tests.nonlinear import untidy_graphs

    assert untidy_graphs.check(seed)[1] in ("cqm", "graph", "moves")


@pytest.mark.parametrize("sampler", [dq.LocalNLSampler(), dq.NLComposite(dq.LocalHybridSampler())])
def test_a_state_that_only_a_tolerance_admits_is_not_optimal(sampler):
    model = nl.Model()
    x = model.binary(2)
    model.minimize(-x.sum())
    model.add_constraint((x * [0.1, 0.2]).sum() <= 0.3)  # which the sum passes by a last digit
    _, info = sampler.sample(model, 0.3).result()
    with model.lock():
        assert model.feasible(0) or info["warnings"]
        assert info["status"] != "optimal" or (model.feasible(0) and objectives(model)[0] == -1)


@pytest.mark.parametrize("constant", [0, 1e9, -1e13])
def test_a_large_constant_makes_no_worse_start_optimal(constant):
    model = nl.Model()
    x = model.binary(3)
    model.minimize((x * [1, 2, 4]).sum() + constant)
    model.add_constraint((x * [0.1, 0.2, 0.5]).sum() >= 0.30000001)
    _, info = dq.LocalNLSampler().sample(model, 0.3).result()
    assert info["status"] != "optimal" or objectives(model)[0] == 4 + constant
    assert info.get("bound", -np.inf) <= 4 + constant


def test_a_search_that_scores_wrongly_is_named(monkeypatch):
    monkeypatch.setattr(Evaluator, "score", lambda self: (0.0, -77.0))
    model = nl.Model()
    model.minimize(model.list(12)[0])
    with pytest.raises(AssertionError, match=r"graph search \(\w+\) states the energy -77"):
        dq.LocalNLSampler().sample(model, 0.05)


def test_another_librarys_proof_is_not_repeated():
    class Boaster(dimod.ExactCQMSolver):
        def sample_cqm(self, cqm):
            worst = super().sample_cqm(cqm).slice(-1, None)
            worst.info.update(status="optimal", bound=worst.first.energy)
            return worst

        sample = None

    model = nl.Model()
    model.minimize(model.binary(2).sum())
    _, info = dq.NLComposite(Boaster()).sample(model).result()
    assert info["status"] == "imprecise" and "bound" not in info
