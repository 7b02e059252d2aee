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
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.solvers.reformulation import (
    widened,
    with_carries,
    without_ranges,
    without_soft_rows,
)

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
        It is ``"imprecise"`` if even at its strictest the solver's answer misses a constraint.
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
        reduction = presolved(program)
        # A solver's gap is relative, so a large constant would hide the differences from it.
        offset = reduction.program.objective.offset
        objective = reduction.program.objective._replace(offset=0.0)
        reduction = replace(reduction, program=replace(reduction.program, objective=objective))
        if settings.target is not None:
            # A solver sums in its own order, so it may see the target missed by a rounding error.
            target = settings.target / reduction.unit
            allowance = 1e-12 * max(abs(target - offset), 1) + 1e-15 * abs(offset)
            settings = settings._replace(target=target - offset + allowance)
        runs = self._runs(library, reduction, settings)

        status, _, bound, _ = runs[-1]
        sampling = sum(run.seconds for run in runs)
        timing = {"preprocessing": time.perf_counter() - began - sampling, "sampling": sampling}
        points = _points(reduction, runs[-1])
        energies, _, feasible = program.score(points)
        # A solver charges a soft row for a miss within its tolerance, which costs nothing here.
        bound = float(energies[feasible].min(initial=(bound + offset) * reduction.unit))
        bound = {"infeasible": math.inf, "unbounded": -math.inf}.get(status, bound)
        return program.sampleset(points, {"status": status, "bound": bound, "timing": timing})

    def _runs(self, library: ModuleType, reduction: Presolved, settings: Settings) -> list[Outcome]:
        """Run the solver until its verdict holds under our rule of feasibility."""
        program, runs = reduction.program, list[Outcome]()
        if reduction.proof is not None:
            return [Outcome("infeasible", None, math.inf, 0)]
        if not program.variables:
            return [Outcome("optimal", np.empty(0), program.objective.offset, 0)]

        def run(problem: Program, settings: Settings) -> str:
            runs.append(self._solve(library, problem, settings))
            if runs[-1].status == "infeasible_or_unbounded":
                # Without an objective, only the first is possible.
                size = len(problem.variables)
                flat = replace(
                    problem, objective=Quadratic(np.zeros(size), sp.csr_array((size, size)))
                )
                check = self._solve(library, flat, settings._replace(target=None))
                status = check.status if check.point is None else "unbounded"
                runs.append(Outcome(status, None, -math.inf, check.seconds))
            is_right = reduction.source.score(_points(reduction, runs[-1]))[2].all()
            return runs[-1].status if is_right or runs[-1].status == "time_limit" else "imprecise"

        # Continuous variables would spend a tolerance on the objective, so theirs comes last.
        has_reals = program.rows.holds(program.is_real)
        for marked in [~has_reals, np.ones_like(has_reals)][: 1 + int(has_reals.any())]:
            problem = without_ranges(without_soft_rows(widened(program, marked)))
            if (status := run(problem, settings)) == "imprecise":
                status = run(with_carries(problem), settings._replace(strict=True))
            if status != "infeasible":
                break
        return [*runs[:-1], runs[-1]._replace(status=status)]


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
        target = finite_number("target_energy", target)
    if seed is not None:
        seed = whole_number("seed", seed, least=0) % _NUM_SEEDS
    if num_threads is not None:
        num_threads = whole_number("num_threads", num_threads)
    return Settings(start + seconds, target, seed, num_threads)


def _points(reduction: Presolved, run: Outcome) -> Array:
    """The run's solution in the user's values, as an array of one row or none."""
    program = reduction.program
    if run.point is None or "unbounded" in run.status:
        return np.empty((0, len(reduction.source.variables)))
    point = run.point[: len(program.variables)]
    return reduction.restore(np.where(program.is_real, point, np.rint(point))[None])
