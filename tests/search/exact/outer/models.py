"""Small untidy quadratic models, and what branch and bound alone claims of them."""

import itertools
import math

import dimod
import numpy as np

from dimod_qudit.model.bridge import real_interactions
from dimod_qudit.program import presolved, read
from tests.search.workers.turns import searching

SHAPES = "definite", "singular", "diagonal", "nearly convex", "indefinite", "concave"


def form(rng, size, shape):
    """A symmetric matrix."""
    factor = rng.normal(size=(size + 1 if shape == "definite" else max(size - 2, 1), size))
    factor = np.rint(3 * factor) if rng.random() < 0.5 else factor
    matrix = factor.T @ factor
    return {
        "diagonal": np.diag(matrix.diagonal()),
        "nearly convex": matrix - 10.0 ** rng.integers(-14, -1) * np.eye(size),
        "indefinite": matrix - 2 * np.eye(size),
        "concave": -matrix,
    }.get(shape, matrix)


def terms(matrix, centre, linear):
    """Of ``(x - centre)' matrix (x - centre) + linear' x``."""
    pairs = itertools.combinations_with_replacement(range(len(linear)), 2)
    products = [(u, v, matrix[u, v] * (1 + (u != v))) for u, v in pairs if matrix[u, v]]
    return [*products, *enumerate(linear - 2 * matrix @ centre), (centre @ matrix @ centre,)]


@real_interactions()
def untidy(seed, reals=0.0, unbounded=0.0, most=5):
    """With these chances that a variable is REAL, and that the variables lack bounds."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    size, is_open = rng.integers(2, most + 1), rng.random() < unbounded
    lower = rng.integers(-4, 2, size) + rng.choice([0, 0, 0, 100, 10**4])
    span, kinds = rng.choice([0, 2, 4, 7, 7], size), ["INTEGER"] * size
    far = [1e5, 1e7, 1e9, 1e12, 9e14, 2e15][seed % 6]
    for v in range(size):
        if rng.random() < 0.2:
            kinds[v], lower[v], span[v] = "BINARY", 0, 1
        elif rng.random() < reals:
            kinds[v] = "REAL"
        more = far * (is_open and kinds[v] != "BINARY")
        cqm.add_variable(kinds[v], v, lower_bound=lower[v], upper_bound=lower[v] + span[v] + more)

    def function(shapes):
        stretch = 10.0 ** (rng.integers(-2, 3, size) * (rng.random() < 0.3))
        matrix = form(rng, size, rng.choice(shapes)) * stretch * stretch[:, None]
        centre, linear = lower + span * rng.uniform(-0.2, 1.2, size), rng.normal(size=size)
        if rng.random() < 0.5:
            centre, linear = np.rint(centre), np.rint(3 * linear)
        return matrix, centre, linear * (rng.random() < 0.6)

    def scaled(terms, scale):
        return [(*term[:-1], scale * term[-1]) for term in terms]

    scale = 10.0 ** rng.choice([0, 0, 0, -9, -3, 4, 9])
    objective = terms(*function(SHAPES[:1] if is_open else SHAPES[:3] * 2 + SHAPES))
    cqm.set_objective(scaled([*objective, (rng.choice([0, 1e6]),)], scale))
    inside = lower + np.rint(span * rng.random(size))
    for _ in range(rng.integers(4)):
        matrix, centre, linear = function(SHAPES[:3] * 3 + SHAPES)
        sense, factor = "<=", rng.choice([1, 1, -1, 1e-5, 1e5])
        if rng.random() < 0.5:
            matrix, linear = 0 * matrix, rng.integers(1, 6, size) * rng.choice([-1.0, 1], size)
            sense = rng.choice(["<=", "=="])
        side = (inside - centre) @ matrix @ (inside - centre) + linear @ inside
        side += rng.choice([0, 0, 1, 2.5, -3])
        soft = {}
        if rng.random() < 0.25:
            soft = {"weight": scale * rng.uniform(0.1, 5) / abs(factor), "penalty": "linear"}
        sense = ">=" if factor < 0 and sense == "<=" else str(sense)
        row = scaled(terms(matrix, centre, linear), factor)
        cqm.add_constraint_from_iterable(row, sense, factor * side, **soft)
    if bits := [v for v in range(size) if kinds[v] == "BINARY"]:
        row = zip(bits, rng.integers(1, 9, size), strict=False)
        soft = {"weight": scale * rng.uniform(0.1, 5), "penalty": "quadratic"}
        cqm.add_constraint_from_iterable(row, str(rng.choice(["<=", "==", ">="])), 3, **soft)
    return cqm


def enumerated(cqm):
    """The least energy of a model of integers."""
    program = read(cqm, allow_impossible=True)
    points = np.array(list(itertools.product(*map(np.arange, program.lower, program.upper + 1))))
    energies, _, feasible = program.score(points)
    return energies[feasible].min(initial=math.inf)


def claims(cqm):
    """The status, energy and bound of the tree, which no heuristic helps to hide a false bound."""
    if presolved(read(cqm, allow_impossible=True)).proof:
        return None
    with searching(cqm) as (reduction, scheduler, crew):
        problem, pool = scheduler.problem, scheduler.pool
        if "branch and bound" not in {w.name for w in scheduler.workers}:
            return None
        if not problem.size:
            return None
        while problem.verdict is None:
            crew.take_turn(math.inf, "branch and bound")
        unit = reduction.unit
        return problem.status(pool), pool.energy * unit, problem.bound(pool) * unit
