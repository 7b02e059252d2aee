"""Large neighbourhood search: hold most integers at the incumbent, and solve for the rest."""

import math
import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import presolved
from dimod_qudit.samplers.searches.anneal.engine import Engine, Searcher
from dimod_qudit.samplers.searches.hybrid.board import Board
from dimod_qudit.samplers.searches.hybrid.neighbourhoods import Neighbourhoods, Relaxation
from dimod_qudit.samplers.searches.hybrid.tree import linearized
from dimod_qudit.samplers.solvers.highs.linear import Linear
from dimod_qudit.samplers.solvers.highs.worker import Message

KINDS = "priced", "connected", "released", "scattered"
_GROWTH, _SHRINKING = 1.35, 0.65
_WIDE = 32
# A part is solved many times over, so what HiGHS does to prove or to restart is cut down.
_OPTIONS = {
    "option.mip_rel_gap": 1e-7,
    "option.mip_pscost_minreliable": 0,
    "option.mip_allow_restart": False,
    "option.mip_detect_symmetry": False,
    "option.mip_heuristic_run_feasibility_jump": False,
}


class NeighbourhoodSearch:
    """Any thread may take a step. Each kind of neighbourhood finds its own size."""

    def __init__(self, board: Board, linear: Linear | None) -> None:
        self._board, self._linear = board, linear
        self._neighbourhoods = Neighbourhoods(board.program)
        # Wide integers beside bits are mostly flows or times, which must follow the bits.
        program = board.program
        self._follows = (
            program.is_real | (program.upper - program.lower > _WIDE) & program.is_bit.any()
        )
        self._integers = np.flatnonzero(~self._follows)
        first = min(0.25, 600 / max(len(self._integers), 1))
        self._shares = dict.fromkeys(KINDS, first) | {"released": 0.2}
        self._is_relaxing, self._lp_seconds = False, 0.0

    def kinds(self) -> list[str]:
        """The neighbourhoods that can be searched now."""
        if not len(self._integers):
            return []
        is_known = self._neighbourhoods.relaxation is not None
        has_prices = is_known or (not self._is_relaxing and len(self._board.program.rows) > 0)
        return list(KINDS[not has_prices : len(KINDS) if self._board.elite.best else 1])

    def step(self, kind: str, rng: np.random.Generator) -> bool:
        """Search one neighbourhood, and say whether that gave a new best point."""
        elite, relaxation = self._board.elite.members, self._neighbourhoods.relaxation
        if kind == "priced" and relaxation is None:
            self._relax()
            return False
        ranks = getattr(self._neighbourhoods, kind)(elite, rng)[self._integers]
        is_free, always = self._follows.copy(), int(np.isinf(ranks).sum())
        count = always + math.ceil(self._shares[kind] * (len(ranks) - always))
        is_free[self._integers[np.argsort(ranks)[:count]]] = True

        is_feasible = bool(elite) and not elite[0].miss
        centre = (
            np.rint(relaxation.point)
            if relaxation and kind == "priced" and not is_feasible
            else elite[0].point
        )
        is_solved, is_better = self._solve(is_free, centre, is_feasible, kind, rng)
        factor = (1.0 if is_better else _GROWTH) if is_solved else _SHRINKING
        self._shares[kind] = min(max(self._shares[kind] * factor, 2 / len(ranks)), 1.0)
        return is_better

    def _solve(
        self, is_free: Array, centre: Array, is_feasible: bool, kind: str, rng: np.random.Generator
    ) -> tuple[bool, bool]:
        """Whether the part was solved in time, and whether it held a new best point."""
        board, program, clock = self._board, self._board.program, self._board.clock
        lower, upper = (np.where(is_free, end, centre) for end in (program.lower, program.upper))
        part = presolved(replace(program, lower=lower, upper=upper))
        if part.proof is not None:
            return True, False
        span = clock.deadline - clock.began
        # Every part still holds all the continuous variables, and takes several LPs of them.
        seconds = max(
            0.3, 0.03 * span, min(8 * self._lp_seconds * program.is_real.mean(), span / 3)
        )
        seconds *= 1 if is_feasible else 2
        start, successes = part.reduce(centre[None])[0], []

        def offer(point: Array, is_optimized: bool) -> None:
            found = board.completed(part.restore(point[None])[0], is_optimized)
            successes.append(board.offer(found, f"{kind} neighbourhood"))

        if not part.program.variables:
            offer(start, True)
            return True, any(successes)
        if (linear := linearized(part.program)) is None:
            engine, began = Engine(part.program), time.perf_counter()
            method = "anneal" if "anneal" in engine.methods else "breakout"
            if engine.is_ready(method):
                searcher = Searcher(engine, clock, -math.inf)
                searcher.seed(rng.integers(2**63))
                limits = {"sweeps": 300, "heat": rng.uniform(0.3, 1), "hurries": True}
                offer(
                    searcher.run(
                        method, start, deadline=min(began + seconds, clock.deadline), **limits
                    ).point,
                    False,
                )
            return time.perf_counter() - began < seconds / 6, any(successes)

        def take(news: Message) -> None:
            if "point" in news:
                offer(linear.projected(news["point"]), True)

        problem = linear.problem | _OPTIONS | {"option.time_limit": seconds}
        problem["option.random_seed"] = int(rng.integers(2**31 - 1))
        if is_feasible:
            problem["start"] = linear.lifted(start)
        result = board.solve(problem, take) or {"status": "stopped"}
        take(result)
        return result["status"] != "stopped", any(successes)

    def _relax(self) -> None:
        """Solve the linear relaxation; of a quadratic objective, that of its tangent."""
        board, program, self._is_relaxing = self._board, self._board.program, True
        linear = self._linear
        if program.objective.matrix.nnz:
            best, size = board.elite.best, len(program.variables)
            slopes = program.objective.gradient(
                best.point if best and not best.miss else np.zeros(size)
            )
            slopes += program.objective.matrix.diagonal() * program.is_bit
            linear = linearized(
                replace(program, objective=Quadratic(slopes, sp.csr_array((size, size))))
            )
        if linear is None:
            return
        problem = linear.problem | {"is_integer": np.zeros_like(linear.problem["is_integer"])}
        share = 0.2 if board.elite.energy < math.inf else 0.7
        problem["option.time_limit"] = share * (board.clock.deadline - board.clock.began)
        began = time.perf_counter()
        if "prices" in (result := board.solve(problem, lambda news: None) or {}):
            self._lp_seconds = time.perf_counter() - began
            parts = (result[name][: len(program.variables)] for name in ("point", "prices"))
            self._neighbourhoods.relaxation = Relaxation(*parts)
