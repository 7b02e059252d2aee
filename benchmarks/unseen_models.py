"""Seeded models of families that no library here has.

Nothing was tuned on them, but for strip packing, projects and exams, which each showed a fault.
"""

import itertools
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np
from dimod import quicksum


def _distances(rng: np.random.Generator, size: int) -> np.ndarray:
    places = rng.uniform(0, 100, (size, 2))
    return np.rint(np.linalg.norm(places[:, None] - places, axis=2)).astype(int)


def facility_location(rng: np.random.Generator, sites: int = 40, clients: int = 150) -> dimod.CQM:
    """Each client has one site, of limited capacity."""
    far, need = _distances(rng, sites + clients)[:sites, sites:], rng.integers(5, 35, clients)
    cqm, pairs = dimod.CQM(), list(itertools.product(range(sites), range(clients)))
    cqm.add_variables("BINARY", [*range(sites), *pairs])
    rents = enumerate(rng.integers(600, 1400, sites).tolist())
    cqm.set_objective([*rents, *(((i, j), far[i, j] * need[j] / 4) for i, j in pairs)])
    for j in range(clients):
        cqm.add_discrete([(i, j) for i in range(sites)])
    for i, room in enumerate(rng.integers(120, 330, sites).tolist()):
        cqm.add_constraint([(i, -room), *(((i, j), need[j]) for j in range(clients))], "<=", 0)
    return cqm


def lot_sizing(rng: np.random.Generator, items: int = 20, periods: int = 20) -> dimod.CQM:
    """Items share a machine, and each setup takes some of its time."""
    need, cqm = rng.integers(0, 180, (items, periods)), dimod.CQM()
    setups, costs, loads = rng.integers(10, 50, items), [], [[] for _ in range(periods)]
    for i in range(items):
        stock, fee, rent = 150, int(rng.integers(200, 1000)), int(rng.integers(1, 5))
        for t in range(periods):
            made, left = dimod.Reals([("made", i, t), ("left", i, t)])
            is_set = dimod.Binary((i, t))
            cqm.add_constraint(stock + made - left == int(need[i, t]))
            cqm.add_constraint(made - int(need[i, t:].sum()) * is_set <= 0)
            loads[t].append(made + int(setups[i]) * is_set)
            costs.append(fee * is_set + rent * (stock := left))
    for load in loads:
        cqm.add_constraint(quicksum(load) <= 108 * items)
    cqm.set_objective(quicksum(costs))
    return cqm


def strip_packing(rng: np.random.Generator, count: int = 25, width: int = 30) -> dimod.CQM:
    """Of each two rectangles, one is left of or below the other."""
    sizes, cqm = rng.integers(3, 15, (2, count)).tolist(), dimod.CQM()
    ends, height = (width, sum(sizes[1])), dimod.Integer("height")
    at = [
        [dimod.Integer((axis, i), upper_bound=ends[axis] - sizes[axis][i]) for i in range(count)]
        for axis in range(2)
    ]
    cqm.set_objective(height)
    for i in range(count):
        cqm.add_constraint(height - at[1][i] >= sizes[1][i])
    for pair in itertools.combinations(range(count), 2):
        ways = list(itertools.product(range(2), (pair, pair[::-1])))
        for axis, (i, j) in ways:
            off = ends[axis] * (1 - dimod.Binary((axis, (i, j))))
            cqm.add_constraint(at[axis][j] - at[axis][i] + off >= sizes[axis][i])
        cqm.add_constraint([(way, 1) for way in ways], ">=", 1)
    return cqm


def project(rng: np.random.Generator, tasks: int = 45, horizon: int = 130) -> dimod.CQM:
    """Tasks with precedences share four resources. There is a bit for each task and start."""
    takes, uses, cqm = rng.integers(1, 10, tasks), rng.integers(0, 10, (4, tasks)), dimod.CQM()
    starts = [range(horizon - length + 1) for length in takes]
    for j in range(tasks):
        cqm.add_discrete([(j, t) for t in starts[j]])
    cqm.add_variable("INTEGER", "end", upper_bound=horizon)
    cqm.set_objective([("end", 1)])
    for j in range(tasks):
        begun = [((j, t), -t) for t in starts[j]]
        cqm.add_constraint([("end", 1), *begun], ">=", takes[j])
        for k in {k for k in j + rng.integers(3, 20, 2) if k < tasks}:
            cqm.add_constraint([*(((int(k), t), t) for t in starts[k]), *begun], ">=", takes[j])
    for use, time in itertools.product(uses, range(horizon)):
        busy = itertools.product(range(tasks), range(10))
        busy = [(j, time - ago) for j, ago in busy if ago < takes[j] and time - ago in starts[j]]
        cqm.add_constraint([(bit, use[bit[0]]) for bit in busy], "<=", 20)
    return cqm


