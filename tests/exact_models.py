"""Small CQMs with awkward numbers, and docs/feasibility.md applied to them in exact fractions.

Nothing here imports the package. A row's step is known from how the row was made, where the
package has to find it in the floats.
"""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import dimod
import numpy as np

MILLIONTH = Fraction(1, 10**6)


class Row(NamedTuple):
    """``terms`` maps tuples of variables to floats. ``step`` is None for rounded data."""

    terms: dict
    sense: str
    rhs: float
    step: Fraction | None
    weight: float | None = None
    power: int = 1

    def tolerance(self, spins):
        sizes = {term: abs(Fraction(a)) for term, a in self.terms.items()}
        absolute = max(MILLIONTH / 100, MILLIONTH**2 * min(sizes.values()))
        absolute = min(absolute, MILLIONTH * max(sizes.values()))
        step = self.step or min(a * _jump(term, spins) for term, a in sizes.items())
        return min(absolute + MILLIONTH * abs(Fraction(self.rhs)), Fraction(499, 1000) * step)

    def violation(self, point):
        excess = sum(_products(self.terms, point)) - Fraction(self.rhs)
        return max({"<=": excess, ">=": -excess, "==": abs(excess)}[self.sense], 0)

    def rounding(self, point):
        """How far float64 can be off in the left side."""
        size = sum(map(abs, _products(self.terms, point)))
        is_exact = size < 2**53 and all(a == round(a) for a in self.terms.values())
        return 0 if is_exact else size / 10**15


