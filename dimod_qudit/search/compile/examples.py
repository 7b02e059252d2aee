"""Small models that between them bring every worker and kernel into play, for ``precompile``."""

import itertools
from collections.abc import Iterator

import dimod
import numpy as np

from dimod_qudit.model import PolynomialModel


def examples() -> Iterator[dimod.CQM]:
    """A worker whose kernel none of these reaches needs one more."""
    rng = np.random.default_rng(0)
    yield _spin_glass(list(itertools.combinations(range(30), 2)), rng)
    yield _spin_glass([(i, (i + step) % 400) for i in range(400) for step in (1, 20)], rng)
    yield _covering(rng)
    yield _schedule()
    yield _route()
    yield _subset_sum(rng)
    yield _tour(rng)
    yield _selection(rng)


def polynomials() -> Iterator[PolynomialModel]:
    """For the workers of any degree."""
    model = PolynomialModel()
    model.add_variables("REAL", 3)
    model.set_objective({(0, 1, 2): -1})
    model.add_constraint({(v,): 1 for v in range(3)}, "==", 1)
    yield model


def _spin_glass(edges: list[tuple[int, int]], rng: np.random.Generator) -> dimod.CQM:
    couplings = dict(zip(edges, rng.choice([-1.0, 1.0], len(edges)), strict=True))
    return dimod.CQM.from_bqm(dimod.BQM.from_ising({}, couplings))


def _covering(rng: np.random.Generator) -> dimod.CQM:
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", 30)
    cqm.set_objective(enumerate(rng.integers(1, 20, 30).tolist()))
    for _ in range(20):
        cqm.add_constraint([(int(v), 1) for v in rng.choice(30, 4, replace=False)], ">=", 1)
    return cqm


def _subset_sum(rng: np.random.Generator) -> dimod.CQM:
    weights, cqm = rng.integers(1, 1000, 30).tolist(), dimod.CQM()
    cqm.add_variables("BINARY", 30)
    cqm.add_constraint(enumerate(weights), "==", sum(weights[::2]))
    return cqm


def _schedule() -> dimod.CQM:
    starts, cqm = [dimod.Integer(i, upper_bound=30) for i in range(4)], dimod.CQM()
    cqm.set_objective(dimod.quicksum(starts))
    for i, j in itertools.combinations(range(4), 2):
        is_before = dimod.Binary((i, j))
        cqm.add_constraint(starts[j] - starts[i] + 40 * (1 - is_before) >= 2 + i)
        cqm.add_constraint(starts[i] - starts[j] + 40 * is_before >= 2 + j)
    return cqm


def _route(size: int = 6) -> dimod.CQM:
    legs, cqm = list(itertools.permutations(range(size), 2)), dimod.CQM()
    cqm.add_variables("BINARY", legs)
    cqm.add_variables("INTEGER", size, upper_bound=size)
    cqm.set_objective((leg, abs(leg[0] - leg[1])) for leg in legs)
    for end, stop in itertools.product(range(2), range(size)):
        cqm.add_constraint([(leg, 1) for leg in legs if leg[end] == stop], "==", 1)
    for i, j in itertools.permutations(range(1, size), 2):
        cqm.add_constraint([(j, 1), (i, -1), ((i, j), -2 * size)], ">=", 1 - 2 * size)
    return cqm


def _tour(rng: np.random.Generator, size: int = 8) -> dimod.CQM:
    legs, cities, cqm = rng.integers(1, 20, (size, size)), range(size), dimod.CQM()
    cqm.add_variables("BINARY", itertools.product(cities, cities))
    cqm.set_objective(
        ((u, stop), (v, (stop + 1) % size), int(legs[u, v] + legs[v, u]))
        for u, v in itertools.permutations(cities, 2)
        for stop in cities
    )
    for k in cities:
        cqm.add_constraint([((k, stop), 1) for stop in cities], "==", 1)
        cqm.add_constraint([((city, k), 1) for city in cities], "==", 1)
    return cqm


def _selection(rng: np.random.Generator) -> dimod.CQM:
    cqm = dimod.CQM.from_bqm(dimod.BQM(np.triu(rng.normal(size=(30, 30))), "BINARY"))
    cqm.add_constraint([(v, 1) for v in range(30)], "==", 10)
    return cqm
