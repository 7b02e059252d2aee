"""Infeasible linear models, each with a conflict hidden among rows that can hold."""

import itertools
import random
from collections.abc import Callable
from pathlib import Path

import dimod

import dimod_qudit as dq

CQM = dimod.ConstrainedQuadraticModel
Row = tuple[list[tuple[str, float]], str, float]


def _hidden(rng: random.Random, vartype: str, conflict: list[Row], count: int) -> CQM:
    """Shuffle the conflict into random rows over its variables and others, which a point meets."""
    cqm, top = CQM(), 1 if vartype == "BINARY" else 100
    own = dict.fromkeys(v for terms, _, _ in conflict for v, _ in terms)
    names = [*own, *(f"x{k}" for k in range(count * 3 // 4 - len(own)))]
    cqm.add_variables(vartype, names, lower_bound=0, upper_bound=top)
    point, rows = {v: rng.randint(0, top) for v in names}, list(conflict)
    while len(rows) < count:
        terms = [(v, rng.choice([-1, 1]) * rng.randint(1, 9)) for v in rng.sample(names, 5)]
        # Whatever the conflict's own variables are, so that it is the only one.
        most = sum(max(a, 0) * top if v in own else a * point[v] for v, a in terms)
        rows.append((terms, "<=", most + rng.randint(0, 6 * top)))
    rng.shuffle(rows)
    for k, row in enumerate(rows):
        cqm.add_constraint_from_iterable(*row, label=f"r{k}")
    return cqm


def precedences(rng: random.Random, count: int = 2000, size: int = 20) -> CQM:
    """Jobs that wait for each other in a circle. The linear relaxation is infeasible."""
    ring = [[(f"t{k}", 1), (f"t{(k + 1) % size}", -1)] for k in range(size)]
    return _hidden(rng, "REAL", [(terms, "<=", -rng.random()) for terms in ring], count)


def odd_cycle(rng: random.Random, count: int = 2000, size: int = 21) -> CQM:
    """Neighbours on a ring of odd length must differ. Halves would do."""
    ring = [[(f"b{k}", 1), (f"b{(k + 1) % size}", 1)] for k in range(size)]
    return _hidden(rng, "BINARY", [(terms, "==", 1) for terms in ring], count)


def parity(rng: random.Random, count: int = 2000, size: int = 20) -> CQM:
    """Sums of neighbours on a ring of integers are all even, but for one."""
    ring = [[(f"n{k}", 1), (f"n{(k + 1) % size}", 1), (f"h{k}", -2)] for k in range(size)]
    return _hidden(rng, "INTEGER", [(t, "==", int(k == 0)) for k, t in enumerate(ring)], count)


def packing(rng: random.Random, count: int = 2000, bins: int = 9) -> CQM:
    """Pigeonholes: one item more than bins, and no two fit together, though their volume does."""
    sizes = [rng.randint(51, 70) for _ in range(bins + 1)]
    rows: list[Row] = [([(f"p{i}_{b}", 1) for b in range(bins)], "==", 1) for i in range(bins + 1)]
    rows += [([(f"p{i}_{b}", s) for i, s in enumerate(sizes)], "<=", 100) for b in range(bins)]
    return _hidden(rng, "BINARY", rows, count)


def roster(rng: random.Random, people: int = 23, days: int = 28) -> CQM:
    """Three shifts a day with rest rules and leave. Too many are away on two days in a row."""
    cqm, everyone, shifts = CQM(), range(people), "ELN"
    cells = itertools.product(everyone, range(days), shifts)
    x = {cell: cqm.add_variable("BINARY", "x_{}_{}_{}".format(*cell)) for cell in cells}

    def add(label: str, cells: list[tuple[int, int, str]], sense: str, rhs: int) -> None:
        cqm.add_constraint_from_iterable([(x[c], 1) for c in cells], sense, rhs, label=label)

    for d, s in itertools.product(range(days), shifts):
        add(f"cover_{d}_{s}", [(p, d, s) for p in everyone], ">=", 3 if s == "N" else 5)
    # Fourteen are left for each day, but too few of them can rest between a night and a morning.
    first, away = rng.randrange(days - 1), rng.sample(everyone, people - 14)
    no_nights = rng.sample(sorted(set(everyone) - set(away)), 7)
    for p in everyone:
        for d in range(days):
            add(f"one_{p}_{d}", [(p, d, s) for s in shifts], "<=", 1)
            if d + 1 < days:
                add(f"rest_{p}_{d}", [(p, d, "N"), (p, d + 1, "E")], "<=", 1)
            if d + 6 <= days:
                add(f"run_{p}_{d}", [(p, d + k, s) for k in range(6) for s in shifts], "<=", 5)
        add(f"most_{p}", [(p, d, s) for d in range(days) for s in shifts], "<=", 20)
        if p in away:
            add(f"leave_{p}", [(p, first + k, s) for k in range(2) for s in shifts], "==", 0)
        if p in no_nights:
            add(f"late_{p}", [(p, first + k, s) for k in range(2) for s in "EN"], "==", 0)
    return cqm


def overasked(path: Path, energy: float) -> CQM:
    """A file's model, which must also reach an energy below its optimum."""
    cqm = dq.read_model(path)
    terms = [(v, a) for v, a in cqm.objective.linear.items() if a]
    cqm.add_constraint_from_iterable(terms, "<=", energy - cqm.objective.offset, label="goal")
    return cqm


FAMILIES: dict[str, Callable[[random.Random], CQM]] = {
    "precedences": precedences,
    "odd cycle": odd_cycle,
    "parity": parity,
    "packing": packing,
    "roster": roster,
}
