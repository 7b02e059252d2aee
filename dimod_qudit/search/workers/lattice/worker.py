"""Solving a few dense equalities, exactly or ever more nearly, by lattice enumeration."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.lattice.structure import Equalities, Lattice, find_equalities

# Enumeration takes time that grows exponentially with the variables of a lattice.
_FIRST_SIZE, MOST_VARIABLES = 36, 80
# The first enumeration takes milliseconds. One that finds too few points is followed by a longer.
_FIRST_NODES, _LENGTHENING = 200_000, 1.4
# Of the points found, those that are completed and judged for each measure of the remainders.
_JUDGED = 3


class LatticeEnumeration(Worker[SearchProblem]):
    """Beyond some 80 variables, the others keep their values in the best solution."""

    name, is_fresh = "lattice enumeration", False

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._lattice: Lattice | None = None
        self._size, self._nodes = _FIRST_SIZE, float(_FIRST_NODES)

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To subset sums and market splits."""
        return problem.shared(find_equalities) is not None

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel."""
        from dimod_qudit.search.compile import jit
        from dimod_qudit.search.workers.lattice.kernel import search

        limits = problem.shared(Engine).limits()
        jit.prepare(search, Lattice.of(np.ones((1, 1)), np.ones(1)), 1.0, limits)

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """One enumeration, for smaller remainders than those of the best solution."""
        from dimod_qudit.search.workers.lattice.kernel import search

        problem, found = self.problem, self.problem.shared(find_equalities)
        assert found is not None
        program, members = found.program, found.members
        point = pool.best.point if pool.best else np.clip(0, program.lower, program.upper)
        values, lower = point[members], program.lower[members]
        centres, deviations = _aims(found, values, budget.rng.uniform(0.15, 0.85))
        free, self._size = np.arange(len(members)), min(self._size + 2, MOST_VARIABLES)
        if len(members) > MOST_VARIABLES:
            free, self._lattice = budget.rng.choice(free, self._size, replace=False), None
        # A basis that was reduced for other weights is a good start.
        spans = (program.upper[members] - lower)[free]
        self._lattice = lattice = self._lattice or Lattice.of(found.terms[:, free].toarray(), spans)
        values[free] = lower[free]
        radius = lattice.aim(found.remainders(values[None])[0] - centres, deviations)
        radius += 1.2 * np.count_nonzero(found.least < found.most)

        effort = {"sweeps": 1 + int(self._nodes > 1e6), "work": int(self._nodes)}
        limits = problem.shared(Engine).limits(**effort, deadline=budget.deadline)
        count = search(lattice, float(radius), limits)
        if count < len(lattice.found) / 2:
            self._nodes = min(self._nodes * _LENGTHENING, 1e12)
        values = np.tile(values, (count, 1))
        values[:, free] += lattice.found[:count]
        points = _most_promising(found, point, np.unique(values, axis=0))
        return min(map(problem.completed, points), key=lambda s: s[:2], default=None)


def _aims(found: Equalities, values: Array, shrinking: float) -> tuple[Array, Array]:
    """The mean and deviation of each row's remainder, at a share of what they are now."""
    rows, is_open = found.rows, found.least < found.most
    largest = abs(found.terms).max(axis=1).toarray().ravel()
    finest = np.maximum(0.05 * (rows.tolerance == 0), largest * 2.0**-40)
    rest = np.clip(0, found.least, found.most)
    if not is_open.any():
        return rest, np.minimum(finest, 0.2)
    sizes = abs(found.remainders(values[None])[0] - rest)[is_open] / largest[is_open]
    side = np.sign(found.most - rest) + np.sign(found.least - rest)
    deviation = shrinking * np.sqrt((sizes**2).mean())
    deviations = np.minimum(deviation * largest, (found.most - found.least) / 2)
    # No remainder at all must stay within reach.
    centres = np.minimum(shrinking * sizes.mean() * largest, deviations)
    return rest + side * centres, np.maximum(deviations, finest)


def _most_promising(found: Equalities, point: Array, values: Array) -> Array:
    """The points that are best as they stand, and those whose largest remainder is least."""
    remainders = found.remainders(values)
    slack = found.rows.tolerance
    fits = ((remainders >= found.least - slack) & (remainders <= found.most + slack)).all(axis=1)
    points = found.filled(point, values[fits])
    energies, _, feasible = found.program.score(points)
    largest = abs(remainders[fits]).max(axis=1, initial=0)
    orders = np.lexsort((energies, ~feasible)), np.lexsort((energies, largest))
    return points[np.unique([order[:_JUDGED] for order in orders])]
