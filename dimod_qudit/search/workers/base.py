"""Workers that run a kernel on the engine's state."""

import time
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker

# A first run gives an answer within milliseconds, and all earlier runs together take about twice
# as long as the next.
_FIRST_SWEEPS, _LENGTHENING = 40, 1.45


class KernelWorker(Worker[SearchProblem]):
    """Each run is longer than the last, which suits any time limit.

    Attributes:
        structure: What the kernel takes in place of the engine's tables, if anything.
    """

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self.engine, self.sweeps = problem.shared(Engine), _FIRST_SWEEPS * (1.0 + thread % 4)
        self.structure: Sequence[Any] = ()

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To every problem, unless a subclass needs a structure."""
        return True

    @abstractmethod
    def kernel(self) -> Any:
        """The compiled function. Import it here, so that Numba is loaded only when needed."""

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel."""
        worker = cls(problem)
        worker.engine.prepare(worker.kernel(), worker.structure)

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One run, within the ``limits`` that :meth:`Engine.run` takes."""
        point = self.engine.run(self.kernel(), start, self.structure, **limits)
        return self.problem.completed(point, worker=self.name)

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """A run from a random point."""
        return self.run(**self.next_limits(budget))

    def next_limits(self, budget: Budget) -> dict[str, Any]:
        """Seed the next of the ever longer runs, which hurries to end within the budget."""
        self.engine.state.random[0] = budget.rng.integers(2**63)
        sweeps, self.sweeps = self.sweeps, min(self.sweeps * _LENGTHENING, 1e12)
        now, patience = time.perf_counter(), self.problem.portfolio.patience(self.problem)
        deadline = now + patience * (budget.deadline - now)
        return {"sweeps": max(int(sweeps), 2), "deadline": deadline, "hurries": True}
