"""CP-SAT's model of a graph, against the library's own verdicts."""

import itertools
import math
from contextlib import closing

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.search.clauses import _formulated
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.search.cp_workers import has_cp_sat
from dimod_qudit.search.exact.cpsat import child
from dimod_qudit.search.exact.process import SolverProcess
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio
from tests.nonlinear.random_graphs import RandomGraph, is_small, m, optimization
from tests.nonlinear.small_models import random_model, scores

pytestmark = pytest.mark.skipif(not has_cp_sat(), reason="it needs the extra cpsat")


@pytest.fixture(scope="module")
def solve():
    """The least energy of a formulation, with its first variables at some values if given."""

    def least(form, values=()):
        fixed = (
            f"constraints{{linear{{vars:{v} coeffs:1 domain:[{x},{x}]}}}}"
            for v, x in enumerate(map(int, values))
        )
        text = " ".join([form.text, *fixed]).encode()
        result = process.solve({"model": text, "parameters": b" ", "size": form.size}, bool)
        return form.energy(result["bound"]), result.get("point")

    with closing(SolverProcess(child)) as process:
        yield least


def formulated(model):
    problem = NonlinearProblem(Checker(model), Portfolio([]), Clock())
    return problem, None if problem.lowered.pauses else _formulated(problem)


def test_random_models_have_the_optimum_that_enumeration_gives(solve, seeds=range(120)):
    exact = 0
    for model, domains in map(random_model, seeds):
        if (form := formulated(model)[1]) and form.is_exact:
            table, (energy, point) = scores(model, domains).values(), solve(form)
            assert energy == min(
                (e for _, e, is_feasible in table if is_feasible), default=math.inf
            )
            assert point is None or form.solution(point, "")[:2] == (0, energy)
            exact += 1
    assert exact > len(seeds) / 4


def test_every_kind_of_symbol_has_the_librarys_value(solve, seeds=range(40)):
    exact = 0
    for graph in map(RandomGraph, seeds):
        model, rng = graph.model, graph.rng
        arrays = [each for each in graph.symbols if 0 not in each.shape() and is_small(each)]
        flat = (graph.pick(arrays) for _ in range(2))
        flat = [m.resize(each.flatten() if each.ndim() != 1 else each, 12, 1) for each in flat]
        model.minimize(m.add(*((each * rng.integers(1, 9, 12)).sum() for each in flat)))
        problem, form = formulated(model)
        decisions = problem.lowered.decisions
        for _ in range(3 if form and form.is_exact else 0):
            point = decisions.point([None] * len(decisions.nodes), rng)
            is_feasible, energy, _ = problem.checker.judge(decisions.state(point))
            if is_feasible:
                assert solve(form, form.values(point))[0] == energy
                exact += 1
    assert exact > len(seeds) / 4


def one_machine(form, lengths=(3, 1, 4, 2), weights=(1, 3, 2, 2)):
    model, size = optimization.Model(), len(lengths)
    start = model.integer(size, lower_bound=0, upper_bound=20)
    end = start + np.array(lengths)
    if form == "pairs":
        a, b = map(model.constant, np.triu_indices(size, 1))
        model.add_constraint(m.logical_or(end[a] <= start[b], end[b] <= start[a]).all())
    elif form == "list":
        order = model.list(size)
        model.add_constraint((end[order[:-1]] <= start[order[1:]]).all())
    else:
        events = m.argsort(m.concatenate([2 * start + 1, 2 * end]))
        steps = model.constant([2] * size + [-2] * size)[events]
        add = optimization.expression(lambda total, step: total + step)
        model.add_constraint(optimization.symbols.AccumulateZip(add, [steps], initial=0).max() <= 3)
    model.minimize((end * np.array(weights)).sum())
    least = min(
        np.cumsum(np.take(lengths, order)) @ np.take(weights, order)
        for order in itertools.permutations(range(size))
    )
    return model, least


@pytest.mark.parametrize(
    ("written", "constraint"),
    [("pairs", "no_overlap"), ("list", "no_overlap"), ("load", "cumulative")],
)
def test_a_machine_becomes_cp_sats_own_constraint(solve, written, constraint):
    model, least = one_machine(written)
    form = formulated(model)[1]
    assert form.text.count(constraint) == 1
    assert solve(form)[0] == least
    assert form.is_exact == (written != "load")


@pytest.mark.parametrize("most", [12, 3], ids=["optimal", "infeasible"])
def test_the_sampler_passes_on_a_proof(most):
    model = optimization.Model()
    order = model.list(9)
    model.add_constraint((order[:3] % 7).sum() + order[:2].max() <= most - 1)
    model.minimize((order * np.arange(9)).sum() if most > 3 else order[0])
    model.add_constraint(order[:3].min() >= 1)
    model.add_constraint(order[:3].max() <= 6)
    with pytest.warns(RuntimeWarning) if most == 3 else closing(dq.LocalNLSampler()):
        info = dq.LocalNLSampler().sample(model, time_limit=20).result().info
    assert (info["method"], info["status"]) == ("graph", "optimal" if most > 3 else "infeasible")
