"""Seeded polynomial models for ``polynomials.py``, and SciPy's SLSQP on the continuous ones."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize

import dimod_qudit as dq


def dense(size: int, degree: int, seed: int, repeats: bool = True) -> dict[tuple, float]:
    """Every term up to the degree, with normal coefficients."""
    rng = np.random.default_rng(seed)
    choose = itertools.combinations_with_replacement if repeats else itertools.combinations
    terms = [term for k in range(1, degree + 1) for term in choose(range(size), k)]
    return dict(zip(terms, rng.normal(size=len(terms)).tolist(), strict=True))


def graph(size: int, density: float, planted: int, seed: int) -> np.ndarray:
    """The adjacency matrix of a random graph, with a clique of ``planted`` vertices."""
    rng = np.random.default_rng(seed)
    edges, members = rng.random((size, size)) < density, rng.permutation(size)[:planted]
    edges[np.ix_(members, members)] = True
    return np.triu(edges, 1) + np.triu(edges, 1).T * 1.0


class Portfolio(NamedTuple):
    """Minus the mean, plus the variance, less the skewness, plus the kurtosis of the return."""

    returns: np.ndarray
    sectors: np.ndarray
    floor: float
    cap: float
    limit: float = 0.35
    prices: tuple[float, ...] = (-1, 5, -18, 55)  # of a relative risk aversion of 10

    @classmethod
    def drawn(cls, size: int, seed: int) -> "Portfolio":
        """Ten years of monthly returns with three factors, heavy tails and skew."""
        rng = np.random.default_rng(seed)
        factors = rng.standard_t(4, (120, 3)) @ rng.normal(0.01, 0.015, (3, size))
        own = (rng.gamma(2, 1, (120, size)) - 2) * rng.normal(0, 0.04, size)
        sectors = np.arange(size) % 4 == np.arange(4)[:, None]
        return cls(rng.normal(0.012, 0.008, size) + factors + own, sectors, 0.1 / size, 4 / size)

    def model(self) -> dq.PolynomialModel:
        mean, size = self.returns.mean(axis=0), self.returns.shape[1]
        centred, terms = (self.returns - mean).T, {(i,): -m for i, m in enumerate(mean)}
        for k in 2, 3, 4:
            keys = list(itertools.combinations_with_replacement(range(size), k))
            moments = centred[np.array(keys)].prod(axis=1).mean(axis=1)
            for key, moment in zip(keys, moments.tolist(), strict=True):
                orders = math.factorial(k) / math.prod(map(math.factorial, Counter(key).values()))
                terms[key] = self.prices[k - 1] * orders * moment
        model = dq.PolynomialModel()
        model.add_variables("REAL", size, lower_bound=self.floor, upper_bound=self.cap)
        model.set_objective(terms)
        model.add_constraint({(i,): 1 for i in range(size)}, "==", 1)
        for sector in self.sectors:
            model.add_constraint({(i,): 1 for i in np.flatnonzero(sector)}, "<=", self.limit)
        return model

    def slsqp(self) -> float:
        """It works on the returns, and not on the model's terms."""
        mean, size = self.returns.mean(axis=0), self.returns.shape[1]
        centred = self.returns - mean

        def energy(x: np.ndarray) -> tuple[float, np.ndarray]:
            r, prices = centred @ x, list(enumerate(self.prices[1:], 2))
            value = sum(p * (r**k).mean() for k, p in prices) - mean @ x
            return value, sum(p * k * r ** (k - 1) for k, p in prices) @ centred / len(r) - mean

        limits = LinearConstraint(self.sectors, ub=self.limit)
        return slsqp(energy, starts(size), (self.floor, self.cap), limits)


def starts(size: int) -> np.ndarray:
    """Twenty random points of the simplex."""
    return np.random.default_rng(0).dirichlet(np.ones(size), 20)


def slsqp(energy, points, bounds: tuple, *more: LinearConstraint) -> float:
    """The best feasible value from these starts, with a sum of 1."""
    size = len(points[0])
    rows, best = [LinearConstraint(np.ones(size), 1, 1), *more], math.inf
    settings = {"bounds": [bounds] * size, "constraints": rows, "method": "SLSQP", "jac": True}
    for start in points:
        found = minimize(energy, start, tol=1e-12, options={"maxiter": 500}, **settings)
        if all(np.min(row.residual(found.x)) > -1e-8 for row in rows):
            best = min(best, found.fun)
    return float(best)


def constrained(size: int, seed: int) -> dq.PolynomialModel:
    """A sparse quartic of integers from 0 to 3, with a sum, a capacity and a cubic limit."""
    rng, model = np.random.default_rng(seed), dq.PolynomialModel()
    model.add_variables("INTEGER", size, upper_bound=3)

    def terms(degree: int, count: int) -> list[tuple]:
        return list(map(tuple, rng.integers(size, size=(count, degree)).tolist()))

    model.set_objective(
        {term: rng.normal() / 2**k for k in (1, 2, 3, 4) for term in terms(k, 3 * size)}
    )
    model.add_constraint({(i,): 1 for i in range(size)}, "==", size)
    model.add_constraint({(i,): int(rng.integers(1, 10)) for i in range(size)}, "<=", 4.5 * size)
    model.add_constraint(dict.fromkeys(terms(3, size), 1), "<=", size)
    return model
