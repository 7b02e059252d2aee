"""Anneals of an order. Propagation then gives the bits that only record that order."""

import math
import time
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.linearization import propagator
from dimod_qudit.search.workers.orders.machines import find_shop
from dimod_qudit.search.workers.orders.routes import find_fleet
from dimod_qudit.search.workers.orders.states import WALK, GiantTour, Sequences

# The work of the longest stage, about two milliseconds; and the fewest stages of an anneal.
_STAGE_WORK, _STAGES = 10**6, 60
# The work of the first anneal, and by how much each is longer than the last.
_FIRST_WORK, _LENGTHENING = 3 * 10**5, 5
# An anneal that would take this share of the time left takes all of it.
_LAST_SHARE = 0.15
# The weight of a violation rises after a stage of which less than this share was feasible.
_FEASIBLE_SHARE, _WEIGHT_STEP = 0.3, 1.15
# While nothing is feasible, the violation costs at most about so many temperatures.
_FROZEN = 6
_LONGEST_TURN = 0.25
# Points that are worse than the best by this share of its energy speak of a wrong guess.
_FAR_BEHIND = 0.2


class OrderAnnealing(Worker[SearchProblem]):
    """One anneal may last for many turns, since a long one beats several short ones.

    Attributes:
        rates: The shares of the moves that should climb, at the start and at the end.
    """

    opens = True
    rates: ClassVar[tuple[float, float]]
    tables: Any
    state: Any
    _best: Solution | None = None

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._work, self._done, self._began = _FIRST_WORK / _LENGTHENING, math.inf, 0.0
        self._speed, self._offered = 0.0, (math.inf, math.inf)

    @abstractmethod
    def kernel(self) -> Any:
        """The compiled stage."""

    @abstractmethod
    def begin(self, point: Array | None, rng: np.random.Generator) -> None:
        """Put the state at the order of a point, or at a random one."""

    @abstractmethod
    def best(self) -> tuple[Array, Array]:
        """The variables that the anneal's best order sets, and their values."""

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile both kernels."""
        from dimod_qudit.search.compile import jit

        worker = cls(problem)
        jit.prepare(worker.kernel(), worker.tables, worker.state)
        problem.shared(propagator).prepare()

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """Go on with the anneal, or begin a longer one."""
        problem, clock, walk = self.problem, self.problem.clock, self.state.walk[0]
        if self._done >= self._work:
            self._restart(pool, budget.rng)
        end = min(budget.deadline, time.perf_counter() + min(_LONGEST_TURN, clock.span / 20))
        end = end if math.isfinite(budget.deadline) else math.inf
        while self._done < self._work:
            self._stage()
            is_reached = walk["best_energy"] + problem.program.objective.offset <= problem.target
            if time.perf_counter() > end or clock.is_over or (is_reached and self._is_news()):
                break
        if not self._is_news():
            return None
        self._offered = walk["best_violation"], walk["best_energy"]
        point = problem.shared(propagator).completed(*self.best())
        solution = problem.completed(point[: problem.size], True, self.name)
        self._best = solution if solution.beats(self._best) else self._best
        return solution

    def is_beaten(self, pool: SolutionPool) -> bool:
        """Whether another worker leads with a feasible point that its own come nowhere near."""
        if self._best is None or pool.incumbent is None or pool.found_by == self.name:
            return False
        lead = self._best.energy - pool.energy
        return bool(self._best.violation or lead > _FAR_BEHIND * abs(pool.energy))

    def _is_news(self) -> bool:
        walk = self.state.walk[0]
        return bool((walk["best_violation"], walk["best_energy"]) < self._offered)

    def _restart(self, pool: SolutionPool, rng: np.random.Generator) -> None:
        walk, now = self.state.walk[0], time.perf_counter()
        self._speed = self._work / (now - self._began) if self._began else 0.0
        self._work *= _LENGTHENING
        if self._work > _LAST_SHARE * self._speed * (self.problem.clock.deadline - now) > 0:
            self._work = math.inf
        self._done, self._began, self._offered = 0.0, now, (math.inf, math.inf)
        self.state.random[0] = rng.integers(2**63)
        self.begin(pool.incumbent if rng.random() < 0.5 else None, rng)
        walk["is_new"], walk["best_energy"], walk["best_violation"] = True, math.inf, math.inf
        walk["temperature"], walk["weight"] = walk["temperature"] or 1.0, walk["weight"] or 10.0

    def _stage(self) -> None:
        """Steer the temperature by the moves that climb, and the weight by the feasible ones."""
        walk, (hot, cold) = self.state.walk[0], self.rates
        span = max(self.problem.clock.deadline - self._began, 1e-9)
        progress = max(self._done / self._work, 1.03 * (time.perf_counter() - self._began) / span)
        work = min(_STAGE_WORK, self._work // _STAGES if self._work < math.inf else math.inf)
        walk["work"], walk["tried"], walk["climbs"], walk["feasible"] = work, 0, 0, 0
        self.kernel()(self.tables, self.state)
        self._done, walk["is_new"] = self._done + work, False
        wanted = walk["tried"] * hot * (cold / hot) ** min(progress, 1)
        gain = min(max(30 * work / self._work, 0.1), 0.5)
        factor = math.exp(gain * (wanted - walk["climbs"]) / (wanted + walk["climbs"] + 1e-9))
        is_feasible = walk["feasible"] >= _FEASIBLE_SHARE * walk["tried"]
        temperature = walk["temperature"] * factor
        if (
            walk["violation"] and not walk["feasible"]
        ):  # A walk that is frozen beside a violation would never mend it.
            temperature = max(temperature, walk["weight"] / max(_FROZEN / walk["violation"], 30))
        temperature = walk["temperature"] = min(max(temperature, 1e-12), 1e15)
        weight = walk["weight"] * _WEIGHT_STEP ** (2 * gain * (-1 if is_feasible else 1))
        walk["weight"] = min(max(weight, temperature), 1e4 * temperature)


class CriticalPath(OrderAnnealing):
    """Moves operations that hold up a cost to another place on their machine, or to another."""

    name, rates = "critical path", (0.12, 0.004)

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        shop = self.tables = problem.shared(find_shop)
        assert shop is not None
        nodes, size = shop.nodes, len(shop.nodes)
        self.state = Sequences._make(
            [
                *_common(shop),
                np.zeros((size, 2), np.int64),
                shop.base.copy(),
                np.zeros(shop.modes["machine"].max() + 1, np.int64),
                np.zeros(size, bool),
                *np.zeros((6, size), np.int64),
                *np.zeros((4, size)),
            ]
        )
        self.state.walk["temperature"] = shop.scale * (nodes["cost"].max() or 1) / 3
        self.state.walk["weight"] = 10 * self.state.walk["temperature"]

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To job shops and machine schedules, also with a choice of machines."""
        return bool(not problem.shared(find_fleet) and problem.shared(find_shop))

    def kernel(self) -> Any:
        """The compiled stage."""
        from dimod_qudit.search.workers.orders import sequences

        return sequences.anneal

    def begin(self, point: Array | None, rng: np.random.Generator) -> None:
        """Without a point, the jobs advance side by side, in their cheaper modes."""
        shop, modes = self.tables, self.tables.modes
        ranks = (modes["cost"] + modes["effort"]) * rng.uniform(1, 2, len(modes))
        keys, steps = np.zeros(len(shop.nodes)), rng.random(len(shop.nodes))
        if point is not None:
            # The variables that take up soft rows follow the program's, and count as 0.
            values = np.r_[point + self.problem.origin, np.zeros(shop.nodes["variable"].max() + 2)]
            ranks, keys, steps[:] = -values[modes["bit"]], values[shop.nodes["variable"]], 0
        starts, others = shop.link_starts.tolist(), shop.links["other"].tolist()
        for v in range(1, len(keys)):
            keys[v] = max([keys[v], *keys[others[starts[v] : starts[v + 1]]]]) + steps[v]
        self.state.order[:] = np.argsort(keys, kind="stable")
        ranked = np.lexsort((rng.random(len(modes)), ranks, modes["node"]))
        self.state.modes[:] = ranked[shop.mode_starts[:-1]]

    def best(self) -> tuple[Array, Array]:
        """The times and the choices."""
        nodes, bits = self.tables.nodes[1:], self.tables.modes["bit"]
        is_chosen = np.isin(np.arange(len(bits)), self.state.best_modes)[bits >= 0]
        times = np.minimum(self.state.best_heads[1:], nodes["upper"])
        return np.r_[nodes["variable"], bits[bits >= 0]], np.r_[times, is_chosen]


