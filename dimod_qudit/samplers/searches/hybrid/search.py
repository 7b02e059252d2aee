"""One hybrid search of a presolved program, on some threads."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.progress import Report
from dimod_qudit.samplers.searches.anneal.engine import Engine, Searcher, judged
from dimod_qudit.samplers.searches.anneal.reads import success, turn_end
from dimod_qudit.samplers.searches.hybrid.board import Board
from dimod_qudit.samplers.searches.hybrid.lns import KINDS, NeighbourhoodSearch
from dimod_qudit.samplers.searches.hybrid.tree import Tree, linearized
from dimod_qudit.samplers.searches.portfolio import Bandit, Clock, Found

# A lone thread gives branch and bound this part of the time.
_TREE_TURN = 0.1, 0.6
_NAMES = {"breakout": "tabu search", "prices": "row prices", "halves": "meet in the middle"}
_SECONDS_TO_SCORE_A_TERM = 1.5e-7


class Request(NamedTuple):
    """What to search for, in the presolved program's own units."""

    seconds: float
    target: float
    seed: np.random.SeedSequence
    threads: int
    starts: Array
    origin: Array | float = 0.0


class Result(NamedTuple):
    """What a search found, best first."""

    found: list[Found]
    status: str
    bound: float
    found_by: str = ""
    compile_seconds: float = 0.0


class Search:
    """Build it and call :meth:`run`. :attr:`result` is there after an interruption too."""

    def __init__(self, program: Program, request: Request) -> None:
        self._request, self._compile_seconds = request, 0.0
        reserve = _SECONDS_TO_SCORE_A_TERM * (
            program.rows.matrix.nnz + program.objective.matrix.nnz
        )
        self._clock = Clock(
            time.perf_counter() + request.seconds - min(reserve, request.seconds / 4)
        )
        self._board = Board(program, self._clock, request.target)

    @property
    def result(self) -> Result:
        """What is known so far."""
        board, status = self._board, self._board.status
        bound = {"infeasible": math.inf, "unbounded": -math.inf, "optimal": board.elite.energy}
        found = board.elite.members
        return Result(
            found, status, bound.get(status, board.bound), board.found_by, self._compile_seconds
        )

    def run(self, report: Report = lambda share, energy: None) -> Result:
        """Search until the time is up or the question is settled."""
        board, program = self._board, self._board.program
        try:
            for start in self._request.starts:
                board.offer(board.completed(start), "initial state")
            origin = np.clip(0, program.lower, program.upper)
            board.offer(judged(program, origin), "presolve")
            if program.variables and not self._clock.halt[0]:
                self._search(report)
        finally:
            board.close()
        return self.result

    def stop(self) -> None:
        """Make :meth:`run` return soon. Any thread may call this."""
        self._clock.stop()

    def _search(self, report: Report) -> None:
        board, clock, seeds = (
            self._board,
            self._clock,
            self._request.seed.spawn(self._request.threads),
        )
        linear = linearized(board.program)
        seed = int(self._request.seed.generate_state(1)[0] >> 1)
        tree = Tree(board, linear, seed) if linear else None
        self._engine, self._lns = (
            Engine(board.program, self._request.origin),
            NeighbourhoodSearch(board, linear),
        )
        self._compile_seconds = self._engine.prepare()
        clock.postpone(self._compile_seconds)
        self._bandit = Bandit(self._priors(linear is not None))
        shown = 0.0

        def tick() -> None:
            nonlocal shown
            if clock.is_over:
                clock.stop()
            if tree:
                tree.watch()
            if time.perf_counter() > shown + 0.1:
                shown = time.perf_counter()
                report(clock.share_used, board.elite.energy)

        trees = [None] * (len(seeds) - 1) + [tree]
        clock.run(
            [partial(self._work, *job) for job in enumerate(zip(seeds, trees, strict=True))], tick
        )
        report(1.0, board.elite.energy)

    def _priors(self, is_linear: bool) -> dict:
        """The annealer does best on quadratic models and few rows, and HiGHS with many reals."""
        engine = self._engine
        weight = (
            0.7 if is_linear and not engine.is_free and "orders" not in engine.methods else 0.04
        )
        own = {name: self._kernel_share * prior for name, prior in engine.methods.items()}
        return own | dict.fromkeys(KINDS, weight)

    @property
    def _kernel_share(self) -> float:
        reals = self._board.program.is_real.mean()
        return (
            1.0 if "orders" in self._engine.methods or reals < 0.1 else 0.3 if reals < 0.5 else 0.1
        )

    def _work(self, number: int, job: tuple[np.random.SeedSequence, Tree | None]) -> None:
        (seed, tree), board, clock, methods = job, self._board, self._clock, self._engine.methods
        span = clock.deadline - clock.began
        begin, end = _TREE_TURN if self._request.threads == 1 else (0.0, math.inf)
        # These two are the quickest to a feasible point.
        order = [method for method in ("prices", "breakout") if method in methods and not number]
        rng, searcher = np.random.default_rng(seed), None
        while searcher is None or not clock.is_over:
            if tree and clock.share_used >= begin and (searcher or number):
                tree.run(clock.began + end * span)
                if clock.is_over:
                    return
                tree = None
            if searcher is None:
                searcher = Searcher(self._engine, clock, board.target, 1.0 + number % 4)
                searcher.seed(rng.integers(2**63))
            arm, before = (
                str(order.pop(0) if order else self._bandit.choose([*methods, *self._lns.kinds()])),
                time.perf_counter(),
            )
            if arm in methods:
                found = searcher.take_turn(
                    arm,
                    board.elite.best,
                    turn_end(clock.began, clock.deadline, 0.4 * self._kernel_share**0.5),
                )
                found = board.completed(found.point) if board.program.is_real.any() else found
                gain = success(arm, found, board.elite.best)
                board.offer(found, _NAMES.get(arm, "annealing"))
            else:
                gain = float(self._lns.step(arm, rng))
            self._bandit.learn(arm, time.perf_counter() - before, gain)
