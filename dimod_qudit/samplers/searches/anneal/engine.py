"""One presolved program made ready for the kernels, and a thread's means to search it."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.program.presolve.conflicts import fold_conflicts
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.program.presolve.slacks import without_slacks
from dimod_qudit.program.reading import NO_BOUND
from dimod_qudit.samplers.searches.anneal import counting, sequencing, tables
from dimod_qudit.samplers.searches.anneal.halves import Halves
from dimod_qudit.samplers.searches.portfolio import Clock, Found

ENDLESS = 2**62
_FIRST_SWEEPS, _LENGTHENING = 40, 1.45
_FIRST_LENGTHS = {"orders": 4.0, "prices": 400.0, "halves": 28.0}


class Engine:
    """The tables that all threads share.

    Attributes:
        methods: The ways to search this program, each with the share of time that it starts
            with. The first suits a single run.
        floor: No point has a lower energy.
    """

    def __init__(self, program: Program, origin: Array | float = 0.0) -> None:
        """``origin`` is the user's value of each variable where the program's is 0."""
        self.program = program
        self.floor = least_energy(program)
        boxed = _boxed(program)
        reduced, self._slacks = without_slacks(boxed)
        reduced, self._conflicts = fold_conflicts(reduced)
        self._kept = np.flatnonzero(reduced.lower < reduced.upper)
        self._rest = reduced.lower
        self.reduced = reduced = reduced.restricted(self._kept)
        self.is_free = _are_groups(reduced)
        self.model, self.state = tables.build(
            _without_inner_terms(reduced) if self.is_free else reduced
        )
        self.halves = Halves.find(boxed)
        #: The tables of the methods that need a special structure, and a thread's own part of them.
        self.special: dict[str, Any] = {}
        if self.is_free:
            self.methods = {"anneal": 1.0, "focus": 1.0, "reheat": 0.15}
        elif found := sequencing.find(reduced, (origin + 0 * program.is_bit)[self._kept]):
            self.methods, self.special["orders"] = {"orders": 4.0, "breakout": 0.05}, found
        else:
            self.methods = {"relax": 1.0} if self.model.curvature else {}
            self.methods |= {"anneal": 1.0, "reheat": 0.4}
            self.methods |= {"breakout": 0.4} if reduced.rows.hard.any() else {}
            if counted := counting.find(reduced):
                # Few other moves keep equalities that overlap.
                is_partition = (reduced.rows.lower == reduced.rows.upper).mean() > 0.9
                self.methods["prices"], self.special["prices"] = (
                    2.0 if is_partition else 0.4,
                    counted,
                )
            self.methods |= {"halves": 0.5} if self.halves else {}

    def kernel(self, method: str) -> Any:
        """The compiled function behind a method."""
        from dimod_qudit.samplers.searches.anneal.kernel import (
            breakout,
            constrained,
            descent,
            orders,
            prices,
            unconstrained,
        )

        named = {"breakout": breakout.search, "orders": orders.anneal, "polish": descent.polish}
        named["prices"] = prices.settle
        return named.get(method, (unconstrained if self.is_free else constrained).anneal)

    def prepare(self, methods: Any = None) -> float:
        """Load or compile the kernels now, and return the seconds that this took."""
        began = time.perf_counter()
        from dimod_qudit.samplers.searches.anneal.kernel import jit

        budget = _budget(Clock(math.inf))
        for method in methods or self.methods:
            jit.prepare(
                self.kernel(method), *self.special.get(method, [self.model]), self.state, budget
            )
        return time.perf_counter() - began

    def is_ready(self, method: str) -> bool:
        """Whether a method's kernel is loaded, so that a run of it will not compile."""
        return bool(getattr(self.kernel(method), "signatures", True))

    def reduce(self, point: Array) -> Array:
        """The kernels' point for one of the program."""
        return np.clip(point[self._kept], self.reduced.lower, self.reduced.upper)

    def restore(self, point: Array) -> Array:
        """The inverse of :meth:`reduce`."""
        full = self._rest.copy()
        full[self._kept] = point
        return self._slacks.filled(self._conflicts.resolved(full))


