"""What the wrappers of branch-and-bound solvers share."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import dimod
import numpy as np

from dimod_qudit._extras import require
from dimod_qudit._threads import interruptibly
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.misses import hard_violations
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS
from dimod_qudit.search.exact.conditioning import without_big_m_tolerance
from dimod_qudit.search.exact.proofs import Attempt, Proof
from dimod_qudit.search.exact.reals import RealSolver, restored
from dimod_qudit.search.exact.reformulation import without_ranges
from dimod_qudit.search.run import Options

_NUM_SEEDS = 2_000_000_000  # the most that both solvers take
_LONGEST_CHAIN = 3


class SolverSettings(NamedTuple):
    """How to run a solver. ``strict`` asks for ``STRICT_TOLERANCE`` instead of its default."""

    deadline: float
    target: float | None
    seed: int | None
    num_threads: int | None
    strict: bool = False

    def seconds_left(self) -> float:
        """The time until the deadline, capped at what solvers take for "no limit"."""
        return min(max(self.deadline - time.perf_counter(), 0), 1e20)


class Outcome(NamedTuple):
    """What one run found.

    Its status may also be ``"infeasible_or_unbounded"``, or ``"interrupted"`` after Ctrl-C.
    """

    status: str
    point: Array | None
    bound: float
    seconds: float


class BranchAndBoundSolver(ProgramSampler):
    """A solver that proves optimality. It returns its best solution, or no sample if it has none.

    The ``sample`` methods take these parameters:

    ``time_limit``
        Seconds, building the solver's model included. By default there is no limit.
    ``target_energy``
        Stop once a feasible solution reaches this energy.
    ``seed``, ``num_threads``
        Passed to the solver, whose own defaults hold otherwise.

    ``info`` holds:

    ``status``
        ``"optimal"``, ``"infeasible"``, ``"unbounded"``, ``"time_limit"`` or ``"target_energy"``.
        It is ``"imprecise"`` if the solver ended, but the model's numbers allow no proof.
    ``bound``
        No feasible point has a lower energy.
    ``timing``
        The seconds spent on ``"preprocessing"`` and ``"sampling"``.

    On Ctrl-C, the ``KeyboardInterrupt`` has the best solution so far as its ``sampleset``.

    Neither solver can always prove that a nonconvex objective is unbounded. Give the variables
    of such a model bounds, or set a ``time_limit``.
    """

    _module: ClassVar[str]
    _extra: ClassVar[str]

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the ``sample`` methods."""
        names = "time_limit", "target_energy", "seed", "num_threads", "label"
        return {name: [] for name in names} | REPLAN_PARAMETERS

    @property
    def properties(self) -> dict[str, Any]:
        """Nothing: the solver is not loaded until it is used."""
        return {}

    @abstractmethod
    def _solve(self, library: ModuleType, problem: Program, settings: SolverSettings) -> Outcome:
        """Run the solver on a problem that has no spins, soft rows or ranged rows."""

    def _sample(
        self,
        began: float,
        program: Program,
        time_limit: float | None = None,
        target_energy: float | None = None,
        seed: int | None = None,
        num_threads: int | None = None,
    ) -> dimod.SampleSet:
        library = require(self._module, self._extra)
        settings = _settings(began, time_limit, target_energy, seed, num_threads)
        search = _SolverRuns(presolved(program), partial(self._solve, library), settings)
        status = "interrupted"
        try:
            status = search.run()
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["sampleset"] = search.sampleset(status, began)
            raise
        return search.sampleset(status, began)


