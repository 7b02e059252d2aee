"""Simulated annealing: from scratch, from a good solution, below it, and with derived times."""

import math
import time
from dataclasses import dataclass

import numpy as np

from dimod_qudit.nonlinear.search.clauses import GraphClauses, GraphNeighbourhoods
from dimod_qudit.nonlinear.search.kernel import HUGE, WORST
from dimod_qudit.nonlinear.search.potentials import Potentials
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.walker import Walker
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker

#: The first temperature, in typical rises of the objective, and the last rate of acceptance.
_HOT, _COLD = 0.2, 0.003
#: Above one of these rates an anneal cools quickly.
_BRISK, _MOLTEN = 0.08, 0.5
#: The weights and the temperature adapt so many times in an anneal.
_STAGES = 100
#: The shares of an anneal after which it begins to cool, and only descends.
_HOLD, _QUENCH = 0.03, 0.97
#: Moves for each pair of elements, beyond which a new start pays more than a longer anneal.
_AMPLE = 2000
#: The share of the time limit for a short run, and of the time left for a long one.
_SHORT, _LONG = 0.04, 0.85
#: Judging the best point breaks the walk's stride, so the pool gets it only this often.
_OFFER_SECONDS = 0.2
#: Tightening's temperature in typical rises, and the most that an item in a list is worth in it.
_SPECK, _GROWTH = 1e-6, 5
_NO_OBJECTIVE = 1e200


@dataclass
class Anneal:
    """One run, which ends after ``moves`` or ``seconds``. It may last for several turns."""

    heat: float
    moves: int
    seconds: float
    best: Solution
    began: float
    done: int = 0
    temperature: float = 0.0
    cooled: float = 0.0

    @property
    def progress(self) -> float:
        """From 0 to 1, and beyond."""
        return max(self.done / self.moves, (time.perf_counter() - self.began) / self.seconds)


