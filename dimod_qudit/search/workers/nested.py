"""Workers that hand another form of the problem to the other workers."""

from abc import ABC, abstractmethod

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.scheduler import Scheduler, ThreadWorkers
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker


class Variant(ABC):
    """Another problem, of which only points are used. What is proven of it need not hold."""

    problem: SearchProblem

    @property
    def scheduler(self) -> Scheduler:
        """Its own, with its own pool."""
        return self.problem.shared(_scheduler)

    @abstractmethod
    def lifted(self, solution: Solution) -> Solution:
        """One of its solutions as a solution of the model, with the model's own energy."""

    @abstractmethod
    def lowered(self, solution: Solution) -> Solution:
        """The inverse of :meth:`lifted`, as far as there is one."""


class NestedWorker(Worker[SearchProblem]):
    """Each of its turns is one turn of one worker on the variant."""

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = self.variant(problem)
        assert found is not None
        self._found = found
        self._workers: ThreadWorkers | None = None
        self._given: Solution | None = None
        self._taken: Solution | None = None

    @classmethod
    @abstractmethod
    def variant(cls, problem: SearchProblem) -> Variant | None:
        """The one that all threads share, if there is one."""

    @classmethod
    def applies(cls, problem: SearchProblem) -> float:
        """Where there is a variant."""
        return cls.variant(problem) is not None

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernels of the workers on the variant."""
        found = cls(problem)._found
        for kind in found.scheduler.workers:
            kind.prepare(found.problem)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Until the variant is solved; the time left is for the points that it leaves out."""
        inner, problem = self._found.scheduler.pool, self._found.problem
        is_solved = problem.has_highs and problem.status(inner) != "time_limit"
        return not is_solved or inner.best is not self._taken

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """Pass the best solutions both ways, around one turn."""
        found, inner, best = self._found, self._found.scheduler.pool, pool.best
        self._workers = self._workers or ThreadWorkers(found.scheduler, self.thread, budget.rng)
        if best and best is not self._given and pool.found_by != self.name:
            self._given = best
            inner.offer(found.lowered(best))
        solution = self._workers.take_turn(budget.deadline)
        if inner.best is not self._taken:
            solution = self._taken = inner.best
        return solution and found.lifted(solution)


def _scheduler(problem: SearchProblem) -> Scheduler:
    return Scheduler(problem, SolutionPool())
