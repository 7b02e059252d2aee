"""``find_conflict`` and its result."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Literal, NamedTuple

import dimod
import numpy as np

from dimod_qudit._checks import positive_number
from dimod_qudit.conflicts import candidates
from dimod_qudit.conflicts.deletion import DeletionFilter
from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.conflicts.oracle import EFFORTS, GLANCE, Finding, broken_rows, decide
from dimod_qudit.model import DQIM, PolynomialModel
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Grid, PolynomialProgram, Program, read
from dimod_qudit.program.polynomial import multiplied_out
from dimod_qudit.program.program import RealStep

_DEFAULT_SECONDS = 60.0
# A conflict of this many rows is read at a glance.
_SMALL = 10
_MODELS = dimod.ConstrainedQuadraticModel, PolynomialModel, dimod.BinaryQuadraticModel, DQIM


class VariableBound(NamedTuple):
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
        bounds: Each is a named tuple ``(variable, side, value)``.
        unproven: Those of the constraints and bounds that may not be needed. For each of the
            others, a point was found that meets all but that one.
        sample: A feasible point, if the status is ``"feasible"``.
    """

    status: Literal["infeasible", "feasible", "unknown"]
    constraints: list[Hashable] = field(default_factory=list)
    bounds: list[VariableBound] = field(default_factory=list)
    unproven: list[Hashable] = field(default_factory=list)
    sample: dict[Hashable, float] | None = field(default=None, repr=False)

    @property
    def is_irreducible(self) -> bool:
        """Whether it is infeasible, and proven to be feasible without any one member."""
        return bool(self) and not self.unproven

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
            set is infeasible but may not be irreducible. Reading the model is never cut short.
        real_step: A grid for REAL variables, as the samplers take it.

    Examples:
        >>> x, y = dimod.Integer("x", upper_bound=3), dimod.Integer("y")
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> _ = cqm.add_constraint(x + y >= 8, label="demand")
        >>> _ = cqm.add_constraint(x + 2 * y <= 40, label="budget")
        >>> _ = cqm.add_constraint(y - x <= 1, label="balance")
        >>> conflict = find_conflict(cqm)
        >>> conflict.constraints, conflict.bounds, conflict.is_irreducible
        (['demand', 'balance'], [VariableBound(variable='x', side='upper', value=3)], True)
    """
    seconds = _DEFAULT_SECONDS if time_limit is None else positive_number("time_limit", time_limit)
    if not isinstance(model, _MODELS):
        raise TypeError(
            "model must be a ConstrainedQuadraticModel or a PolynomialModel, not a "
            f"{type(model).__name__}; read_model reads a file, and nl_to_cqm converts a nonlinear "
            "model"
        )
    with TimedHighs(seconds) as highs:  # It loads while the model is read.
        source = read(model, allow_impossible=True)
        program, grid = _constraints(source, real_step)
        finder = _Finder(highs, program)
        try:
            highs.do(finder.run)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["conflict"] = _result(finder, source, grid)
            raise
    return _result(finder, source, grid)


def _constraints(source: Program, real_step: RealStep) -> tuple[Program, Grid | None]:
    """The hard rows, labelled with their places in the source, and no objective."""
    rows = replace(source.rows, labels=list(range(len(source.rows))))
    program = replace(
        source, rows=rows.select(np.flatnonzero(rows.hard)), discrete=np.empty(0, int)
    )
    program = program.with_objective(Quadratic.zero(len(source.variables)))
    if isinstance(program, PolynomialProgram):
        program = multiplied_out(program)
    if real_step is None:
        return program, None
    program, grid = program.on_integers(real_step, keep_reals=True)
    is_bit = source.is_spin | (source.vartypes == "BINARY")
    return replace(program, vartypes=np.where(is_bit, "BINARY", program.vartypes)), grid


class _Finder:
    """First a few rows that are proven infeasible, and then the filter on those.

    Attributes:
        found: The smallest infeasible set so far.
        point: A feasible one.
    """

    def __init__(self, highs: TimedHighs, program: Program) -> None:
        self._highs, self._program = highs, program
        self.found: DeletionFilter | None = None
        self.point: Array | None = None

    def run(self, looks_further: bool = True) -> None:
        self._find_rows()
        if self.found is None:
            return
        self.found.run(self._highs)
        if not looks_further or len(rows := self.found.constraints()) <= _SMALL:
            return
        # The relaxation may have led to a long conflict, beside a short one that is plain to see.
        is_other = ~np.isin(np.array(self._program.rows.labels), np.array(rows))
        rest = candidates.part(self._program, np.flatnonzero(is_other))
        if decide(self._highs, rest, GLANCE).status == "infeasible":
            (other := _Finder(self._highs, rest)).run(looks_further=False)
            if other.found and other.found.is_done() and len(other.found.constraints()) < len(rows):
                self.found = other.found

    def _find_rows(self) -> None:
        highs, program = self._highs, self._program
        for rows in candidates.guesses(highs, program):
            if self._settles(rows, decide(highs, candidates.part(program, rows))):
                return
        everything = np.arange(len(program.rows))
        self._settles(everything, decide(highs, program, GLANCE))
        # A part is often settled far sooner than the whole.
        for effort in EFFORTS if self.point is None else ():
            rows, finding = candidates.grown_rows(highs, program, effort)
            if self._settles(rows, finding) or self.found:
                return
            whole = finding if len(rows) == len(everything) else decide(highs, program, effort)
            if self._settles(everything, whole) or finding.status == whole.status == "unknown":
                return

    def _settles(self, rows: Array, finding: Finding) -> bool:
        """Keep rows that are infeasible, or a point that meets the whole model."""
        if finding.status == "infeasible":
            self.found = DeletionFilter(candidates.part(self._program, rows))
        elif finding.point is not None and not len(broken_rows(self._program, finding.point)):
            self.found, self.point = None, finding.point
        else:
            return False
        return True


def _result(finder: _Finder, source: Program, grid: Grid | None) -> Conflict:
    def plain(i: int, value: float) -> float:
        return float(value) + 0.0 if source.is_real[i] else int(value)

    if (point := finder.point) is not None:
        point = source.capped(grid.values(point)) if grid else point
        sample = {v: plain(i, point[i]) for i, v in enumerate(source.variables)}
        return Conflict("feasible", sample=sample)
    if (found := finder.found) is None or not found.is_kept.any():
        return Conflict("unknown")
    labels = [source.rows.labels[r] for r in found.rows]
    bounds = [
        VariableBound(source.variables[i], side, plain(i, getattr(source, side)[i]))
        for i, side in found.bounds
    ]
    return Conflict(
        "infeasible",
        list(compress(labels, found.is_kept)),
        list(compress(bounds, found.is_kept[len(labels) :])),
        list(compress([*labels, *bounds], found.is_kept & ~found.is_needed)),
    )
