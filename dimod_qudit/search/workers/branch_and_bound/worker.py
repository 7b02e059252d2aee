"""HiGHS's branch and bound on the whole model. One tree is paused and resumed across turns."""

import math
from collections.abc import Callable

from dimod_qudit._warn import warn
from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.background import BackgroundSearch, BackgroundWorker
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.exact import conditioning
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.highs.process import HighsProcess
from dimod_qudit.search.exact.outer.refinement import Refinement
from dimod_qudit.search.exact.outer.relaxation import OuterForm
from dimod_qudit.search.exact.proofs import STRICT_OPTIONS, Attempt
from dimod_qudit.search.exact.reformulation import with_violations
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.linearization import (
    linear_form,
    most_products,
    outer_form,
)

# Without rows, the relaxation of more products bounds nothing.
_MOST_PRODUCTS = 10**4

# From a point of the program without soft rows to the columns of HiGHS.
Lift = Callable[[Array], Array]


class _Tree(BackgroundSearch[SearchProblem]):
    """One search by HiGHS."""

    name = "branch and bound"
    _lift: Lift | None = None

    def new_process(self) -> HighsProcess:
        return HighsProcess()

    def search(self) -> None:
        problem, pool = self.problem, self.pool
        verdict = problem.proof.seek(self._solve, lambda: pool.incumbent)
        problem.verdict = problem.verdict or verdict

    def _solve(self, attempt: Attempt) -> str:
        self._attempt = attempt
        if self.problem.shared(outer_form):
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
        relaxation = OuterForm.of(attempt.problem, most_products(self.problem.program))
        if relaxation is None:
            return "imprecise"  # Better conditioned, it is no longer convex.
        self._attempt = attempt._replace(
            has_sound_rows=conditioning.has_sound_rows(relaxation.skeleton),
            has_sound_costs=conditioning.has_sound_costs(relaxation.skeleton),
            # Only branch and bound looks for a common divisor.
            has_exact_costs=attempt.has_exact_costs or not relaxation.is_integer.any(),
        )
        if attempt.is_original and not self._attempt.is_sound and self.pool.incumbent is not None:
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
        request["option.random_seed"] = self.seed
        lift = lift if self._attempt.is_original else None
        self._lift, self.known = None, self.pool.energy
        if lift and (best := self.incumbent()[0]) is not None:
            request["start"] = lift(best)

        def take(news: Message) -> None:
            self._lift = lift  # It can take hints now.
            report(news)

        result, self._lift = self.process.solve(request, take), None
        if result is None and not self.process.was_killed:
            message = "HiGHS's process ended early, so the heuristics go on alone"
            warn(f"{message}; check `import highspy`", RuntimeWarning)
            self.process.kill()
        return result or {"status": "stopped"}

    def offer(self, point: Array, is_optimized: bool = True) -> None:
        """Take in a point of the attempt."""
        point = point[: len(self.problem.program.variables)]
        self.take_solution(self.problem.completed(point, is_optimized, self.name))

    def learn(self, bound: float) -> None:
        """Take in a bound on the attempt."""
        self.problem.proof.learn(self._attempt, bound)
        self.take_bound(self._attempt.offset + self._attempt.unit * bound)

    def incumbent(self) -> tuple[Array | None, float]:
        """The best point and its value, if the attempt has the program's points."""
        attempt, point = self._attempt, self.pool.incumbent
        if point is None or not attempt.is_original:
            return None, math.inf
        value = (self.pool.energy - attempt.offset) / attempt.unit
        return with_violations(self.problem.program, point), value

    def is_over(self) -> bool:
        """Whether there is nothing left to prove, or no process to prove it."""
        pool = self.pool
        return self.process.was_killed or self.problem.proof.is_met(pool.incumbent, pool.energy)

    def pass_on_incumbent(self) -> None:
        lift, point = self._lift, self.pool.incumbent
        if lift and point is not None and self.pool.energy < self.known:
            self.known = self.pool.energy
            self.process.hint(lift(with_violations(self.problem.program, point)))


class BranchAndBound(BackgroundWorker[SearchProblem]):
    """It gets the others' incumbents, and gives them its own."""

    name, kind = _Tree.name, _Tree

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To linear models and those with few products, and convex ones."""
        if problem.shared(outer_form):
            return True
        is_free, products = problem.shared(Engine).is_free, problem.program.objective.matrix.nnz
        return not (is_free and products > _MOST_PRODUCTS) and bool(problem.shared(linear_form))

    @property
    def is_continuous(self) -> bool:
        """Whether the model is convex and has no integers, so that no tree is needed."""
        outer = self.problem.shared(outer_form)
        return outer is not None and not outer.is_integer.any()
