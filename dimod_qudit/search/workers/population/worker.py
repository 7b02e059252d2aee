"""Population annealing in vector lanes, with crossover by clusters, for sparse models of bits."""

import math
import time
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.bits.structure import BitForm, is_mostly_bits
from dimod_qudit.search.workers.bits.worker import BitWorker

# Single anneals solve smaller models at once, and are faster beyond this mean degree.
_FEWEST_BITS, _HIGHEST_DEGREE = 250, 200
# One long anneal beats many short ones, so they grow fast. Crossovers get the rest of a turn.
_FIRST_SWEEPS, _LENGTHENING, _ANNEAL_SHARE = 120, 3.0, 0.7
# Between two selections the replicas need time to part again.
_STAGE_SWEEPS, _MOST_STAGES = 400, 24
# The reheats of a turn's result, and the temperature schedules that are tried.
_REHEATS, _SCHEDULES = 4, 2


class PopulationAnnealing(BitWorker):
    """Each turn anneals, reheats the result a few times, and crosses it with the best solution."""

    name = "population annealing"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._sweeps = _FIRST_SWEEPS * _LENGTHENING ** (thread % 2 / 2)
        self._pace = 1e-9  # The seconds of a sweep.
        self._selects, self._trials = False, list[float]()

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To large sparse functions of bits."""
        return sparsity(problem) >= 1 and problem.shared(is_mostly_bits)

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernels."""
        from dimod_qudit.search.workers.population import replicas

        super().prepare(problem)
        replicas.prepare(problem.shared(Engine).limits())

    @property
    def has_run_long(self) -> bool:
        """Whether its anneals are long enough for selection and reheating."""
        return self._sweeps >= _STAGE_SWEEPS

    def search(self, form: BitForm, best: Array | None, budget: Budget) -> Array:
        """One turn, three times as long as the last if there is time."""
        from dimod_qudit.search.workers.population.replicas import Population, crossover

        problem, rng, seconds = self.problem, budget.rng, budget.deadline - time.perf_counter()
        # On a huge graph the set-up would use up the first turn, and a crossover takes thrice that.
        replicas, set_up = problem.shared(_replicas)
        crosses = seconds > 7 * set_up
        budget = Budget(min(time.perf_counter() + seconds, problem.clock.deadline), rng)

        def crossed(population: Population) -> tuple[float, Array]:
            limits = self._limits(np.clip(self._sweeps / 10, 20, 200), budget, 0.5)
            return crossover(form.graph, population, limits, rng, 1 + int(self._sweeps) // 300)

        population = self._anneal(best, budget, _ANNEAL_SHARE if crosses else 0.9)
        if not crosses or population.energies[0] + form.objective.offset <= problem.target:
            return population.points[0]
        energy, point = crossed(population)
        # Selection costs diversity, which is worth more where crossover gains much.
        self._selects |= population.energies[0] - energy < np.ptp(population.energies) / 2
        for left in range(_REHEATS * self.has_run_long, 0, -1):
            if time.perf_counter() < budget.deadline and not problem.clock.is_over:
                limits = self._limits(self._sweeps / 10, budget, 0.7 / left, rng.uniform(0.2, 0.5))
                reheated = replicas.anneal(limits, rng, point, schedule=self._schedule())
                energy, point = crossed(reheated.joined(energy, point))
        if best is None:
            return point
        known = form.objective.energies(best[None])[0] - form.objective.offset
        lowest, child = crossed(Population(np.array([energy]), point[None]).joined(known, best))
        return child if lowest < known else point

    def _anneal(self, best: Array | None, budget: Budget, share: float) -> Any:
        """From scratch, or from the best point once there is no time for a much longer run."""
        began, last = time.perf_counter(), self._sweeps
        seconds, is_trial = share * (budget.deadline - began), len(self._trials) < _SCHEDULES
        if not is_trial:
            self._sweeps = min(last * _LENGTHENING, max(seconds / self._pace, _FIRST_SWEEPS))
        start = None if is_trial or self._sweeps > 2 * last else best
        stages = int(np.clip(self._selects * self._sweeps / _STAGE_SWEEPS, 1, _MOST_STAGES))
        limits = self._limits(self._sweeps, budget, share, 1.0 if start is None else 0.8)
        replicas, _ = self.problem.shared(_replicas)
        population = replicas.anneal(limits, budget.rng, start, stages, self._schedule())
        spent = time.perf_counter() - began
        self._pace = max(spent / self._sweeps, 1e-9)
        if is_trial:
            self._trials.append(population.energies.mean())
        if spent > seconds / 2:  # There is no time to try the others.
            self._trials += [math.inf] * (_SCHEDULES - len(self._trials))
        return population

    def _schedule(self) -> int:
        """Each has one turn, and then the best has all."""
        tried = len(self._trials)
        return tried if tried < _SCHEDULES else int(np.argmin(self._trials))

    def _limits(self, sweeps: float, budget: Budget, share: float, heat: float = 1.0) -> Any:
        """For a run that may take this share of what is left of the turn."""
        now = time.perf_counter()
        deadline = now + share * (budget.deadline - now)
        return self.problem.shared(Engine).limits(sweeps=int(sweeps), deadline=deadline, heat=heat)


def sparsity(problem: SearchProblem) -> float:
    """How many times fewer products there are than this method is of use for; 0 if it is small."""
    program = problem.shared(Engine).reduced
    size, terms = len(program.variables), 2 * program.objective.matrix.nnz
    return _HIGHEST_DEGREE * size / max(terms, 1) * (size >= _FEWEST_BITS)


def _replicas(problem: SearchProblem) -> tuple[Any, float]:
    """With the seconds that they took to set up."""
    from dimod_qudit.search.workers.population.replicas import Replicas

    graph, limits = problem.shared(BitForm).graph, problem.shared(Engine).limits()
    began = time.perf_counter()
    return Replicas(graph, limits, np.random.default_rng(0)), time.perf_counter() - began
