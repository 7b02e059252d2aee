"""The problems that measure a device. Each is built around a known optimum, from a fixed seed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dimod_qudit.dirac.calibration.benchmark import Benchmark
from dimod_qudit.model.polynomial import Polynomial

# NumPy promises that this generator's numbers never change, and saved jobs rely on that.
Random = np.random.RandomState
Terms = list[tuple[tuple[int, ...], float]]
CONVEX, FRUSTRATED, FIELDS = "convex", "frustrated", "fields"
SLOPE, BOWL = "slope", "bowl"


@dataclass(frozen=True)
class Probe:
    """One job of a calibration.

    Attributes:
        kind: "convex" shows how far a read descends, "frustrated" whether it leaves local minima,
            and "fields" which coefficients it sees. The continuous kinds are "slope", for how
            far a read descends, and "bowl", for how finely it settles.
        variables, levels: Its size. A continuous variable counts as two levels.
        share: Its weight when the budget is divided.
        span: For "fields", the ratio of the largest coefficient to the smallest.
        degree: For "slope", 3 adds products that cost nothing at the optimum, for their price.
    """

    kind: str
    variables: int
    levels: int
    share: float
    span: int = 1
    degree: int = 2

    @property
    def continuous(self) -> bool:
        return self.kind in (SLOPE, BOWL)

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.variables}x{self.levels}-{self.span}" + "-cubic" * (
            self.degree > 2
        )

    @property
    def size(self) -> tuple[int, int]:
        """The variables and total levels that set the price."""
        return self.variables, self.variables * self.levels

    @cached_property
    def planted(self) -> np.ndarray:
        """An optimum."""
        random = Random([0, *self.size, self.span])
        if not self.continuous:
            return random.randint(self.levels, size=self.variables)
        ranks = random.permutation(self.variables)
        weights = ranks + self.variables if self.kind == BOWL else ranks == 0
        return weights / weights.sum()

    @cached_property
    def problem(self) -> Benchmark:
        terms = _TERMS[self.kind](self, Random([1, *self.size, self.span]))
        polynomial = Polynomial.from_terms(terms, self.variables).simplified()
        levels = np.full(self.variables, self.levels)
        optimum = float(polynomial.energies(self.planted[None])[0])
        return Benchmark(polynomial, levels, optimum, 1 if self.continuous else None)

    def gap(self, solutions: np.ndarray) -> float:
        """The mean read's distance from the optimum, as a share of a random point's."""
        if self.kind == FIELDS:  # The weak fields hardly show in the energy, so count their bits.
            return 2 * float((solutions != self.planted)[:, 1:].mean())
        return self.problem.gap(self.problem.polynomial.energies(solutions).mean())


def _convex(probe: Probe, random: Random) -> Terms:
    """A weakly coupled ring, whose only local minimum is the planted point."""
    size, terms = probe.variables, []
    for i in range(size):
        for j, bias in (i, 4), ((i + 1) % size, random.choice([-1, 1])):
            x, y = probe.planted[[i, j]]  # The product of both distances from the planted values.
            terms += [((i + 1, j + 1), bias), ((i + 1,), -bias * y), ((j + 1,), -bias * x)]
    return terms


def _frustrated(probe: Probe, random: Random) -> Terms:
    """Loops of spins that each must break one bond, and break no more at the planted point.

    A ring of bonds that all hold there joins the loops. It is too strong for them to cancel.
    """
    size = probe.variables
    bonds = [(i, (i + 1) % size, 1.5) for i in range(size)]
    for _ in range(size):
        loop = random.permutation(size)[:4]
        bonds += zip(loop, np.roll(loop, 1), (2, 2, 2, -2), strict=True)
    spins, terms = 2 * probe.planted - 1, []
    for i, j, strength in bonds:
        bias = -strength * spins[i] * spins[j]  # of (2 x - 1) (2 y - 1)
        terms += [((i + 1, j + 1), 4 * bias), ((i + 1,), -2 * bias), ((j + 1,), -2 * bias)]
    return terms


def _fields(probe: Probe, _: Random) -> Terms:
    """Separate bits: one strong field, and weak ones across a factor of eight."""
    weak = np.geomspace(8, 1, probe.variables)[1:]
    fields = np.r_[probe.span, weak] * (1 - 2 * probe.planted)
    return [((i,), field) for i, field in enumerate(fields, 1)]


def _slope(probe: Probe, random: Random) -> Terms:
    """Costs in even steps, so that the longer a descent is, the fewer variables keep a share."""
    order = 1 + np.lexsort([random.permutation(probe.variables), -probe.planted])
    terms: Terms = [((i,), cost) for cost, i in enumerate(order, 1)]
    if probe.degree > 2:
        terms += [(tuple(order[k : k + 3]), probe.variables) for k in range(0, len(order) - 2, 3)]
    return terms


def _bowl(probe: Probe, _: Random) -> Terms:
    """Weighted squares, which are least where each share is the inverse of its weight."""
    return [((i, i), 1 / share) for i, share in enumerate(probe.planted, 1)]


_TERMS: dict[str, Callable[[Probe, Random], Terms]] = {
    CONVEX: _convex,
    FRUSTRATED: _frustrated,
    FIELDS: _fields,
    SLOPE: _slope,
    BOWL: _bowl,
}
# Sizes grow in small steps, so that each bill bounds the next. The dearest jobs come while much of
# the budget is left, which lets that bound be generous. All fit a trial account.
PROBES = (
    Probe(FRUSTRATED, 6, 2, share=3),
    Probe(FRUSTRATED, 12, 2, share=5),
    Probe(CONVEX, 10, 16, share=12),
    Probe(FRUSTRATED, 40, 2, share=8),
    Probe(CONVEX, 30, 16, share=25),
    Probe(SLOPE, 24, 2, share=1),
    Probe(BOWL, 20, 2, share=6),
    Probe(SLOPE, 50, 2, share=5),
    Probe(SLOPE, 100, 2, share=11),
    Probe(SLOPE, 69, 2, share=7, degree=3),
    Probe(CONVEX, 60, 8, share=25),
    Probe(FRUSTRATED, 100, 2, share=14),
    Probe(CONVEX, 24, 4, share=6),
    Probe(FIELDS, 13, 2, share=4, span=64),
    Probe(FIELDS, 13, 2, share=5, span=512),
    Probe(FIELDS, 13, 2, share=4, span=4096),
)
