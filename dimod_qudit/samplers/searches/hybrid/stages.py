"""The searches of one program: for its optimum, for other answers apart, or for near misses."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import dimod
import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.checker import nearest_values
from dimod_qudit.program.misses import distances, with_one_of_each
from dimod_qudit.program.presolve.divisibility import lack_whole_solutions
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.searches.hybrid.enumeration import ENUMERATION, enumerated
from dimod_qudit.search.control import Run
from dimod_qudit.search.distributed.search import Distribution
from dimod_qudit.search.exact.reals import restored
from dimod_qudit.search.exact.reformulation import at_distance, elastic
from dimod_qudit.search.forbidden import capped
from dimod_qudit.search.pool import POOL_SIZE, Solution, distinct
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.run import (
    LEAST_HEAD_START,
    UNSETTLED,
    Options,
    Search,
    SearchResult,
    merged,
)
from dimod_qudit.search.stopping import PATIENCE, Clock, deadline_after_reading
from dimod_qudit.search.workers import portfolio
from dimod_qudit.search.workers.degrees import problem_of

# The search for near misses after a proof of infeasibility: a share of the limit, and its range.
_SHORT_SHARE, _SHORT_SECONDS = 0.1, (0.5, 30.0)
# The share of the time left that the search for each further answer may take.
_FURTHER_SHARE = 0.25
# While compiling, a tree takes one of the cores. With products it seldom ends in a proof.
_QUADRATIC_HEAD_START = 0.25
_SECONDS_TO_SCORE_A_TERM = 1.5e-7


class HybridStages:
    """The points and facts of ``seconds`` from ``began`` on, in the terms of the ``source``.

    Args:
        describe: What a callback is told of a feasible point, if not its energy and its values.
    """

    def __init__(
        self,
        run: Run,
        where: Distribution,
        source: Program,
        states: Array,
        began: float,
        seconds: float,
        describe: Callable[[dict[Any, Any]], tuple[float, Any] | None] | None = None,
    ) -> None:
        self._run, self._where, self._source, self._points = run, where, source, states
        self._deadline = deadline_after_reading(began, seconds) - run.compile_seconds
        self._seconds, self._describe = seconds, describe
        self._info: dict[str, Any] = {"status": "time_limit"}

    def finish(self, real_step: RealStep = None, seeks_misses: bool = True) -> None:
        """Run all that the model needs."""
        run, source = self._run, self._source
        if (reduction := presolved(source, real_step)).proof is None:
            self._optimize(reduction)
        else:
            self._info["status"] = "infeasible"
        if source.score(self._points)[2].any():
            is_proven = self._info["status"] == "optimal" and self._info["found_by"] != ENUMERATION
            if is_proven and run.options.min_distance > 1:
                self._diversify(reduction)
        elif len(corners := _feasible_corners(source)):  # Sooner, they would mislead the search.
            self._points = corners
        elif seeks_misses and not run.must_stop():
            # Branching never ends on these, and the test is too slow for every model's presolve.
            if reduction.proof is None and lack_whole_solutions(reduction.program.rows):
                self._info["status"] = "infeasible"
            short = float(np.clip(_SHORT_SHARE * self._seconds, *_SHORT_SECONDS))
            most = short if self._info["status"] == "infeasible" else math.inf
            nearest = presolved(elastic(source), real_step)
            self._search(nearest, nearest.reduce(self._points), partial(self._keep, nearest), most)
        if answer := self._answer(self._best()[0]):  # It may come from no search.
            run.improve(answer[0], lambda: answer, self._info.get("found_by", ""))

    def sampleset(self) -> dimod.SampleSet:
        """The best points so far."""
        stopped_by = self._run.stopped_by
        status = (
            stopped_by if stopped_by == "interrupted" else self._run.status(self._info["status"])
        )
        return self._source.sampleset(self._best(), self._info | {"status": status})

    def _optimize(self, reduction: Presolved) -> None:
        def keep(result: SearchResult) -> None:
            self._keep(reduction, result)
            self._info = {"status": result.status, "found_by": result.found_by}
            self._info["workers"] = result.workers
            if math.isfinite(result.bound):
                self._info["bound"] = result.bound * reduction.unit
                self._run.bound = max(self._run.bound, self._info["bound"])

        self._search(reduction, reduction.reduce(self._points), keep, is_source=True)

    def _diversify(self, reduction: Presolved) -> None:
        """After a proof, find in turn the best point that keeps its distance from the earlier."""
        run, size = self._run, len(reduction.kept)

        def keep(far: Presolved, result: SearchResult) -> None:
            points = far.restore(_points(result, len(far.kept)))[:, :size]
            self._points = np.vstack([self._points, restored(reduction, points)])

        for count in range(1, POOL_SIZE):
            known, left = self._best()[:count], run.seconds_until(self._deadline)
            if len(known) < count or left <= 0 or run.must_stop():
                return
            program = at_distance(
                reduction.program, reduction.reduce(known), run.options.min_distance
            )
            if (far := presolved(program)).proof is None:
                none = np.empty((0, len(far.kept)))
                self._search(far, none, partial(keep, far), _FURTHER_SHARE * left)

    def _search(
        self,
        reduction: Presolved,
        starts: Array,
        keep: Callable[[SearchResult], None],
        most: float = math.inf,
        is_source: bool = False,
    ) -> None:
        """``keep`` gets the result, also after an interruption."""
        run, program, unit = self._run, reduction.program, reduction.unit
        if (
            result := enumerated(program, run.options.min_distance if is_source else 1)
        ) is not None:
            keep(result)
            return
        options = run.options._replace(target=run.options.target / unit, patience=PATIENCE)
        if not is_source:
            options = Options(options.seed, threads=options.threads, compilers=options.compilers)
        options = options._replace(seconds=min(self._seconds, most))
        share = _QUADRATIC_HEAD_START if program.objective.matrix.nnz else 1
        head_start = max(share * options.seconds, LEAST_HEAD_START)

        def describe(solution: Solution) -> tuple[float, Any] | None:
            return self._answer(restored(reduction, solution.point[None])[0])

        # Huge costs are capped with a kernel. While that compiles, the search has its head start.
        results: list[SearchResult] = []
        for may_compile in self._where.executor is not None, True:
            tame = capped(program, starts, options, may_compile)
            run.compile_seconds += tame.compile_seconds
            seconds = min(max(run.seconds_until(self._deadline), 1e-3), most)
            own = options._replace(seconds=0 if tame.is_put_off else seconds, head_start=head_start)
            given = np.vstack([starts, tame.points])
            make = partial(_search_of, tame.program, reduction.origin, unit, given)
            search = self._where.search(make, own)
            try:
                run.drive(search, unit if is_source else None, describe)
            finally:
                results.append(search.result)
                keep(merged(results))
            if not tame.is_put_off or search.result.status not in UNSETTLED or run.must_stop():
                return

    def _keep(self, reduction: Presolved, result: SearchResult) -> None:
        found = restored(reduction, _points(result, len(reduction.kept)))
        self._points = np.vstack([found, self._points])

    def _answer(self, point: Array) -> tuple[float, Any] | None:
        source = self._source
        (energy,), _, (is_feasible,) = source.score(point[None])
        if not is_feasible:
            return None
        values = [
            x if real else int(x)
            for x, real in zip(point.tolist(), source.is_real.tolist(), strict=True)
        ]
        sample = dict(zip(source.variables, values, strict=True))
        return self._describe(sample) if self._describe else (float(energy), sample)

    def _best(self) -> Array:
        """The distinct feasible points, best first; without any, those that miss by the least.

        Programs often take ``sampleset.first`` unfiltered, so the two kinds are never mixed.
        """
        source, points = self._source, self._points
        if not len(points):
            points = nearest_values(source, np.zeros((1, len(source.variables))))
        energies, _, is_best = source.score(points)
        if not is_best.any():
            points = with_one_of_each(source, points)
            energies, misses = source.score(points)[0], distances(source, points)[0]
            is_best = misses <= misses.min() * (1 + 1e-9)
        ordered = points[is_best][np.argsort(energies[is_best], kind="stable")] + 0.0
        return np.array(distinct(ordered, np.asarray, self._run.options.min_distance))


def _search_of(
    program: Program, origin: Array, unit: float, starts: Array, options: Options
) -> Search:
    """It takes the workers that the process which runs it knows."""

    def make(clock: Clock) -> SearchProblem:
        terms = program.rows.matrix.nnz + len(program.costs())
        clock.deadline -= min(_SECONDS_TO_SCORE_A_TERM * terms, clock.span / 4)
        return problem_of(program, portfolio(), clock, options.target, origin, unit, starts)

    return Search(make, options)


def _points(result: SearchResult, size: int) -> Array:
    return np.array([each.point for each in result.found]).reshape(len(result.found), size)


def _feasible_corners(program: Program) -> Array:
    """Of the points with all at their lower bounds and all at their upper, if they have any."""
    ends = np.array([program.lower, program.upper])
    corners = np.where(np.isfinite(ends), ends, nearest_values(program, np.zeros(ends.shape)))
    return corners[program.score(corners)[2]]
