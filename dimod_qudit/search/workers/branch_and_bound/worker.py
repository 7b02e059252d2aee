"""HiGHS's branch and bound on the whole model. One tree is paused and resumed across turns."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from dimod_qudit._warn import warn
from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.exact import conditioning
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.outer.refinement import Refinement
from dimod_qudit.search.exact.outer.relaxation import OuterForm
from dimod_qudit.search.exact.proofs import STRICT_OPTIONS, Attempt
from dimod_qudit.search.exact.reformulation import with_violations
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.linearization import (
    linear_form,
    most_products,
    new_process,
    outer_form,
)

# A wider gap is seldom closed within a time limit.
_HOPELESS_GAP = 0.15
# Outer approximation is on its way to a proof whenever its bound cuts the gap to this share.
_PROGRESS = 0.7
# Pausing the tree costs little, but a turn must outlast the start of its process.
_TURN_SECONDS, _LONGEST_TURN = 0.1, 2.0
# Without rows, the relaxation of more products bounds nothing.
_MOST_PRODUCTS = 10**4

# From a point of the program without soft rows to the columns of HiGHS.
Lift = Callable[[Array], Array]


class BranchAndBound(Worker[SearchProblem]):
    """The only worker that proves. It gets the others' incumbents, and gives them its own."""

    name, needs_highs = "branch and bound", True

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To linear models and those with few products, and convex ones."""
        if problem.shared(outer_form):
            return True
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

    @property
    def is_continuous(self) -> bool:
        """Whether the model is convex and has no integers, so that no tree is needed."""
        outer = self.problem.shared(outer_form)
        return outer is not None and not outer.is_integer.any()

    def is_far_behind(self, pool: SolutionPool) -> bool:
        """Whether a heuristic leads, with an energy that the bound is nowhere near."""
        problem, bound, energy = self.problem, self.problem.shared(_Tree).bound, pool.energy
        offset = problem.program.objective.offset
        scale = max(abs(energy), min(abs(energy - offset), abs(bound - offset)))
        leads = any(w.needs_highs for w in problem.portfolio.workers if w.name == pool.found_by)
        is_wide = not energy - bound <= _HOPELESS_GAP * scale
        if outer := problem.shared(outer_form):
            # The gap of a convex bound tells little, so what counts is whether the bound moves.
            is_hopeless = is_wide and not len(outer.squares.weight)
            patience = max(problem.clock.span / 4, 0.8) / (4 if is_hopeless else 1)
            return energy < math.inf and self.seconds_in_vain > patience
        return energy < math.inf and is_wide and not leads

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
        self._lift: Lift | None = None
        self._mark = -math.inf  # the bound when it last made progress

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
        self._attempt = attempt
        if self._problem.shared(outer_form):
            return self._refine(attempt)
        linear = Linear.of(attempt.problem)
        assert linear is not None  # The rewritten programs have the same products.

        def take(news: Message) -> None:
            if "point" in news:
                self.offer(linear.projected(news["point"]), "status" not in news)
            if "bound" in news:
                self.learn(news["bound"])

        take(result := self.run(linear.problem, take, linear.lifted))
        return result["status"]

    def _refine(self, attempt: Attempt) -> str:
        relaxation = OuterForm.of(attempt.problem, most_products(self._problem.program))
        if relaxation is None:
            return "imprecise"  # Better conditioned, it is no longer convex.
        self._attempt = attempt._replace(
            has_sound_rows=conditioning.has_sound_rows(relaxation.skeleton),
            has_sound_costs=conditioning.has_sound_costs(relaxation.skeleton),
            # Only branch and bound looks for a common divisor.
            has_exact_costs=attempt.has_exact_costs or not relaxation.is_integer.any(),
        )
        if attempt.is_original and not self._attempt.is_sound and self._pool.incumbent is not None:
            return "imprecise"  # Its rounds would bring only points, and the next attempt has one.
        status = Refinement(relaxation, self).solve()
        is_at_its_best = self._attempt.is_sound and not relaxation.is_tight
        return "stopped" if status == "optimal" and is_at_its_best else status

    def run(
        self, request: Message, report: Callable[[Message], None], lift: Lift | None = None
    ) -> Message:
        """Call HiGHS. With ``lift``, it starts from the incumbent, and gets later ones as hints."""
        request = request | (STRICT_OPTIONS if self._attempt.is_strict else {})
        request |= {"option.mip_rel_gap": 0.0, "option.mip_abs_gap": 0.0}
        request["option.random_seed"] = self._seed
        lift = lift if self._attempt.is_original else None
        self._lift, self._known = None, self._pool.energy
        if lift and (best := self.incumbent()[0]) is not None:
            request["start"] = lift(best)

        def take(news: Message) -> None:
            self._lift = lift  # It can take hints now.
            report(news)

        result, self._lift = self._process.solve(request, take), None
        if result is None and not self._process.was_killed:
            message = "HiGHS's process ended early, so the heuristics go on alone"
            warn(f"{message}; check `import highspy`", RuntimeWarning)
            self._process.kill()
        return result or {"status": "stopped"}

    def offer(self, point: Array, is_optimized: bool = True) -> None:
        """Take in a point of the attempt."""
        problem, pool = self._problem, self._pool
        point = point[: len(problem.program.variables)]
        solution = problem.completed(point, is_optimized, BranchAndBound.name)
        if pool.offer(solution, BranchAndBound.name):
            self.seconds_in_vain, self._known = 0.0, pool.energy

    def learn(self, bound: float) -> None:
        """Take in a bound on the attempt."""
        self.bound = self._attempt.offset + self._attempt.unit * bound
        self._problem.proof.learn(self._attempt, bound)
        gap, before = self._pool.energy - self.bound, self._pool.energy - self._mark
        if gap < _PROGRESS * before and self._problem.shared(outer_form):
            self.seconds_in_vain, self._mark = 0.0, self.bound
        self._pool.notify()

    def incumbent(self) -> tuple[Array | None, float]:
        """The best point and its value, if the attempt has the program's points."""
        attempt, point = self._attempt, self._pool.incumbent
        if point is None or not attempt.is_original:
            return None, math.inf
        value = (self._pool.energy - attempt.offset) / attempt.unit
        return with_violations(self._problem.program, point), value

    def is_over(self) -> bool:
        """Whether there is nothing left to prove, or no process to prove it."""
        pool = self._pool
        return self._process.was_killed or self._problem.proof.is_met(pool.incumbent, pool.energy)

    def _pass_on_incumbent(self) -> None:
        """Only while the process runs: a paused one would not empty the pipe."""
        lift, point = self._lift, self._pool.incumbent
        if lift and point is not None and self._pool.energy < self._known:
            self._known = self._pool.energy
            self._process.hint(lift(with_violations(self._problem.program, point)))
