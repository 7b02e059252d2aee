"""Workers that search the objective alone, as a function of bits, and then see to the rows."""

from abc import abstractmethod

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.annealing.worker import Annealing
from dimod_qudit.search.workers.bits.structure import BitForm

# The rows bind if meeting them costs this share of what a search gains, this often in a row.
_DEAR, _STRIKES = 0.02, 2
# Enough to mend a few rows, and little beside the search.
_REPAIR_SWEEPS = 30


class BitWorker(Worker[SearchProblem]):
    """A cold anneal repairs what the search leaves violated. It retires if that costs much."""

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._form: BitForm | None = None

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel that repairs."""
        Annealing.prepare(problem)

    @abstractmethod
    def search(self, form: BitForm, best: Array | None, budget: Budget) -> Array:
        """Good bits, given those of the pool's best solution."""

    def is_ready(self, pool: SolutionPool) -> bool:
        """Unless the rows have turned out to bind."""
        return self._form is None or self._form.strikes < _STRIKES

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One search."""
        problem, best = self.problem, pool.best
        form = self._form = problem.shared(BitForm)
        bits = np.zeros(0, bool)
        if len(form.objective.linear):
            bits = self.search(form, best and form.reduce(best.point), budget)
        found = problem.completed(form.restore(bits), worker=self.name)
        if form.is_exact and not found.violation and problem.program.rows.hard.all():
            form.strikes = 0
            return found
        annealer = Annealing(problem)
        limits = annealer.next_limits(budget._replace(deadline=problem.clock.deadline))
        repaired = annealer.run(found.point, **limits | {"sweeps": _REPAIR_SWEEPS, "heat": 0.0})
        free = problem.program.objective.energies(found.point[None])[0]
        is_dear = repaired.energy - free > _DEAR * abs(free - problem.program.objective.offset)
        form.strikes = form.strikes + 1 if is_dear or repaired.violation else 0
        return repaired if repaired.beats(found) else found
