"""HiGHS's branch and bound on the whole model. One tree is paused and resumed across turns."""

import math
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

from dimod_qudit._warn import warn
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.proofs import STRICT_TOLERANCE, Attempt
from dimod_qudit.search.exact.reformulation import with_violations
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.linearization import linear_form, new_process

# A wider gap is seldom closed within a time limit.
_HOPELESS_GAP = 0.15
# Pausing the tree costs little, but a turn must outlast the start of its process.
_TURN_SECONDS, _LONGEST_TURN = 0.1, 2.0
# Without rows, the relaxation of more products bounds nothing.
_MOST_PRODUCTS = 10**4
_STRICT = dict.fromkeys(
    ["option.mip_feasibility_tolerance", "option.primal_feasibility_tolerance"], STRICT_TOLERANCE
)


class BranchAndBound(Worker[SearchProblem]):
    """The only worker that proves. It gets the others' incumbents, and gives them its own."""

    name, needs_highs = "branch and bound", True

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To linear models and those with few products."""
        is_free, products = problem.shared(Engine).is_free, problem.program.objective.matrix.nnz
        return not (is_free and products > _MOST_PRODUCTS) and bool(problem.shared(linear_form))

    def is_ready(self, pool: SolutionPool) -> bool:
        """Whether the tree is unfinished, and no other thread has it."""
        tree = self.problem.shared(_Tree)
        return not tree.lock.locked() and not (tree.search and tree.search.done())

    @property
    def seconds_in_vain(self) -> float:
        """How long the tree has grown since it last found a better point."""
        return self.problem.shared(_Tree).seconds_in_vain

    def is_far_behind(self, pool: SolutionPool) -> bool:
        """Whether a heuristic leads, with an energy that the bound is nowhere near."""
        problem, bound, energy = self.problem, self.problem.shared(_Tree).bound, pool.energy
        offset = problem.program.objective.offset
        scale = max(abs(energy), min(abs(energy - offset), abs(bound - offset)))
        leads = any(w.needs_highs for w in problem.portfolio.workers if w.name == pool.found_by)
        return energy < math.inf and not energy - bound <= _HOPELESS_GAP * scale and not leads

    def step(self, pool: SolutionPool, budget: Budget) -> None:
        """Let the tree grow for a while."""
        tree = self.problem.shared(_Tree)
        if tree.lock.acquire(blocking=False):
            try:
                seconds = max(_TURN_SECONDS, min(self.problem.clock.span / 50, _LONGEST_TURN))
                tree.grow(pool, seconds, int(budget.rng.integers(2**31 - 1)))
            finally:
                tree.lock.release()


class _Tree:
    """One search by HiGHS. A thread of its own, which mostly waits, takes in what it reports."""

    def __init__(self, problem: SearchProblem) -> None:
        self._problem, self.lock = problem, threading.Lock()
        self.search: Future[None] | None = None
        self.bound, self.seconds_in_vain = -math.inf, 0.0
        self._linear: Linear | None = None

    def grow(self, pool: SolutionPool, seconds: float, seed: int) -> None:
        if self.search is None:
            self._pool, self._seed, self._process = pool, seed, new_process(self._problem)
            listener = self._problem.clock.resources.enter_context(ThreadPoolExecutor(1))
            self.search = listener.submit(self._prove)
        self._process.resume()
        self._pass_on_incumbent()
        began = time.perf_counter()
        if wait([self.search], seconds).done:
            return self.search.result()
        self._process.pause()
        self.seconds_in_vain += (time.perf_counter() - began) * self._process.has_started
        return None

    def _prove(self) -> None:
        problem, pool = self._problem, self._pool
        problem.verdict = problem.proof.seek(self._solve, lambda: pool.incumbent)
        self._process.kill()
        pool.notify()

    def _solve(self, attempt: Attempt) -> str:
        problem, pool, linear = self._problem, self._pool, Linear.of(attempt.problem)
        assert linear is not None  # The rewritten programs have the same products.
        request = linear.problem | (_STRICT if attempt.is_strict else {})
        request |= {"option.mip_rel_gap": 0.0, "option.mip_abs_gap": 0.0}
        request["option.random_seed"] = self._seed
        self._linear, self._known = None, pool.energy
        if attempt.is_original and pool.incumbent is not None:
            request["start"] = linear.lifted(with_violations(problem.program, pool.incumbent))

        def take(news: Message) -> None:
            self._linear = linear if attempt.is_original else None  # It can take hints now.
            if "point" in news:
                point = linear.projected(news["point"])[: len(problem.program.variables)]
                solution = problem.completed(point, "status" not in news, BranchAndBound.name)
                if pool.offer(solution, BranchAndBound.name):
                    self.seconds_in_vain, self._known = 0.0, pool.energy
            if "bound" in news:
                self.bound = attempt.offset + attempt.unit * news["bound"]
                problem.proof.learn(attempt, news["bound"])
                pool.notify()

        if (result := self._process.solve(request, take)) is None:
            if not self._process.was_killed:
                message = "HiGHS's process ended early, so the heuristics go on alone"
                warn(f"{message}; check `import highspy`", RuntimeWarning)
            return "stopped"
        take(result)
        return result["status"]

    def _pass_on_incumbent(self) -> None:
        """Only while the process runs: a paused one would not empty the pipe."""
        linear, point = self._linear, self._pool.incumbent
        if linear and point is not None and self._pool.energy < self._known:
            self._known = self._pool.energy
            self._process.hint(linear.lifted(with_violations(self._problem.program, point)))