class Routing(OrderAnnealing):
    """Moves customers next to near ones. Loads and times follow from the routes."""

    name, rates = "routing", (0.05, 0.0005)

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        fleet = self.tables = problem.shared(find_fleet)
        assert fleet is not None
        orders = np.zeros((5, len(fleet.near) + len(fleet.kinds)), np.int64)
        self.state = GiantTour._make([*_common(fleet), np.zeros(len(fleet.times)), *orders])
        self.state.walk["temperature"] = abs(fleet.costs).mean() / 5
        self.state.walk["weight"] = 10 * self.state.walk["temperature"]

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To tours and routes whose subtours are ruled out by places, loads or times."""
        return bool(problem.shared(find_fleet))

    def kernel(self) -> Any:
        """The compiled stage."""
        from dimod_qudit.search.workers.orders import giant_tour

        return giant_tour.anneal

    def begin(self, point: Array | None, rng: np.random.Generator) -> None:
        """Always at random, since an anneal soon forgets its start."""
        order, depot = self.state.order, len(self.tables.near)
        order[0], order[1:] = depot, rng.permutation(np.delete(np.arange(len(order)), depot))

    def best(self) -> tuple[Array, Array]:
        """The legs."""
        fleet, order, depot = self.tables, self.state.best, len(self.tables.near)
        stops, begins = np.minimum(np.r_[order, depot], depot), np.flatnonzero(order >= depot)
        kind = np.repeat(fleet.kinds[order[begins] - depot], np.diff(begins, append=len(order)))
        legs = fleet.legs[kind, stops[:-1], stops[1:]][kind >= 0]
        return fleet.bits, np.isin(np.arange(len(fleet.bits)), legs)


def _common(tables: Any) -> tuple[Array, Array, Array]:
    return np.zeros(1, WALK), np.zeros(1, np.uint64), np.zeros(len(tables.sides.ends))