class _SolverRuns:
    """The runs of a solver on one model, and the best feasible point of them."""

    def __init__(
        self,
        reduction: Presolved,
        solve: Callable[[Program, SolverSettings], Outcome],
        settings: SolverSettings,
    ) -> None:
        self._reduction, self._solve, self._settings = reduction, solve, settings
        self._proof = Proof(reduction.program, reduction.unit)
        self._program = without_big_m_tolerance(reduction.program)
        # A point that holds only by the tolerance of a big M is a last resort, and proves nothing.
        self._best: Array | None = None
        self._last_resort: Array | None = None
        self._seconds = 0.0

    def run(self) -> str:
        if self._reduction.proof is not None:
            return "infeasible"
        if not self._reduction.program.variables:
            self._best = np.empty(0)
            return "optimal"
        status = self._proof.seek(self._attempt, lambda: self._best)
        return "imprecise" if status == "infeasible" and self._last_resort is not None else status

    def sampleset(self, status: str, began: float) -> dimod.SampleSet:
        reduction, best = self._reduction, self._last_resort if self._best is None else self._best
        is_empty = best is None or status == "unbounded"
        points = restored(
            reduction, np.empty((0, len(reduction.kept))) if is_empty else np.array([best])
        )
        bound = self._proof.bound(self._best) * reduction.unit
        energy = float(reduction.source.score(points)[0].min(initial=math.inf))
        bounds = {"infeasible": math.inf, "unbounded": -math.inf, "optimal": energy}
        timing = {"preprocessing": time.perf_counter() - began - self._seconds}
        info = {"status": status, "bound": bounds.get(status, min(bound, energy))}
        return reduction.source.sampleset(
            points, info | {"timing": timing | {"sampling": self._seconds}}
        )

    def _attempt(self, attempt: Attempt) -> str:
        problem, settings = without_ranges(attempt.problem), self._settings
        target = None
        if settings.target is not None:
            # A solver sums in its own order, so it may see the target missed by a rounding error.
            target = (settings.target / self._reduction.unit - attempt.offset) / attempt.unit
            target += 1e-12 * max(abs(target), 1) + 1e-15 * abs(attempt.offset / attempt.unit)
        settings = settings._replace(target=target, strict=attempt.is_strict)
        status, point, bound, _ = self._run(problem, settings)
        if status == "infeasible_or_unbounded":
            # Without an objective, only the first is possible.
            flat = replace(problem, objective=Quadratic.zero(len(problem.variables)))
            status, point, *_ = self._run(flat, settings._replace(target=None))
            return status if point is None else "unbounded"
        if status not in ("infeasible", "unbounded", "imprecise"):
            self._proof.learn(attempt, bound)
        if status == "target_energy" and not self._reaches_target():
            self._settings = self._settings._replace(target=None)
            return "imprecise"
        return status

    def _run(self, problem: Program, settings: SolverSettings) -> Outcome:
        outcome, program = self._solve(problem, settings), self._program
        self._seconds += outcome.seconds
        if outcome.point is not None:
            point = outcome.point[: len(program.variables)]
            point = np.clip(
                np.where(program.is_real, point, np.rint(point)), program.lower, program.upper
            )
            points = np.unique([point, _switched_on(program, point)], axis=0)
            points = RealSolver(program).improved(points, max(settings.seconds_left(), 1))
            points = points if self._best is None else np.vstack([self._best, points])
            energies, _, feasible = self._reduction.source.score(restored(self._reduction, points))
            is_tight = program.rows.tolerance < self._reduction.program.rows.tolerance
            is_sound = feasible & ~hard_violations(program, points)[:, is_tight].any(axis=1)
            if is_sound.any():
                self._best = points[np.where(is_sound, energies, np.inf).argmin()]
            elif feasible.any():
                self._last_resort = points[np.where(feasible, energies, np.inf).argmin()]
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        return outcome

    def _reaches_target(self) -> bool:
        if self._best is None or (target := self._settings.target) is None:
            return False
        energy = self._reduction.program.score(self._best[None])[0][0] * self._reduction.unit
        return bool(energy <= target + 1e-6 * max(abs(target), self._reduction.unit))


def _switched_on(program: Program, point: Array) -> Array:
    """Mend each violated row by the variable with its largest coefficient, along short chains.

    Behind a big M, a solver takes a bit of 1e-9 for 0 and still lets the flow through.
    """
    rows, size = program.rows, len(point)
    for _ in range(_LONGEST_CHAIN):
        activity = rows.activities(point[None])[0]
        miss = np.clip(activity, rows.lower, rows.upper) - activity
        if not len(violated := np.flatnonzero(rows.hard & (abs(miss) > rows.tolerance))):
            break
        terms, steps = rows.matrix[violated][:, :size].tocoo(), np.zeros(size)
        np.maximum.at(largest := np.zeros(len(violated)), terms.row, abs(terms.data))
        chosen = (abs(terms.data) == largest[terms.row]) & (terms.data != 0)
        steps[terms.col[chosen]] = miss[violated][terms.row[chosen]] / terms.data[chosen]
        steps = np.where(program.is_real, steps, np.sign(steps) * np.ceil(abs(steps)))
        point = np.clip(point + steps, program.lower, program.upper)
    return point


def outcome_of(
    optimize: Callable[[], object],
    stop: Callable[[], object],
    read: Callable[[], tuple[str, Array | None, float]],
) -> Outcome:
    """Run a solver so that Ctrl-C stops it, and ``read`` its status, point and bound."""
    start, was_interrupted = time.perf_counter(), False
    try:
        interruptibly(optimize, stop)
    except KeyboardInterrupt:
        was_interrupted = True
    status, point, bound = read()
    return Outcome(
        "interrupted" if was_interrupted else status, point, bound, time.perf_counter() - start
    )


def solver_types(problem: Program) -> list[str]:
    """Each variable as ``"B"``, ``"I"`` or ``"C"``, the letters that solvers use."""
    whole = np.where((problem.lower == 0) & (problem.upper == 1), "B", "I")
    return np.where(problem.vartypes == "REAL", "C", whole).tolist()


def _settings(
    start: float,
    time_limit: float | None,
    target: float | None,
    seed: int | None,
    num_threads: int | None,
) -> SolverSettings:
    seconds = Options.checked(time_limit, target, seed, num_threads).seconds
    target = None if target is None else float(target)
    seed = None if seed is None else int(seed) % _NUM_SEEDS
    return SolverSettings(start + seconds, target, seed, num_threads and int(num_threads))