class GraphAnnealing(Worker[NonlinearProblem]):
    """Anneals from random points: a few short ones, then as long ones as are of use."""

    name = "annealing"
    opens, derives, was_lost = True, False, False
    walker: Walker

    def __init__(self, problem: NonlinearProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self.anneal: Anneal | None = None
        self.shortest, self.ample = 20 * problem.size + 500, _AMPLE * problem.size**2
        self.moves, self.speed, self.top_rate = self.shortest, 0.0, _MOLTEN

    @classmethod
    def applies(cls, problem: NonlinearProblem) -> float:
        return 1.0

    def claim(self, pool: SolutionPool) -> float:
        """An anneal runs to its end. One that was lost is not to blame for the next."""
        is_owed = self.is_fresh and self.was_lost and pool.energy < math.inf
        is_owed &= self.derives == self.problem.shared(_has_arcs)
        return math.inf if self.anneal else 0.6 * is_owed

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        problem, offered = self.problem, time.perf_counter()
        if not hasattr(self, "walker"):  # A walker takes as much memory as the tape.
            self.walker = Walker(problem, budget.rng, self.derives)
        walker = self.walker
        if self.anneal is None:
            walker.loosen()
            walker.stage["best_energy"] = WORST
            heat, moves, seconds = self.begin(pool, budget.rng)
            seconds = max(min(seconds, problem.clock.deadline - time.perf_counter()), 1e-3)
            self.anneal = Anneal(heat, moves, seconds, walker.solution(), time.perf_counter())
        anneal = self.anneal
        while (progress := anneal.progress) < 1 and not problem.clock.is_over:
            self.advance(anneal, progress, budget.rng)
            now, energy = time.perf_counter(), walker.stage["best_energy"]
            if energy == WORST and walker.score() < anneal.best[:2]:
                self._note(anneal)
            is_due = energy < pool.energy and now > offered + _OFFER_SECONDS
            if is_due or energy <= problem.target:
                pool.offer(self._best(anneal), self.name)
                offered = now
            if now > budget.deadline:
                break
        else:
            self.anneal, self.was_lost = None, self.was_lost or walker.stage["best_energy"] == WORST
            self.speed = (anneal.done + 1) / max(time.perf_counter() - anneal.began, 1e-9)
        return self._best(anneal)

    def begin(self, pool: SolutionPool, rng: np.random.Generator) -> tuple[float, int, float]:
        """Put the walker at its start, and give the run's heat, moves and seconds."""
        walker, clock, decisions = self.walker, self.problem.clock, self.problem.lowered.decisions
        # If the last anneal found no way into the constraints, the next starts within them.
        is_lost = self.was_lost and pool.energy < math.inf
        walker.start(
            pool.members[0].point
            if is_lost
            else decisions.point([None] * len(decisions.nodes), rng)
        )
        if pool.energy == math.inf or not self.speed or is_lost:
            walker.calibrate()
            walker.reweigh(30 if is_lost else 1)
        # Costs of many scales need a slow pass through high rates; elsewhere that is time lost.
        is_brisk = self.thread % 2 or 0 < 20 * self.speed * clock.span < self.ample
        heat, self.top_rate = (_HOT / 2, _BRISK) if is_brisk else (_HOT, _MOLTEN)
        moves, self.moves = self.moves, min(6 * self.moves, self.ample)
        is_outdone = pool.found_by == DerivedAnnealing.name != self.name
        if (
            not self.speed
            or is_outdone
            or pool.gains[Tightening.name] > 2 * pool.gains[GraphReheating.name]
        ):
            return heat, moves, 2 * _SHORT * clock.span
        if moves == self.ample:
            moves = int(moves / 30 ** rng.random())
        elif moves > _SHORT / 2 * clock.span * self.speed:
            moves = self.moves = self.ample
        return heat, moves, _LONG * (clock.deadline - time.perf_counter())

    def advance(self, anneal: Anneal, progress: float, rng: np.random.Generator) -> None:
        """Run one stage."""
        walker = self.walker
        if progress < _HOLD or not anneal.temperature:
            anneal.temperature = anneal.heat * walker.rise
        elif walker.stage["uphill"]:
            # Cool geometrically, to where the rate would be the last one if it fell in proportion.
            share = (progress - anneal.cooled) / max(_QUENCH - anneal.cooled, 0.05)
            anneal.temperature *= min(_COLD / walker.rate, 1.5) ** share
            if walker.rate > self.top_rate:
                anneal.temperature *= math.exp(-40 * (progress - anneal.cooled))
        if 0 < HUGE * abs(walker.energy) < anneal.temperature / _HOT:
            walker.calibrate()  # The last forbidden choice is gone, and other scales hold.
            anneal.temperature = min(anneal.heat * walker.rise, anneal.temperature)
        is_lost = walker.stage["best_energy"] == WORST
        tempo = min(max(_STAGES * (progress - anneal.cooled), 0.4 if is_lost else 0.1), 1)
        if self.was_lost and walker.stage["feasible"] == walker.stage["moves"]:
            tempo = 1  # The heavy weights of a start within the constraints would freeze the walk.
        anneal.cooled = progress
        moves = max(anneal.moves // _STAGES, 50)
        anneal.done += walker.run(moves, anneal.temperature * (progress < _QUENCH))
        walker.adapt(0.05 + 0.1 * progress, tempo)

    def _note(self, anneal: Anneal) -> None:
        if (solution := self.walker.solution()).beats(anneal.best):
            anneal.best = solution

    def _best(self, anneal: Anneal) -> Solution:
        """The best solution of a run, once the kernel's best point has been judged."""
        walker = self.walker
        if walker.stage["best_energy"] < (WORST if anneal.best.violation else anneal.best.energy):
            point = walker.point.copy()
            walker.load(walker.walk.best)
            self._note(anneal)
            walker.load(point)
            walker.stage["best_energy"] = WORST if anneal.best.violation else anneal.best.energy
        return anneal.best


class GraphReheating(GraphAnnealing):
    """Anneals from one of the best solutions, mostly too cool to forget it."""

    name = "reheating"
    is_fresh = opens = False

    @classmethod
    def applies(cls, problem: NonlinearProblem) -> float:
        return 0.5

    def is_ready(self, pool: SolutionPool) -> bool:
        return pool.best is not None

    def begin(self, pool: SolutionPool, rng: np.random.Generator) -> tuple[float, int, float]:
        walker, members = self.walker, pool.members
        walker.start(members[int(len(members) * rng.random() ** 6)].point)
        if not self.speed:
            walker.calibrate()
            walker.reweigh(10)
        walker.run(self.shortest, 0.0)  # for the size of the rises here
        walker.adapt(pace=0)
        moves = int(self.shortest * (self.ample / 5 / self.shortest) ** rng.random())
        return _HOT / 30 ** rng.random(), moves, _SHORT * self.problem.clock.span


class Tightening(GraphAnnealing):
    """Holds the objective a little below the best, and anneals the violation away.

    A makespan or a count of bins is flat almost everywhere, and the violation then is not.
    The temperature stays at a speck of the objective's scale, and the weights do the cooling. While
    nothing is feasible the objective does not count at all, and a list of free length is drawn
    to grow, since far more moves would shorten it.
    """

    name = "tightening"
    is_fresh = opens = False

    @classmethod
    def applies(cls, problem: NonlinearProblem) -> float:
        return 0.5 * (len(problem.lowered.weights) > 0)

    def is_ready(self, pool: SolutionPool) -> bool:
        return pool.best is not None

    def begin(self, pool: SolutionPool, rng: np.random.Generator) -> tuple[float, int, float]:
        walker, best = self.walker, pool.members[0]
        walker.start(best.point)
        if not self.speed:
            walker.calibrate()
            walker.reweigh(1e-4)
        self._aim_below(best.energy, rng)
        if best.violation:
            walker.stage["floor"] = _NO_OBJECTIVE
            walker.stage["growth"] = _SPECK * walker.rise * rng.uniform(0, _GROWTH)
        return 0.02 / 10 ** rng.random(), self.ample, _SHORT * self.problem.clock.span

    def advance(self, anneal: Anneal, progress: float, rng: np.random.Generator) -> None:
        """Here the heat is the share of moves that should climb at first."""
        walker, stage = self.walker, self.walker.stage
        anneal.done += walker.run(self.shortest, _SPECK * walker.rise)
        if stage["best_energy"] <= stage["floor"]:
            self._aim_below(stage["best_energy"], rng)
        wanted, got = anneal.heat * 0.1**progress * stage["moves"], stage["climbs"]
        walker.reweigh(math.exp(0.3 * (got - wanted) / (got + wanted + 5)), stress=1)
        walker.share_time()

    def _aim_below(self, energy: float, rng: np.random.Generator) -> None:
        self.walker.stage["growth"] = 0
        cut = 0.02 / 30 ** rng.random()
        self.walker.stage["floor"] = energy - cut * (abs(energy) or self.walker.rise)


class DerivedAnnealing(GraphAnnealing):
    """After each move, the integers that differences tie together take their least values."""

    name, derives = "annealing with derived times", True

    @classmethod
    def applies(cls, problem: NonlinearProblem) -> float:
        return 3.0 * problem.shared(_has_arcs)


def _has_arcs(problem: NonlinearProblem) -> bool:
    """Whether arcs join some integers at a random point."""
    if problem.lowered.pauses or not len(Potentials.of(problem.lowered, problem.space).roots):
        return False
    walker, decisions = (
        Walker(problem, rng := np.random.default_rng(0), True),
        problem.lowered.decisions,
    )
    walker.start(decisions.point([None] * len(decisions.nodes), rng))
    return bool(walker.walk.times.times["is_linked"].any())


#: Of the workers that claim a turn, the first in this list gets it.
WORKERS: list[type[Worker[NonlinearProblem]]] = [
    GraphClauses,
    GraphNeighbourhoods,
    DerivedAnnealing,
    GraphAnnealing,
    GraphReheating,
    Tightening,
]
