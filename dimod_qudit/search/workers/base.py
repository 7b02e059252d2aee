"""Workers that run a kernel on the engine's state."""

import time
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.structures import sequencing
from dimod_qudit.search.worker import Worker

_FIRST_SWEEPS, _LENGTHENING = 40, 1.45


class KernelWorker(Worker[Problem]):
    """Each run is longer than the last, which suits any time limit.

    Attributes:
        structure: What the kernel takes in place of the engine's tables, if anything.
    """

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self.engine, self.sweeps = problem.shared(Engine), _FIRST_SWEEPS * (1.0 + thread % 4)
        self.structure: Sequence[Any] = ()

    @abstractmethod
    def kernel(self) -> Any:
        """The compiled function. Import it here, so that Numba is loaded only when needed."""

    @classmethod
    def prepare(cls, problem: Problem) -> None:
        """Load or compile the kernel."""
        worker = cls(problem)
        worker.engine.prepare(worker.kernel(), worker.structure)

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One run, within the ``limits`` that :meth:`Engine.run` takes."""
        point = self.engine.run(self.kernel(), start, self.structure, **limits)
        return self.problem.completed(point, self.name)

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """A run from a random point."""
        return self.run(**self.next_limits(budget))

    def next_limits(self, budget: Budget) -> dict[str, Any]:
        """Seed the next of the ever longer runs, which hurries to end within the budget."""
        self.engine.state.random[0] = budget.rng.integers(2**63)
        sweeps, self.sweeps = self.sweeps, min(self.sweeps * _LENGTHENING, 1e12)
        now, patience = time.perf_counter(), general_share(self.problem) ** 0.5
        deadline = (
            budget.deadline if schedule(self.problem) else now + patience * (budget.deadline - now)
        )
        return {"sweeps": max(int(sweeps), 2), "deadline": deadline, "hurries": True}


def schedule(problem: Problem) -> tuple[sequencing.Sequencing, sequencing.Lists] | None:
    """The tables of the schedule in a problem, if it holds one."""
    return problem.shared(_find_schedule)


def _find_schedule(problem: Problem) -> tuple[sequencing.Sequencing, sequencing.Lists] | None:
    engine = problem.shared(Engine)
    origin = np.broadcast_to(problem.origin, problem.program.lower.shape)[engine.kept]
    return None if engine.is_free else sequencing.find(engine.reduced, origin)


def general_share(problem: Problem) -> float:
    """A factor for moves of single variables, which do little for schedules or many REAL ones."""
    return problem.shared(_general_share)


def _general_share(problem: Problem) -> float:
    if found := schedule(problem):
        return 0.1 if found[0].is_regular else 0.5
    is_real = problem.program.is_real
    reals = is_real.mean() if problem.has_highs and is_real.any() else 0
    return 1.0 if reals < 0.1 else 0.3 if reals < 0.5 else 0.1
