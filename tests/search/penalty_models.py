"""Small constrained models, from which the tests make penalty models."""

import itertools

import dimod
import numpy as np

from dimod_qudit.program import presolved, read


def program_of(model):
    return presolved(read(model)).program


def model(linear, quadratic, rows):
    """Rows are ``(terms, sense, side)``."""
    cqm = dimod.CQM()
    cqm.set_objective(dimod.BQM(linear, quadratic, 0, "BINARY"))
    for terms, sense, side in rows:
        cqm.add_variables("BINARY", [v for v, _ in terms])
        cqm.add_constraint_from_iterable(terms, sense, side)
    return cqm


def lines(height, width, across="==", down="==", without=()):
    cells = [cell for cell in np.ndindex(height, width) if cell not in without]
    rows = [([(c, 1) for c in cells if c[0] == i], across, 1) for i in range(height)]
    return rows + [([(c, 1) for c in cells if c[1] == j], down, 1) for j in range(width)]


def disguised(cqm, rng):
    """The same model with its variables and rows shuffled, and its rows scaled and negated."""
    other, variables, rows = dimod.CQM(), list(cqm.variables), list(cqm.constraints.values())
    for k in rng.permutation(len(variables)):
        v = variables[k]
        bounds = {"lower_bound": cqm.lower_bound(v), "upper_bound": cqm.upper_bound(v)}
        other.add_variable(cqm.vartype(v), v, **bounds)
    other.set_objective(cqm.objective + 0)
    for k in rng.permutation(len(rows)):
        row, factor = rows[k], rng.choice([-3, -1, 0.5, 7])
        sense = row.sense.value
        sense = sense if factor > 0 else {"<=": ">=", ">=": "<=", "==": "=="}[sense]
        terms = [(v, factor * bias) for v, bias in row.lhs.iter_linear()]
        other.add_constraint_from_iterable(terms, sense, factor * (row.rhs - row.lhs.offset))
    return other


def distances(rng, size):
    points = rng.uniform(0, 100, (size, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def assignment(flows, lengths, rows=None):
    """Item ``i`` at ``j`` and ``k`` at ``m`` cost ``flows[i, k] * lengths[j, m]``."""
    pairs = itertools.product(np.argwhere(flows).tolist(), np.argwhere(lengths).tolist())
    cqm = model({}, {}, rows or lines(len(flows), len(lengths), down="<="))
    terms = (((i, j), (k, m), flows[i, k] * lengths[j, m]) for (i, k), (j, m) in pairs)
    cqm.set_objective(t for t in terms if t[0] in cqm.variables and t[1] in cqm.variables)
    return cqm


def quadratic_assignment(rng, size):
    flows = np.triu(rng.integers(0, 10, (size, size)), 1)
    return assignment(flows, distances(rng, size), lines(size, size))


def tour(rng, size):
    following = np.roll(np.eye(size), 1, axis=1)
    return assignment(distances(rng, size), following, lines(size, size))


def knapsack(rng, size, dimensions=1, sense="<="):
    sizes = rng.integers(1, 50, (dimensions, size))
    values = dict(enumerate(-np.rint(sizes.mean(axis=0) + rng.integers(1, 30, size))))
    rows = [(list(enumerate(row)), sense, row[: size // 3].sum()) for row in sizes]
    return model(values, {}, rows)


def bisection(rng, size):
    edges = np.argwhere(np.triu(rng.random((size, size)) < 6 / size, 1))
    degrees = dict(enumerate(np.bincount(edges.ravel(), minlength=size)))
    balance = [(v, 1) for v in range(size)], "==", size // 2
    return model(degrees, dict.fromkeys(map(tuple, edges.tolist()), -2), [balance])


def colouring(rng, size, colours=4):
    edges = np.argwhere(np.triu(rng.random((size, size)) < 5 / size, 1)).tolist()
    clashes = {((u, c), (v, c)): 1 for u, v in edges for c in range(colours)}
    return model({}, clashes, lines(size, colours)[:size])