class Case:
    """A random model, with the energy of each of its feasible points.

    Attributes:
        is_clear: No violation is so near its tolerance that rounding could decide.
        slack: How far float64 can be off in an energy.
    """

    def __init__(self, seed):
        self._random = rng = random.Random(seed)
        self.cqm, self.domains, self.rows = dimod.ConstrainedQuadraticModel(), {}, []
        self._spins, self._far = set(), set()
        for v in "abcd"[: rng.randint(1, 4)]:
            self._add_variable(v)
        self._unit = self._scale()
        counts = self._counts(list(self.domains), rng.random() < 0.5)
        self._objective = {term: float(k * self._unit) for term, k in counts.items()}
        self._objective[()] = float(rng.randint(-9, 9) * self._unit)
        planted = {v: rng.choice(values) for v, values in self.domains.items()}
        self.rows += [self._row(planted) for _ in range(rng.randint(0, 3))]

        self.cqm.set_objective([(*t, a) for t, a in self._objective.items()])
        for k, row in enumerate(self.rows):
            penalty = ["linear", "quadratic"][row.power - 1]
            terms = [(*term, a) for term, a in row.terms.items()]
            self.cqm.add_constraint_from_iterable(
                terms, row.sense, row.rhs, label=k, weight=row.weight, penalty=penalty
            )
        self._judge()

    def energy_of(self, sample):
        """The energy of a sample, or None if it is not feasible."""
        return self.feasible.get(tuple(int(sample[v]) for v in self.domains))

    def _judge(self):
        self.feasible, self.is_clear, self.slack = {}, True, 1e-5 * float(self._unit)
        tolerances = [row.tolerance(self._spins) for row in self.rows]
        for values in itertools.product(*self.domains.values()):
            point, holds = dict(zip(self.domains, values, strict=True)), True
            parts = _products(self._objective, point)
            energy, error = sum(parts), sum(map(abs, parts)) / 10**14
            for row, tolerance in zip(self.rows, tolerances, strict=True):
                violation, rounding = row.violation(point), row.rounding(point)
                self.is_clear &= abs(violation - tolerance) > tolerance / 50 + rounding
                if row.weight is None:
                    holds &= violation <= tolerance
                elif violation > tolerance:
                    energy += (price := Fraction(row.weight) * violation**row.power)
                    error += price * (10 * rounding / violation + MILLIONTH**2)
            if holds:
                self.feasible[values] = float(energy)
                self.slack = max(self.slack, float(error))
        self.optimum = min(self.feasible.values(), default=None)

    def _scale(self):
        rng = self._random
        return Fraction(10) ** rng.choice([0, rng.randint(-12, 12), rng.choice([-12, 12])])

    def _add_variable(self, v):
        rng = self._random
        vartype = rng.choice(["BINARY", "SPIN", "INTEGER", "INTEGER"])
        if vartype != "INTEGER":
            self.cqm.add_variable(vartype, v)
            self.domains[v] = [0, 1] if vartype == "BINARY" else [-1, 1]
            self._spins |= {v} if vartype == "SPIN" else set()
            return
        low = rng.randint(-4, 3)
        if rng.random() < 0.3:
            low += rng.choice([20250101, -20250101, 3 * 10**10, -(10**11)])
            self._far.add(v)
        high = low + rng.randint(0, 3)
        self.domains[v], bounds = range(low, high + 1), []
        for end, outwards, sense in (low, -1, ">="), (high, 1, "<="):
            style = rng.choice(["plain", "plain", "noisy", "loose", "implied"])
            if style == "implied":
                scale = self._scale()
                self.rows.append(Row({(v,): float(scale)}, sense, float(end * scale), scale))
            noisy = math.nextafter(end, -outwards * math.inf) if low < high else end
            written = {"noisy": noisy, "loose": end + outwards / 2, "implied": outwards * 1e15}
            bounds.append(written.get(style, end))
        # dimod wants an integer between the bounds as they are written.
        if math.ceil(bounds[0]) > math.floor(bounds[1]):
            bounds[0] = low
        self.cqm.add_variable("INTEGER", v, lower_bound=bounds[0], upper_bound=bounds[1])

    def _counts(self, members, quadratic):
        rng, terms = self._random, [(v,) for v in members]
        near = [v for v in members if quadratic and v not in self._far]
        for u, v in itertools.combinations_with_replacement(near, 2):
            if (u != v or self.cqm.vartype(v) is dimod.INTEGER) and rng.random() < 0.5:
                terms.append((u, v))
        return {term: rng.choice([-1, 1]) * rng.randint(1, 7) for term in terms}

    def _row(self, planted):
        rng, scale = self._random, self._scale()
        members = rng.sample(list(self.domains), rng.randint(1, len(self.domains)))
        counts = self._counts(members, rng.random() < 0.3)
        styles = ["whole", "sevenths"] + ["budget", "thirds", "float32"] * (
            not self._far & {*members}
        )
        style, unit = rng.choice(styles), scale
        if style == "budget":
            counts = {t: k * 10**6 + rng.randint(0, 9) for t, k in counts.items()}
        elif style == "float32":
            counts = {t: k * 100 + rng.randint(0, 99) for t, k in counts.items()}
        unit /= {"sevenths": 7, "thirds": 3, "float32": 100}.get(style, 1)
        side = sum(_products(counts, planted)) + rng.choice([0, 0, 0, 0, 1, -1, 2, -3])
        terms = {t: float(k * unit) for t, k in counts.items()}
        step = unit * math.gcd(*(k * _jump(t, self._spins) for t, k in counts.items()))
        if style == "thirds":
            cut = {t: round(Fraction(k, 3), 6) for t, k in counts.items()}
            terms = {t: float(a * scale) for t, a in cut.items()}
            # Whole numbers are taken at their word.
            whole = [a * scale * _jump(t, self._spins) for t, a in cut.items()]
            if all(a.denominator == 1 for a in whole):
                step = Fraction(math.gcd(*map(int, whole)))
            elif any(k % 3 for k in counts.values()):
                step = None
        elif style == "float32":
            terms = {t: float(np.float32(k / 100)) * float(scale) for t, k in counts.items()}
            step = None
        row = Row(terms, rng.choice(["<=", ">=", "=="]), float(side * unit), step)
        if rng.random() < 0.75:
            return row
        has_two_levels = all(self.cqm.vartype(v) is not dimod.INTEGER for v in members)
        power = rng.choice([1, 1 + has_two_levels])
        weight = rng.randint(1, 9) * self._unit / Fraction(max(map(abs, terms.values()))) ** power
        return row._replace(weight=float(weight), power=power)


def _jump(term, spins):
    return 2 if len(term) == 1 and term[0] in spins else 1


def _products(terms, point):
    return [Fraction(a) * math.prod(point[v] for v in term) for term, a in terms.items()]