def network_design(rng: np.random.Generator, size: int = 20, goods: int = 30) -> dimod.CQM:
    """Each good flows from its source to its sink, over arcs that have a fee and a capacity."""
    far, cqm = _distances(rng, size), dimod.CQM()
    arcs = [(i, j) for i in range(size) for j in range(size) if i != j and rng.random() < 0.45]
    flows = [(k, arc) for k in range(goods) for arc in arcs]
    cqm.add_variables("BINARY", arcs)
    cqm.add_variables("REAL", flows)
    fees = ((arc, 2000 + 20 * far[arc]) for arc in arcs)
    cqm.set_objective([*fees, *((flow, far[flow[1]]) for flow in flows)])
    for k, amount in enumerate(rng.integers(5, 25, goods).tolist()):
        source, sink = rng.choice(size, 2, replace=False).tolist()
        for v in range(size):
            net = [((k, arc), 1 if arc[0] == v else -1) for arc in arcs if v in arc]
            cqm.add_constraint(net, "==", amount * ((v == source) - (v == sink)))
    for arc in arcs:
        cqm.add_constraint([(arc, -70), *(((k, arc), 1) for k in range(goods))], "<=", 0)
    return cqm


def tournament(rng: np.random.Generator, teams: int = 14) -> dimod.CQM:
    """Each two teams meet once, and each team plays once a round. Costs vary by round."""
    pairs, rounds = list(itertools.combinations(range(teams), 2)), range(teams - 1)
    cqm = dimod.CQM()
    for pair in pairs:
        cqm.add_discrete([(pair, r) for r in rounds])
    cqm.set_objective((match, int(rng.integers(1, 100))) for match in cqm.variables)
    for team, r in itertools.product(range(teams), rounds):
        cqm.add_constraint([((pair, r), 1) for pair in pairs if team in pair], "==", 1)
    return cqm


def orienteering(rng: np.random.Generator, size: int = 150) -> Any:
    """A path of limited length collects the prizes of the places that it visits."""
    from dwave.optimization import Model

    model = Model()
    path, far = model.list(size, min_size=2), model.constant(_distances(rng, size))
    model.add_constraint(far[path[:-1], path[1:]].sum() <= 400)
    model.minimize(-model.constant(rng.integers(1, 100, size))[path].sum())
    return model


def medians(rng: np.random.Generator, size: int = 200, count: int = 15) -> Any:
    """Each place goes to the nearest of a few, which integers name."""
    from dwave.optimization import Model

    model = Model()
    chosen = model.integer(count, lower_bound=0, upper_bound=size - 1)
    model.minimize(model.constant(_distances(rng, size))[chosen, :].min(axis=0).sum())
    return model


def exams(rng: np.random.Generator, size: int = 120, slots: int = 12) -> Any:
    """Exams with common students differ in their slots, and should lie far apart."""
    import dwave.optimization as do

    model, (a, b) = do.Model(), np.nonzero(np.triu(rng.random((size, size)) < 0.25, 1))
    slot = model.integer(size, lower_bound=0, upper_bound=slots - 1)
    apart = abs(slot[model.constant(a)] - slot[model.constant(b)])
    model.add_constraint((apart >= 1).all())
    closeness = do.maximum(4 - apart, model.constant(0))
    model.minimize((closeness * rng.integers(1, 20, len(a))).sum())
    return model


def landings(rng: np.random.Generator, size: int = 40) -> Any:
    """Aircraft land in some order, each a while after the last, and pay for delays."""
    from dwave.optimization import Model

    model, ready, weight = (
        Model(),
        np.sort(rng.integers(0, 8 * size, size)),
        rng.integers(3, size=size),
    )
    order, time = model.list(size), model.integer(size, lower_bound=ready, upper_bound=ready + 400)
    wake = model.constant(np.array([[6, 6, 6], [12, 7, 6], [16, 13, 9]])[weight][:, weight])
    model.add_constraint((time[order[:-1]] + wake[order[:-1], order[1:]] <= time[order[1:]]).all())
    model.minimize(((time - ready) * (1 + weight)).sum())
    return model


FAMILIES: dict[str, Callable[[np.random.Generator], Any]] = {
    each.__name__.replace("_", " "): each
    for each in (
        *(facility_location, lot_sizing, network_design, tournament, strip_packing, project),
        *(medians, landings, orienteering, exams),
    )
}
