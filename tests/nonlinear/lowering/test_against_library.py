"""Every kernel, on random graphs, after random moves and undos."""

from functools import cache, partial

import numpy as np
import pytest

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.graph import read_graph
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.walker import Walker
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio
from tests.nonlinear import written_models
from tests.nonlinear.random_graphs import RandomGraph, is_small, judged, m, optimization

generators = pytest.importorskip("dwave.optimization.generators")
symbols = optimization.symbols
SEEDS = range(60)


def checksum(graph, symbol):
    """A number that changes with the size, the order or any element of a symbol."""
    flat = symbol.flatten() if symbol.ndim() != 1 else symbol
    padded = m.resize(flat, 24, 0.37)
    return (padded * graph.model.constant(graph.rng.random(24))).sum() + 0.1 * symbol.sum()


@cache
def random_model(seed):
    graph = RandomGraph(seed)
    model = graph.model
    arrays = [each for each in model.iter_symbols() if hasattr(each, "shape")]
    varying = [
        each for each in arrays if type(each).__name__ != "Constant" and each.shape() != (0,)
    ]
    # With a part of the symbols, those between have one reader and are fused.
    chosen = [each for each in varying if seed % 2 or not list(each.iter_successors())]
    chosen = [each for each in chosen if 0 not in each.shape() and is_small(each)]
    model.minimize(m.add(model.constant(0), *(checksum(graph, each) for each in chosen)))
    for _ in range(2):
        x = graph.pick(graph.symbols)
        low, high = (m.less_equal(x, graph.number(*ends)) for ends in ((0, 6), (-2, 2)))
        high, same = m.logical_not(high), m.equal(x, 1)
        both = graph.pick([low, high, same, m.logical_or(low, high), m.logical_and(low, high)])
        model.add_constraint(graph.pick([both.all(), both.any()]))
    return model


@cache
def lowered(build, *arguments):
    model = build(*arguments)
    return model, NonlinearProblem(Checker(model), Portfolio([]), Clock())


def walk_and_compare(model, problem, seed=0, stages=12):
    rng = np.random.default_rng(seed)
    walker, decisions = Walker(problem, rng), problem.lowered.decisions
    walker.start(decisions.point([None] * len(decisions.nodes), rng))
    for _ in range(stages):
        violation, energy = walker.score()
        is_feasible, objective = judged(model, decisions.state(walker.point))
        assert energy == pytest.approx(objective, rel=1e-9, abs=1e-9)
        assert (violation == 0) == is_feasible
        # Some moves are kept and some undone.
        walker.run(25 * (problem.size > 0), rng.choice([0.01, 1, 1e9]) * (1 + abs(energy)) / 10)
        assert np.array_equal(walker.values, walker.memory.saved, equal_nan=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_graph_evaluates_as_in_the_library(seed):
    walk_and_compare(*lowered(random_model, seed), seed)


def test_the_random_graphs_reach_every_symbol_and_instruction():
    kinds, instructions = set(), set()
    for model, problem in (
        *map(partial(lowered, random_model), SEEDS),
        *map(lowered, LARGE.values()),
    ):
        graph = read_graph(model)
        kinds |= {n.kind for n, used in zip(graph.nodes, graph.needed(), strict=True) if used}
        instructions |= set(problem.lowered.tape.code[:, ops.OP].tolist())
        assert not problem.notes
    # The partial reductions are older names of Sum and Prod.
    unlowered = ("Input", "LinearProgram", "Partial")
    assert {name for name in symbols.__all__ if not name.startswith(unlowered)} <= kinds
    assert set(range(ops.MAX_PLUS, ops.PART + 1)) <= instructions


def assignment(symmetric):
    matrices = np.random.default_rng(0).integers(0, 9, (2, 12, 12))
    for at in symmetric:
        matrices[at] += matrices[at].T
    return generators.quadratic_assignment(*matrices)


def long_sort():
    model = optimization.Model()
    order = m.argsort(model.list(400) % 37)
    model.minimize((order * np.arange(400) ** 2).sum())
    return model


def permuted():
    model = optimization.Model()
    order, table = model.list(5), np.arange(49).reshape(7, 7) ** 2
    model.minimize((model.constant(table)[order, :][:, order] * table[2:, 2:]).sum())
    return model


TIMES = np.random.default_rng(0).integers(1, 99, (5, 30))
#: Large enough for trees of sums, several blocks, and the fused instructions.
LARGE = {
    **{f"assignment {each}": partial(assignment, each) for each in ([], [0], [1], [0, 1])},
    "sort": long_sort,
    "permuted": permuted,
    "flow shop": lambda: generators.flow_shop_scheduling(TIMES),
    "job shop": lambda: generators.job_shop_scheduling(TIMES[:, :4], TIMES[:, 4:8].argsort()),
    "bin packing": lambda: generators.bin_packing(TIMES[0], 150),
    "routes": lambda: written_models.routes_by_coordinates(40),
    "project": lambda: written_models.project(20),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_larger_model_evaluates_as_in_the_library(name):
    walk_and_compare(*lowered(LARGE[name]))
