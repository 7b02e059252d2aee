"""Searches a ``dwave.optimization.Model`` on its lowered graph. This imports Numba."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.graph import Graph, Node
from dimod_qudit.nonlinear.search.moves import Moves, Offer, Score
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.walker import Walker
from dimod_qudit.nonlinear.search.workers import WORKERS
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.scheduler import Scheduler, Statistics
from dimod_qudit.search.stopping import Clock, Report, deadline_after_reading

__all__ = ["Moves", "Offer", "Result", "Score", "prepare", "search"]

# Lowering may pass a short limit by this much, since without it there is no search at all.
_GRACE_SECONDS = 1.0


class Result(NamedTuple):
    """``states`` come best first, each with what every decision's ``set_state`` takes."""

    states: list[list[Any]]
    energies: list[float]
    violations: list[float]
    statistics: Statistics
    notes: list[str]
    compile_seconds: float
    interrupted: bool
    found_by: str = ""


def prepare() -> None:
    """Load or compile every kernel, by a move in the smallest of models."""
    order = Node("ListVariable", (), (2,), {"max_value": 2, "min_size": 2, "max_size": 2})
    moves = Moves(Checker(None, Graph([order], None, [], [0])))
    moves.draw(1)
    Walker(moves.problem, np.random.default_rng(0)).run(0, 0.0)


def search(
    model: Any,
    *,
    seconds: float,
    seed: Any = None,
    threads: int = 1,
    target: float = -math.inf,
    starts: Iterable[Sequence[Any]] = (),
    report: Report = lambda *_: None,
) -> Result:
    """Search a model or a :class:`Checker` for ``seconds``, lowering included.

    Ctrl-C ends it with the states so far.
    """
    began = time.perf_counter()
    prepare()
    compile_seconds = time.perf_counter() - began
    clock, pool = Clock(time.perf_counter() + seconds + _GRACE_SECONDS), SolutionPool()
    try:
        problem = NonlinearProblem(model, WORKERS, clock, target)
    except TimeoutError:
        note = "the time was up before the model was prepared for a search; raise time_limit"
        return Result([], [], [], {}, [note], compile_seconds, False)
    seed = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    pool.listeners.append(lambda: clock.stop() if pool.energy <= problem.target else None)
    clock.deadline = deadline_after_reading(clock.began, seconds)
    _offer_starts(problem, pool, list(starts), np.random.default_rng(seed))
    clock.began = time.perf_counter()
    scheduler, interrupted = Scheduler(problem, pool), False
    try:
        if problem.size and not clock.halt[0]:
            scheduler.run(threads, seed, report)
    except KeyboardInterrupt:
        if pool.best is None:
            raise
        interrupted = True
    decisions = problem.lowered.decisions
    distinct: dict[bytes, Solution] = {}
    for solution in pool.members:
        distinct.setdefault(decisions.key(solution.point), solution)
    violations, energies, points = zip(*distinct.values(), strict=True)
    return Result(
        [decisions.state(point) for point in points],
        list(energies),
        list(violations),
        scheduler.statistics(),
        problem.notes,
        compile_seconds,
        interrupted,
        pool.found_by,
    )


def _offer_starts(
    problem: NonlinearProblem,
    pool: SolutionPool,
    starts: list[Sequence[Any]],
    rng: np.random.Generator,
) -> None:
    """Where nothing can move, the only state is a start too."""
    decisions = problem.lowered.decisions
    if starts := starts or [[None] * len(decisions.nodes)] * (not problem.size):
        walker = Walker(problem, rng)
        for state in starts:
            walker.loosen()
            walker.start(decisions.point(state, rng))
            pool.offer(walker.solution(), "start")
            if problem.clock.is_over:
                return
