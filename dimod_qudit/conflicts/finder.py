"""``find_conflict`` and its result."""

import time
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import dimod
import numpy as np

from dimod_qudit._checks import positive_number
from dimod_qudit.conflicts import candidates
from dimod_qudit.conflicts.deletion import DeletionFilter
from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.conflicts.oracle import EFFORTS, GLANCE, Verdict, broken_rows, decide
from dimod_qudit.model import DQIM, PolynomialModel
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program, read
from dimod_qudit.program.polynomial import multiplied_out
from dimod_qudit.program.program import RealStep

_DEFAULT_SECONDS = 60.0
_MODELS = dimod.ConstrainedQuadraticModel, PolynomialModel, dimod.BinaryQuadraticModel, DQIM


class Bound(NamedTuple):
    """One bound of a variable. An integer's is rounded inwards."""

    variable: Hashable
    side: Literal["lower", "upper"]
    value: float


@dataclass(frozen=True)
class Conflict:
    """What :func:`find_conflict` found. It is true just if the model is proven infeasible.

    Attributes:
        status: ``"infeasible"`` if the constraints and bounds below are proven not to hold
            together, ``"feasible"`` if the model has a feasible point, and ``"unknown"`` if
            neither was shown.
        constraints: Their labels, in the model's order; empty unless it is infeasible.
        bounds: Each is a :class:`~dimod_qudit.conflicts.Bound`: ``(variable, side, value)``.
        is_irreducible: Whether, for each constraint and each bound, a point was found that meets
            all the others.
        sample: A feasible point, if the status is ``"feasible"``.
    """

    status: Literal["infeasible", "feasible", "unknown"]
    constraints: list[Hashable] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    is_irreducible: bool = False
    sample: dict[Hashable, float] | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.status == "infeasible"


def find_conflict(
    model: Any, time_limit: float | None = None, *, real_step: RealStep = None
) -> Conflict:
    """Hard constraints and bounds that cannot hold together, but can without any one of them.

    A model may have many such sets. This looks for a small one, though not for the smallest, and
    finds the same one every time unless the time runs out. Variables always keep their types.
    On Ctrl-C, the ``KeyboardInterrupt`` has the result so far as its ``conflict``.

    Args:
        model: A CQM or a :class:`PolynomialModel`. It is not changed.
        time_limit: Seconds; 60 by default. If they run out after infeasibility is proven, the
            set is infeasible but may not be irreducible.
        real_step: A grid for REAL variables, as the samplers take it.

    Examples:
        >>> x, y = dimod.Integer("x", upper_bound=3), dimod.Integer("y")
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> _ = cqm.add_constraint(x + y >= 8, label="demand")
        >>> _ = cqm.add_constraint(x + 2 * y <= 40, label="budget")
        >>> _ = cqm.add_constraint(y - x <= 1, label="balance")
        >>> conflict = find_conflict(cqm)
        >>> conflict.constraints, conflict.bounds, conflict.is_irreducible
        (['demand', 'balance'], [Bound(variable='x', side='upper', value=3)], True)
    """
    began = time.perf_counter()
    seconds = _DEFAULT_SECONDS if time_limit is None else positive_number("time_limit", time_limit)
    if not isinstance(model, _MODELS):
        raise TypeError(
            "model must be a ConstrainedQuadraticModel or a PolynomialModel, not a "
            f"{type(model).__name__}; read_model reads a file, and nl_to_cqm converts a nonlinear "
            "model"
        )
    highs = TimedHighs(began + seconds)
    finder = _Finder(highs, read(model, allow_impossible=True), real_step)
    try:
        highs.do(finder.run)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["conflict"] = finder.conflict()
        raise
    return finder.conflict()


class _Finder:
    """First a few rows that are proven infeasible, and then the filter on those."""

    def __init__(self, highs: TimedHighs, source: Program, real_step: RealStep) -> None:
        self._highs, self._source = highs, source
        program = candidates.part(source, np.flatnonzero(source.rows.hard))
        program = program.with_objective(Quadratic.zero(len(source.variables)))
        program = program if type(program) is Program else multiplied_out(program)
        self._grid = None
        if real_step is not None:
            program, self._grid = program.on_integers(real_step, keep_reals=True)
            program = replace(
                program,
                vartypes=np.where(
                    source.is_spin | (source.vartypes == "BINARY"), "BINARY", program.vartypes
                ),
            )
        self._program = program
        self._point: Array | None = None
        self._found: tuple[list[Hashable], DeletionFilter] | None = None

    def run(self) -> None:
        self._find_rows()
        if self._found:
            self._found[1].run(self._highs)

    def _find_rows(self) -> None:
        highs, program = self._highs, self._program
        for guess in candidates.impossible_rows, candidates.farkas_rows:
            for rows in guess(highs, program):
                if self._settles(rows, decide(highs, candidates.part(program, rows))):
                    return
        everything = np.arange(len(program.rows))
        self._settles(everything, decide(highs, program, GLANCE))
        # A part is often settled far sooner than the whole.
        for effort in EFFORTS if self._point is None else ():
            rows, verdict = candidates.grown_rows(highs, program, effort)
            if self._settles(rows, verdict) or self._found:
                return
            whole = verdict if len(rows) == len(everything) else decide(highs, program, effort)
            if self._settles(everything, whole) or verdict.status == whole.status == "unknown":
                return

    def _settles(self, rows: Array, verdict: Verdict) -> bool:
        """Keep rows that are infeasible, or a point that meets the whole model."""
        if verdict.status == "infeasible":
            program = candidates.part(self._program, rows)
            self._found = program.rows.labels, DeletionFilter(program)
        elif verdict.point is not None and not len(broken_rows(self._program, verdict.point)):
            self._point = verdict.point
        else:
            return False
        return True

    def conflict(self) -> Conflict:
        source = self._source

        def plain(i: int, value: float) -> float:
            return float(value) + 0.0 if source.is_real[i] else int(value)

        if self._point is not None:
            point = source.capped(self._grid.values(self._point)) if self._grid else self._point
            sample = {v: plain(i, point[i]) for i, v in enumerate(source.variables)}
            return Conflict("feasible", sample=sample)
        if self._found is None:
            return Conflict("unknown")
        labels, found = self._found
        kept = np.flatnonzero(found.is_kept).tolist()
        bounds = [
            Bound(source.variables[i], "upper", plain(i, source.upper[i]))
            if is_upper
            else Bound(source.variables[i], "lower", plain(i, source.lower[i]))
            for i, is_upper in sorted(
                found.bounds[k - len(labels)] for k in kept if k >= len(labels)
            )
        ]
        constraints = [labels[k] for k in kept if k < len(labels)]
        return Conflict("infeasible", constraints, bounds, bool(found.is_needed[kept].all()))