class Searcher:
    """One thread's state. Its runs of each method grow longer, to suit any time limit."""

    def __init__(self, engine: Engine, clock: Clock, target: float, stretch: float = 1) -> None:
        self._engine, self._clock = engine, clock
        self._target = max(target, engine.floor)
        self._state = tables.own_copy(engine.state)
        self._special = {
            method: (shared, tables.own_copy(own))
            for method, (shared, own) in engine.special.items()
        }
        size = len(engine.reduced.variables)
        first = 2 * math.sqrt(size) if engine.is_free else _FIRST_SWEEPS
        self._lengths = dict.fromkeys(engine.methods, stretch * first) | _FIRST_LENGTHS
        self._focus = 0.0

    def seed(self, seed: Any) -> None:
        """Begin a new stream of random numbers."""
        self._state.random[0] = seed

    @property
    def running_energy(self) -> float:
        """The best energy of the run under way, for a progress report."""
        return float(self._state.totals[0]["best_energy"])

    def run(self, method: str, start: Array | None = None, **limits: Any) -> Found:
        """One run, within the ``limits`` that :class:`Budget` names."""
        engine, state = self._engine, self._state
        if start is not None:
            state.x[:] = engine.reduce(start)
        limits = {"target": self._target, "is_relaxed": method == "relax", **limits}
        budget = _budget(self._clock, is_given=start is not None, **limits)
        if len(state.x):
            engine.kernel(method)(*self._special.get(method, [engine.model]), state, budget)
        return judged(engine.program, engine.restore(state.best))

    def take_turn(self, method: str, best: Found | None, deadline: float) -> Found:
        """The next of the ever longer runs of a method, which hurries to end by ``deadline``."""
        series, totals = "anneal" if method == "focus" else method, self._state.totals[0]
        sweeps = self._lengths[series]
        self._lengths[series] = min(sweeps * _LENGTHENING, 1e12)
        limits = {"sweeps": max(int(sweeps), 2), "deadline": deadline, "hurries": True}
        draw = int(self._state.random[0]) / 2**64
        start = None
        if method == "halves" and (halves := self._engine.halves):
            rng, program = np.random.default_rng(self._state.random), self._engine.program
            self.seed(rng.integers(2**63))
            self._lengths[method] = min(sweeps + 4, 64)
            point = best.point if best else self._engine.restore(self._state.best)
            return judged(program, halves.solved(point, int(sweeps), rng))
        if best is not None and method == "reheat":
            start, limits["heat"] = best.point, 0.15 + 0.55 * draw
        elif best is not None and method == "breakout" and draw < 0.6:
            start = best.point
        elif method == "focus":
            limits["focus"] = self._focus
        found = self.run(method, start, **limits)
        if method == "prices" and found.miss:  # It knows only the rows that count.
            found = self.run("breakout", found.point, **limits | {"sweeps": 2, "work": 3_000_000})
        if method in ("anneal", "focus") and (seen := float(totals["best_temperature"])):
            self._focus = math.sqrt(seen * (self._focus or seen))
        return found


def judged(program: Program, point: Array) -> Found:
    """A point with its true energy and miss; the kernels' running sums are not trusted."""
    energies, _, feasible = program.score(point[None])
    miss = (
        0.0 if feasible[0] else float(program.rows.violations(point[None])[0] @ program.rows.hard)
    )
    return Found(miss, float(energies[0]), point)


def _budget(clock: Clock, **given: Any) -> Any:
    from dimod_qudit.samplers.searches.anneal.kernel.budget import Budget

    plain = Budget(
        False, 1, ENDLESS, 1.0, 0.0, False, clock.deadline, False, -math.inf, clock.now, clock.halt
    )
    return plain._replace(**given)


def _boxed(program: Program) -> Program:
    """Finite bounds: those that the rows imply, or else the largest that a model can declare."""
    lower, upper = program.lower, program.upper
    if program.is_real.any():
        with suppress(InfeasibleError):
            lower, upper = narrowed(program)
    lower = np.where(np.isinf(lower), np.minimum(upper, 0) - NO_BOUND, lower)
    return replace(
        program,
        lower=lower,
        upper=np.where(np.isinf(upper), np.maximum(lower, 0) + NO_BOUND, upper),
    )


def _are_groups(program: Program) -> bool:
    """Whether the rows, if any, only pick one bit from each of some separate groups."""
    rows, matrix = program.rows, program.rows.matrix
    if len(rows.pairs) or not (rows.hard & (rows.lower == 1) & (rows.upper == 1)).all():
        return False
    is_plain = (matrix.data == 1).all() and program.is_bit[matrix.indices].all()
    return bool(
        is_plain
        and np.diff(matrix.indptr).all()
        and np.bincount(matrix.indices).max(initial=0) <= 1
    )


def _without_inner_terms(program: Program) -> Program:
    """No two bits of a group are ever set together, so their product may be left out."""
    rows, (u, v, bias) = program.rows, program.objective.terms()
    if not len(rows):
        return program
    group = np.full(len(program.variables), -1)
    group[rows.matrix.indices] = rows.each(np.arange(len(rows)))
    is_inner = (group[u] == group[v]) & (group[u] >= 0)
    linear = program.objective.linear + (group >= 0) * program.objective.matrix.diagonal()
    terms = u[~is_inner], v[~is_inner], bias[~is_inner]
    return replace(
        program, objective=program.objective.from_terms(linear, *terms, program.objective.offset)
    )
