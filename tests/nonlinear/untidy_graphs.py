"""Models as untidy as the library lets them be, and a check of what a sampler makes of each."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from dwave.samplers import SteepestDescentSampler

import dimod_qudit as dq
from tests.nonlinear import random_graphs
from tests.nonlinear.random_graphs import RandomGraph, m, optimization, set_state


def _sums(g):
    shape, axis = g.pick([(2, 3), (3, 1), (2, 2, 2)]), g.number(0, 2)
    declared = [(axis, g.pick(["<=", "==", ">="]), g.number(0, 2))]
    if g.number(0, 2):
        return [g.model.binary(shape, axes_sums_subject_to=declared)]
    return [g.model.integer(shape, -1, 2, axes_sums_subject_to=declared)]


_DECISIONS = [
    _sums,
    lambda g: [g.model.binary(g.pick([0, (0, 2), (2, 0)])), g.model.binary(2)],
    lambda g: [g.model.integer(g.pick([(), 3]), 2, 2)],
    lambda g: [g.model.integer(3, [0, 1, -2], [0, 3, -2])],
    lambda g: [g.model.binary(3, [0, 1, 0], [1, 1, 0])],
    lambda g: [g.model.integer(g.pick([(), 2]), 0, 3)],
    lambda g: [g.model.list(g.pick([1, 2, 4]))],
    lambda g: [g.model.set(3, 0, g.number(0, 2))],
    lambda g: list(g.model.disjoint_lists_symbol(g.number(0, 4), g.number(1, 4)))[: g.number(1, 4)],
]


def _input(g, x):
    symbol = g.model.input(g.pick([(), (3,), (0,)]), -2, 2)
    g.inputs.append((symbol, g.rng.integers(-20, 21, symbol.shape()) / 10))
    return g.pick([lambda: symbol, lambda: x * symbol, lambda: x.sum() + symbol])()


def _linear_program(g, x):
    """It has no solution, or no bound, for some states."""
    constant, sizes = g.model.constant, m.resize(abs(x), 2)
    bounds = g.pick([{"ub": sizes + g.number(0, 2)}, {"lb": -sizes}])
    result = optimization.linprog(
        c=constant(g.rng.integers(-2, 4, 2)),
        A_ub=constant([[-1, -1.5]]),
        b_ub=constant([-g.number(0, 5)]),
        **bounds,
    )
    if g.number(0, 2):
        g.model.add_constraint(result.success)
    return g.pick([result.fun, result.x, result.success])


def _chain(g, x):
    total, term = x.sum(), g.pick(g.symbols).sum()
    for _ in range(g.pick([3, 3, 30, 700])):
        total = total + term
    return total / 8


def _diagonal(g, x):
    return g.model.quadratic_model(m.resize(x, 2), {(0, 0): 1.5, (1, 1): -1}, {0: g.number()})


def _rolled(g, x):
    rolled = m.roll(x, g.number())
    g.rolled.append(x)
    return rolled


_OPERATIONS = [
    _input,
    _linear_program,
    _chain,
    _diagonal,
    _rolled,
    lambda g, x: x * g.pick([0.1, 1 / 3, -0.7]) + g.pick([0, 0.2]),
    lambda g, x: g.pick(random_graphs.SMOOTH)(x),
    lambda g, x: g.pick([m.add, m.multiply, m.subtract, m.maximum, m.equal])(x, x),
    lambda g, x: x[g.pick([slice(0), slice(9, None)])],
    lambda g, x: m.concatenate([x, g.model.constant(np.empty(0))]),
    lambda g, x: m.arange(g.pick([x.sum(), g.model.constant(g.number(0, 4))])),
    lambda g, x: m.arange(g.model.constant(g.number()), 3) + x.sum(),
]


class UntidyGraph(RandomGraph):
    """Its objective and constraints use a few of the symbols. The rest are left lying about."""

    decisions = random_graphs.DECISIONS + _DECISIONS * 2
    operations = random_graphs.OPERATIONS + _OPERATIONS * 2
    least_size = 0

    def __init__(self, seed):
        self.num_decisions = 1 + seed % 3
        super().__init__(seed, steps=2 + seed % 11)
        self.rng, model = np.random.default_rng([seed, 99]), self.model
        if self.number(0, 12):
            total = self.symbols[-1].sum() + self.pick([1, -2, 0.1]) * self.pick(self.symbols).sum()
            model.minimize(total + self.pick([0, 0, 0, 1e9]))
        for _ in range(self.number(0, 3)):
            x, side = self.pick(self.symbols), self.number(0, 8) * self.pick([1, 1, 0.1])
            forms = [lambda x, b: x.sum() <= b, lambda x, b: (x <= b).all(), lambda x, b: x.any()]
            holds = self.pick([*forms, lambda x, b: x.sum() == b])(x, side)
            for _ in range(self.pick([1, 1, 2]) * (not isinstance(holds, bool | np.bool_))):
                model.add_constraint(holds)
        model.lock()
        self._start_anew()

    def build(self, seed, steps):
        self.inputs, self.rolled = [], []
        return super().build(seed, steps)

    def _start_anew(self):
        self.model.states.clear()
        self.model.states.resize(1)
        for symbol, value in self.inputs:
            symbol.set_state(0, value)

    def energy(self, index):
        """The library's objective of a state, or infinity unless that is feasible."""
        roots = [*self.model.iter_constraints(), self.model.objective]
        needed, todo = set(), [root for root in roots if root is not None]
        while todo:
            if (symbol := todo.pop()).topological_index() not in needed:
                needed.add(symbol.topological_index())
                todo += symbol.iter_predecessors()
        try:
            for x in self.rolled:  # The library dies of rolling an empty array.
                rolls = [s for s in x.iter_successors() if type(s).__name__ == "Roll"]
                if needed & {s.topological_index() for s in rolls} and not x.state(index).size:
                    return math.inf
            values = [0 if root is None else root.state(index).item() for root in roots]
        except (TypeError, ValueError):  # a linear program without a solution
            return math.inf
        return values[-1] if all(values[:-1]) and not math.isnan(values[-1]) else math.inf

    def best_of_random_states(self, count):
        best = math.inf
        for _ in range(count):
            self._start_anew()
            try:
                set_state(self.model, map(self._random_value, self.model.iter_decisions()))
            except ValueError:  # It breaks a declared sum or size.
                continue
            best = min(best, self.energy(0))
        self._start_anew()
        return best

    def _random_value(self, decision):
        kind, rng = type(decision).__name__, self.rng
        if kind in ("BinaryVariable", "IntegerVariable"):
            ends = (np.int64(decision.lower_bound()), np.int64(decision.upper_bound()))
            return rng.integers(*ends, decision.shape(), endpoint=True)
        if kind in ("ListVariable", "SetVariable"):
            info = decision.info()
            sizes = (info.size,) * 2 if type(info.size) is int else (info.size.min, info.size.max)
            return rng.permutation(int(info.max) + 1)[: rng.integers(*sizes, endpoint=True)]
        parts = list(decision.iter_successors())
        if kind == "DisjointBitSets":
            return rng.integers(len(parts), size=parts[0].size()) == np.c_[: len(parts)]
        items = rng.permutation(decision.primary_set_size())
        return np.split(items, np.sort(rng.integers(len(items) + 1, size=len(parts) - 1)))


def check(seed, on_built=lambda: None):
    """Sample one model, and assert what the library says of its answers."""
    graph = UntidyGraph(seed)
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as executor:
        warnings.simplefilter("ignore")
        rival = graph.best_of_random_states(60)
        on_built()
        sampler, options = dq.LocalNLSampler(), {"time_limit": 0.05, "num_threads": 1}
        if seed % 5 == 3:
            options["executor"] = executor
        elif seed % 5 == 4:
            sampler, options = dq.NLComposite(SteepestDescentSampler()), {"max_rounds": 2}
        model, info = sampler.sample(graph.model, seed=seed, **options).result()
        energies = [graph.energy(index) for index in range(len(model.states))]
    best, status = energies[0], info.get("status")
    assert energies == sorted(energies)
    assert bool(info["warnings"]) == (best == math.inf) == (energies[-1] == math.inf)
    floor = {"optimal": best, "infeasible": math.inf}.get(status, info.get("bound", -math.inf))
    least = min(best, rival)
    assert floor <= least + 1e-9 + 1e-14 * abs(least), f"{status}: {floor} claimed, {least} found"
    assert status != "optimal" or best < math.inf
    return [status or "no status", info["method"]]
