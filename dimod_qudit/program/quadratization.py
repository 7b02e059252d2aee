"""Lowering a program's degree, with a variable of its own for each of a few products."""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from dimod_qudit.model.polynomial import Polynomial, monomial_bounds, padded
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program.feasibility import ATOL
from dimod_qudit.program.polynomial import whole_objective, with_whole_objective
from dimod_qudit.program.program import Program

# Past this, float64 no longer counts, so such a product is a REAL variable.
_LARGEST = 2.0**53
# The rows that tie a bit y to two others, as the factors of u, v and y, and the two sides.
# McCormick's give the tightest relaxation, and the other needs no slack as a penalty.
_MCCORMICK = (1, 0, -1, 0, np.inf), (0, 1, -1, 0, np.inf), (1, 1, -1, -np.inf, 1)
_ONE_RANGE = ((1, 1, -2, 0, 1),)


def quadratized(
    program: Program, degree: int = 2, for_penalties: bool = False
) -> tuple[Program, Array]:
    """The same problem with quadratic rows and an objective of this degree.

    Also returns the two factors of each variable that was appended; a factor may be an earlier
    one of them. New hard rows, after the old ones, tie each to its factors.
    """
    objective, rows, size = whole_objective(program), program.rows, len(program.variables)
    entries = rows.factors[rows.matrix.indices]
    (own, others), factors = _substituted([objective.indices, entries], [degree, 2], size)
    program = _with_variables(program, factors)

    total, row, values = len(program.variables), row_of_entries(rows.matrix), rows.matrix.data
    ties = [
        (y, *tie)
        for y, (u, v) in enumerate(factors.tolist(), size)
        for tie in _ties(program, u, v, y, for_penalties)
    ]
    terms = [(len(rows) + r, *term) for r, tie in enumerate(ties) for term in tie[1].items()]
    lower, upper = np.array([tie[2] for tie in ties], float).reshape(-1, 2).T
    is_real = program.is_real[[tie[0] for tie in ties]]
    rows = replace(
        rows,
        labels=[*rows.labels, *fresh([("product", r) for r in range(len(ties))], rows.labels)],
        lower=np.r_[rows.lower, lower],
        upper=np.r_[rows.upper, upper],
        tolerance=np.r_[rows.tolerance, ATOL * is_real],
        weight=np.r_[rows.weight, np.full(len(ties), np.inf)],
        squared=np.r_[rows.squared, np.zeros(len(ties), bool)],
    )
    added = Polynomial.from_terms([term[1:] for term in terms], total)
    both = Polynomial(others, values, total).plus(added)
    row = np.r_[row, np.array([term[0] for term in terms], int)]
    program = replace(program, rows=rows.with_terms(total, row, both.indices, both.values))
    return with_whole_objective(program, Polynomial(own, objective.values, total).merged()), factors


def with_products(points: Array, factors: Array) -> Array:
    """Rows of values, with those of the variables that :func:`quadratized` appends."""
    size = points.shape[1]
    points = np.pad(points.astype(float), ((0, 0), (0, len(factors))))
    for y, (u, v) in enumerate(factors.tolist(), size):
        points[:, y] = points[:, u] * points[:, v]
    return points + 0.0


def fresh(labels: list[tuple[Hashable, ...]], taken: Sequence[Hashable]) -> list[Hashable]:
    """The labels, lengthened until none is taken."""
    used = set(taken)
    while not used.isdisjoint(labels):
        labels = [(*label, "_") for label in labels]
    return list(labels)


def _substituted(tables: list[Array], degrees: list[int], size: int) -> tuple[list[Array], Array]:
    """Greedily name the pair that most of the terms above their degree hold.

    Pairs of original variables go first where the counts tie, since they keep the bounds small.
    """
    terms: list[list[int]] = []
    limits: list[int] = []
    are_high = [np.count_nonzero(t, axis=1) > d for t, d in zip(tables, degrees, strict=True)]
    for table, degree, is_high in zip(tables, degrees, are_high, strict=True):
        terms += [[i for i in term if i] for term in table[is_high].tolist()]
        limits += [degree] * int(is_high.sum())
    holders = defaultdict[tuple[int, int], set[int]](set)
    for number, term in enumerate(terms):
        for pair in itertools.combinations(term, 2):
            holders[pair].add(number)
    queue = [(-len(numbers), pair[::-1]) for pair, numbers in holders.items()]
    heapq.heapify(queue)
    factors: list[tuple[int, int]] = []
    while queue:
        count, (v, u) = heapq.heappop(queue)
        if (held := len(holders[u, v])) != -count:  # It has lost terms since it was queued.
            if held:
                heapq.heappush(queue, (-held, (v, u)))
            continue
        factors.append((u - 1, v - 1))
        y, new = size + len(factors), Counter[tuple[int, int]]()
        for number in holders.pop((u, v)):
            term = terms[number]
            for pair in itertools.combinations(term, 2):
                holders[pair].discard(number)
            while len(term) > limits[number] and v in term and term.count(u) > (u == v):
                term.remove(u)
                term.remove(v)
                term.append(y)
            for pair in set(itertools.combinations(term, 2)) if len(term) > limits[number] else ():
                holders[pair].add(number)
                new[pair] += pair[1] == y
        for pair, count in (+new).items():
            heapq.heappush(queue, (-count, pair[::-1]))

    results, low = [], iter(terms)
    for table, is_high in zip(tables, are_high, strict=True):
        short, table = padded(list(itertools.islice(low, int(is_high.sum())))), table.copy()
        table[is_high] = np.pad(short, ((0, 0), (table.shape[1] - short.shape[1], 0)))
        results.append(table)
    return results, np.array(factors, int).reshape(-1, 2)


def _with_variables(program: Program, factors: Array) -> Program:
    size, count = len(program.variables), len(factors)
    vartypes = program.vartypes.tolist()
    originals = [[i] for i in range(size)]
    for u, v in factors.tolist():
        originals.append(sorted(originals[u] + originals[v]))
        kinds = {vartypes[u], vartypes[v]}
        mixed = "REAL" if "REAL" in kinds else "INTEGER"
        vartypes.append(vartypes[u] if len(kinds) == 1 else mixed)
    products = padded([[i + 1 for i in each] for each in originals[size:]]) - 1
    lower, upper = monomial_bounds(products, program.lower, program.upper)
    is_huge = np.r_[np.zeros(size, bool), np.maximum(-lower, upper) >= _LARGEST]
    labels = fresh([("product", k) for k in range(count)], program.variables)
    return replace(
        program,
        variables=[*program.variables, *labels],
        vartypes=np.where(is_huge, "REAL", np.array(vartypes, "U7")),
        lower=np.r_[program.lower, lower],
        upper=np.r_[program.upper, upper],
    )


def _ties(
    program: Program, u: int, v: int, y: int, for_penalties: bool
) -> list[tuple[dict[tuple[int, ...], float], tuple[float, float]]]:
    """The terms and the sides of the rows that make ``y`` the product of ``u`` and ``v``."""
    if u == v or not (program.is_bit[u] and program.is_bit[v]):
        return [({(u + 1, v + 1): 1, (y + 1,): -1}, (0, 0))]
    forms = _ONE_RANGE if for_penalties else _MCCORMICK
    return [({(u + 1,): a, (v + 1,): b, (y + 1,): c}, (low, high)) for a, b, c, low, high in forms]
