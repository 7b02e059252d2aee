"""Simplicial decomposition (von Hohenbalken, 1977): the child weighs a few feasible points.

Every mixture of feasible points keeps linear constraints, so no penalty is needed.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit._threads import interruptibly
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.reading import NO_BOUND
from dimod_qudit.samplers.composites.decomposition.start import find_start
from dimod_qudit.samplers.composites.rounds import Frame, Limits, ProgramRoundSearch, RoundOutcome
from dimod_qudit.samplers.composites.rounds.capacity import JobCapacity
from dimod_qudit.samplers.composites.rounds.search import MOST_SAMPLES
from dimod_qudit.search.exact.highs import child
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.reformulation import with_violations, without_soft_rows

# The points of a job, of which every so many lies far away in a random direction.
POINTS, _FAR = 16, 4
# A near point lies at most this many times as far as the minimum along its direction.
_OVERSHOOT = 4.0
# A paid run ends after so many rounds that gained less than this share of all its gains.
PATIENCE, _SLIGHT = 8, 1e-5


@dataclass
class _Position:
    """What a checkpoint keeps. ``radius`` is the trust region's share of each variable's range."""

    seed: int
    centre: Array
    energy: float = math.inf
    start_energy: float = math.inf
    radius: float = 0.5
    round: int = 0
    fruitless: int = 0


class SimplicialSearch(ProgramRoundSearch):
    """Offers the centre and vertices around it. The centre moves only to a read of the child.

    A job is the quadratic function that agrees with the energy at those points and halfway between
    any two, which costs far less on the device than a higher degree.
    A child without a continuous mode takes each point at one small weight,
    or leaves it.
    """

    name = "simplicial decomposition"

    def __init__(
        self,
        source: Program,
        capacity: JobCapacity,
        limits: Limits,
        states: Array,
        seed: int | None,
        takes_weights: bool,
    ) -> None:
        super().__init__(source)
        self._capacity, self._limits, self._takes_weights = capacity, limits, takes_weights
        self._states, self._given_seed = states, seed
        self._program = without_soft_rows(source)
        self._polytope = _Polytope(self._program)
        self._at = _Position(int(np.random.default_rng(seed).integers(2**31)), source.lower)

    @staticmethod
    def applies(source: Program) -> bool:
        """To REAL variables under linear rows, unless a linear program solves them outright."""
        rows, is_free = source.rows, source.lower < source.upper
        is_curved = source.in_products().any() or (rows.squared & ~rows.hard).any()
        is_continuous = is_free.any() and source.is_real[is_free].all()
        return bool(is_curved and is_continuous and not len(rows.pairs))

    def start(self) -> Array:
        at, source, points = self._at, self._model, self._states
        if not source.score(points)[2].any():  # The mean of some vertices, found without the costs.
            rng, size = np.random.default_rng(at.seed), len(self._program.variables)
            near = np.clip(0, self._program.lower, self._program.upper)
            costs = rng.random((POINTS, size)) - np.isfinite(self._program.upper) / 2
            costs = np.where(np.isinf(self._program.lower), 0, costs)
            found = self._polytope.vertices(costs, near, np.full(costs.shape, np.inf))
            mean = self._inside(found.mean(axis=0, keepdims=True)) if len(found) else None
            points = find_start(source, at.seed, None) if mean is None else mean
        energies, _, is_feasible = source.score(points)
        best = np.lexsort((energies, ~is_feasible))[0]
        at.centre, at.start_energy = points[best], float(energies[best])
        at.energy = at.start_energy if is_feasible[best] else math.inf
        return points[[best]]

    def patience(self) -> float:
        is_free = self._limits.is_rounds_given and not self._limits.spending.is_paid
        return math.inf if is_free else PATIENCE

    def frame(self) -> Frame | None:
        at, weighs = self._at, self._takes_weights
        has_run_away = abs(at.centre).max() >= NO_BOUND
        if at.energy == math.inf or at.fruitless >= self.patience() or has_run_away:
            return None
        count = max(min(POINTS, self._capacity.variables) - weighs, 1)
        steps = self._steps(count, np.random.default_rng([at.seed, at.round]))
        if not len(steps):
            return None
        # A first step of 0 lets the child stay, in part or wholly.
        steps = np.vstack([0 * at.centre, steps]) if weighs else steps / len(steps)
        u, v = np.tril_indices(len(steps), -1)
        alone = self._changes(steps)
        if weighs:
            pairs = 4 * self._changes((steps[u] + steps[v]) / 2) - 2 * (alone[u] + alone[v])
        else:
            pairs = self._changes(steps[u] + steps[v]) - alone[u] - alone[v]
        if not (unit := np.abs(np.r_[alone, pairs]).max() / self._capacity.resolution):
            return None
        function = Quadratic.from_terms(np.rint(alone / unit), u, v, np.rint(pairs / unit), 0)
        function.matrix.eliminate_zeros()
        levels = np.full(len(steps), 0 if weighs else 2)
        return Frame(function, levels, at.centre, sp.csr_array(steps.T))

    def _steps(self, count: int, rng: np.random.Generator) -> Array:
        """To the best vertices of random boxes by the gradient, and to a few far ones."""
        program, centre = self._program, with_violations(self._model, self._at.centre)
        ranges = np.minimum(program.upper - program.lower, 2 * abs(centre).sum() or 1.0)
        is_far, shape = (np.arange(count) % _FAR == _FAR - 1)[:, None], (count, len(centre))
        slopes = (gradient := program.gradient(centre)) / (abs(gradient).max() or 1)
        costs = slopes + is_far * rng.normal(size=shape) * (slopes.std() or 1)
        near = self._at.radius * rng.random(shape) ** rng.uniform(1, 8, (count, 1))
        steps = self._polytope.vertices(costs, centre, np.where(is_far, 1, near) * ranges) - centre
        steps = steps[abs(steps).max(axis=1) > 1e-12 * ranges.max()]
        gains, steps = -steps @ gradient, steps[:, : len(self._at.centre)]
        if not len(steps):
            return steps
        # A large curvature would take the precision that the gains need.
        bends = self._changes(steps) + gains
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.maximum(gains, 0.1 * np.median(abs(gains))) / (2 * bends)
        reach *= _OVERSHOOT if self._takes_weights else len(steps) / _OVERSHOOT
        return steps * np.where((bends > 0) & (reach > 0), np.minimum(reach, 1), 1)[:, None]

    def _changes(self, steps: Array) -> Array:
        return self.score(self._at.centre + steps)[0] - self._at.energy

    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        at, kept = self._at, np.argsort(frame.function.energies(digits))[:MOST_SAMPLES]
        points = self._inside(frame.points(digits[kept]))
        energies, is_feasible = self.score(points)
        energies[~is_feasible] = np.inf
        gain = max(at.energy - float(energies.min(initial=np.inf)), 0.0)
        if gain:
            at.centre, at.energy = points[energies.argmin()], float(energies.min())
        at.radius = min(at.radius * (1.3 if gain else 0.4), 1.0) if at.radius > 1e-7 else 1.0
        at.fruitless = 0 if gain > _SLIGHT * (at.start_energy - at.energy) else at.fruitless + 1
        at.round += 1
        facts = {
            "style": "simplicial",
            "walks": 1,
            "gain": gain,
            "violation": 0.0,
            "dropped_share": 0.0,
        }
        return RoundOutcome(points, counts[kept], facts)

    def _inside(self, points: Array) -> Array:
        source = self._model
        return np.clip(points[:, : len(source.variables)], source.lower, source.upper) + 0.0

    def info(self) -> dict[str, Any]:
        at = self._at
        return {"start_energy": at.start_energy, "start_is_feasible": at.energy < math.inf}

    def settings(self) -> dict[str, Any]:
        return {"seed": self._given_seed, "initial_states": self._states}

    def state(self) -> dict[str, Any]:
        return asdict(self._at)

    def restore(self, state: dict[str, Any]) -> None:
        self._at = _Position(**state)


class _Polytope:
    """The points that keep a program's linear rows."""

    def __init__(self, program: Program) -> None:
        size = len(program.variables)
        flat = replace(program.with_objective(Quadratic.zero(size)), vartypes=np.full(size, "REAL"))
        linear = Linear.of(flat)
        assert linear is not None
        self._program, self._problem = program, linear.problem

    def vertices(self, costs: Array, centre: Array, radii: Array) -> Array:
        """For each row of costs, the best point within its radii, if there is one."""
        return interruptibly(lambda: self._solve(costs, centre, radii), bool)

    def _solve(self, costs: Array, centre: Array, radii: Array) -> Array:
        highs, program, found = child.load(self._problem), self._program, []
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        every = np.arange(len(centre), dtype=np.int32)
        for cost, radius in zip(costs, radii, strict=True):
            box = np.clip([centre - radius, centre + radius], program.lower, program.upper)
            highs.changeColsCost(len(every), every, cost)
            highs.changeColsBounds(len(every), every, *box)
            highs.run()
            if highs.getModelStatus().name == "kOptimal":
                found.append(highs.getSolution().col_value)
        return np.array(found).reshape(len(found), len(centre))
