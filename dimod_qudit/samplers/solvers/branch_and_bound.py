"""What the wrappers of branch-and-bound solvers share."""

import math
import time
from abc import abstractmethod
from dataclasses import replace
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit._extras import require
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Grid, Program
from dimod_qudit.samplers.base import ProgramSampler

STRICT_TOLERANCE = 1e-9
_NUM_SEEDS = 2_000_000_000  # the most that both solvers take


class Settings(NamedTuple):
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
    """What one run found; its status may also be ``"infeasible_or_unbounded"``."""

    status: str
    point: Array | None
    bound: float
    seconds: float


class BranchAndBoundSolver(ProgramSampler):
    """A solver that proves optimality. It returns its best solution, or no sample if it has none.

    The three entry points take these parameters:

    ``time_limit``
        Seconds, building the solver's model included. By default there is no limit.
    ``target_energy``
        Stop once a feasible solution reaches this energy.
    ``seed``, ``num_threads``
        Passed to the solver, whose own defaults hold otherwise.

    ``info`` holds:

    ``status``
        ``"optimal"``, ``"infeasible"``, ``"unbounded"``, ``"time_limit"`` or ``"target_energy"``.
    ``bound``
        No feasible point has a lower energy, to within the solver's tolerances.
    ``timing``
        The seconds spent on ``"preprocessing"`` and ``"sampling"``.

    Neither solver can always prove that a nonconvex objective is unbounded. Give the variables
    of such a model bounds, or set a ``time_limit``.
    """

    _module: ClassVar[str]
    _extra: ClassVar[str]

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the three entry points."""
        return {"time_limit": [], "target_energy": [], "seed": [], "num_threads": [], "label": []}

    @property
    def properties(self) -> dict[str, Any]:
        """Nothing: the solver is not loaded until it is used."""
        return {}

    @abstractmethod
    def _solve(self, library: ModuleType, problem: Program, settings: Settings) -> Outcome:
        """Run the solver on a problem that has no spins and no soft rows."""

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
        problem, grid = _without_spins(program)
        problem = _without_soft_rows(problem)

        runs = [self._solve(library, problem, settings)]
        points = _points(program, grid, runs[0])
        if runs[0].status == "infeasible_or_unbounded":
            # Without an objective, only the first is possible.
            flat = replace(problem, objective=_diagonal(*np.zeros((2, len(problem.variables)))))
            run = self._solve(library, flat, settings._replace(target=None))
            status = run.status if run.point is None else "unbounded"
            runs.append(Outcome(status, None, -math.inf, run.seconds))
        elif runs[0].status != "time_limit" and not program.score(points)[2].all():
            # The solver accepted a violation that dimod's tighter tolerance does not.
            runs.append(self._solve(library, problem, settings._replace(strict=True)))

        status, _, bound, _ = runs[-1]
        sampling = sum(run.seconds for run in runs)
        timing = {"preprocessing": time.perf_counter() - began - sampling, "sampling": sampling}
        bound = {"infeasible": math.inf, "unbounded": -math.inf}.get(status, bound)
        info = {"status": status, "bound": bound, "timing": timing}
        return program.sampleset(_points(program, grid, runs[-1]), info)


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
) -> Settings:
    seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
    if target is not None:
        # A solver sums in its own order, so it may see the target missed by a rounding error.
        target = finite_number("target_energy", target) + 1e-12 * max(abs(target), 1)
    if seed is not None:
        seed = whole_number("seed", seed, least=0) % _NUM_SEEDS
    if num_threads is not None:
        num_threads = whole_number("num_threads", num_threads)
    return Settings(start + seconds, target, seed, num_threads)


def _without_spins(program: Program) -> tuple[Program, Grid]:
    spin = program.vartypes == "SPIN"
    grid = Grid(np.where(spin, -1.0, 0.0), np.where(spin, 2.0, 1.0))
    lower, upper = (np.where(spin, end > 0, end) for end in (program.lower, program.upper))
    vartypes = np.where(spin, "BINARY", program.vartypes)
    return replace(program.substituted(*grid), vartypes=vartypes, lower=lower, upper=upper), grid


def _without_soft_rows(program: Program) -> Program:
    """Append a priced REAL variable that takes up the violation of each side of a soft row."""
    rows, size = program.rows, len(program.variables)
    short, over = (np.flatnonzero(~rows.hard & np.isfinite(s)) for s in (rows.lower, rows.upper))
    row, count = np.r_[short, over], len(short) + len(over)
    if not count:
        return program
    signs = np.r_[np.ones(len(short)), -np.ones(len(over))]
    slacks = sp.csr_array((signs, (row, np.arange(count))), (len(rows), count))
    matrix = sp.hstack([rows.matrix[:, :size], slacks, rows.matrix[:, size:]], format="csr")
    weight, squared = (
        np.r_[np.zeros(size), rows.weight[row]],
        np.r_[[False] * size, rows.squared[row]],
    )
    prices = _diagonal(np.where(squared, 0, weight), np.where(squared, weight, 0))
    return replace(
        program,
        variables=list(range(size + count)),
        vartypes=np.r_[program.vartypes, ["REAL"] * count],
        lower=np.r_[program.lower, np.zeros(count)],
        upper=np.r_[program.upper, np.full(count, np.inf)],
        objective=program.objective.padded(size + count).plus(prices),
        rows=replace(rows, matrix=matrix, weight=np.full(len(rows), np.inf)),
    )


def _diagonal(linear: Array, squares: Array) -> Quadratic:
    used = np.flatnonzero(squares)
    return Quadratic.from_terms(linear, used, used, squares[used], 0)


def _points(program: Program, grid: Grid, run: Outcome) -> Array:
    """The run's solution in the user's values, as an array of one row or none."""
    size = len(program.variables)
    if run.point is None or "unbounded" in run.status:
        return np.empty((0, size))
    point = np.where(program.vartypes == "REAL", run.point[:size], np.rint(run.point[:size]))
    return np.clip(grid.values(point), program.lower, program.upper)[None]
