"""Solving by enumeration."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array, narrowest_integers
from dimod_qudit.program import Grid, Program, bounded
from dimod_qudit.program.misses import distances
from dimod_qudit.program.presolve.bounds import pinned_reals
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.cases import Cases
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS

MAX_STATES = 100_000_000
MAX_RESULT_BYTES = 2**27
_CHUNK_VALUES = 2**17


class ExactIntegerSolver(ProgramSampler):
    """Evaluate every state of a small model.

    The states are those within the declared bounds. If these are too many, the bounds are first
    narrowed by the constraints, which drops only infeasible states. ``info["status"]`` is
    ``"optimal"`` or ``"infeasible"``.

    The ``sample`` methods take these parameters:

    ``num_reads``
        Keep only this many states, best first, with feasible ones before the others.
        By default every state is returned.
    ``real_step``
        The spacing at which REAL variables are tried: one number, or a mapping by variable.
    ``max_states``
        Raise :class:`SizeLimitError` past this many states. The default is as many as fit in
        128 MiB (about 3 million for 20 variables; their sample set of int64 takes up to 1 GiB), or
        100 million with ``num_reads``.
    ``time_limit``
        Return the states seen in these seconds, with the status ``"time_limit"``.

    On Ctrl-C, the ``KeyboardInterrupt`` has the states so far as its ``sampleset``.

    Examples:
        >>> import dimod
        >>> import dimod_qudit as dq
        >>> x = dimod.Integer("x", lower_bound=-3, upper_bound=3)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(x * x + 4 * x)
        >>> _ = cqm.add_constraint(x >= -1)
        >>> float(dq.ExactIntegerSolver().sample_cqm(cqm, num_reads=1).first.energy)
        -3.0
    """

    _mends_misses = False  # it would return a state twice
    _takes_polynomials = _needs_grid = True

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the ``sample`` methods."""
        names = "num_reads", "real_step", "max_states", "time_limit", "label"
        return {name: [] for name in names} | REPLAN_PARAMETERS

    @property
    def properties(self) -> dict[str, Any]:
        """The default limits."""
        return {"max_states": MAX_STATES, "max_result_bytes": MAX_RESULT_BYTES}

    def _sample(
        self,
        began: float,
        program: Program,
        num_reads: int | None = None,
        real_step: RealStep = None,
        max_states: int | None = None,
        time_limit: float | None = None,
    ) -> dimod.SampleSet:
        num_reads, max_states = _checked(num_reads, max_states)
        box, grid = (pinned_reals(program) if real_step is None else program).on_integers(real_step)
        if _count(box) > (max_states or _default_limit(program, box, num_reads)):
            box = bounded(box)
            _check_size(box, max_states or _default_limit(program, box, num_reads))

        def sampleset(points: Array, status: str) -> dimod.SampleSet:
            found = program.sampleset(points, {"status": status})
            if status == "optimal" and not np.any(found.data_vectors.get("is_feasible", True)):
                found.info["status"] = "infeasible"
            return found

        best = _Best(partial(_ranks, program), num_reads)
        return _enumerate(
            _states(program, box, grid), best, _deadline(began, time_limit), sampleset
        )

    def _run_dqm(
        self, dqm: dimod.DiscreteQuadraticModel, parameters: dict[str, Any]
    ) -> dimod.SampleSet:
        """Enumerate the cases, of which there are far fewer than states of their bits."""
        given, cases = self._known(parameters), Cases(dqm)
        deadline = _deadline(time.perf_counter(), given.get("time_limit"))
        num_reads, max_states = _checked(given.get("num_reads"), given.get("max_states"))
        box = cases.box
        _check_size(box, max_states or _default_limit(box, box, num_reads))
        return _enumerate(
            _states(box, *box.on_integers()),
            _Best(lambda points: (cases.energies(points),), num_reads),
            deadline,
            lambda points, status: cases.sampleset(points, {"status": status}),
        )


class _Best:
    """The ``count`` best states, or all of them. It holds about twice as many at a time."""

    def __init__(self, ranks: Callable[[Array], Any], count: int | None) -> None:
        self._ranks, self._count, self._size = ranks, count, 0
        self.chunks: list[Array] = []

    def add(self, chunk: Array) -> None:
        self.chunks.append(chunk)
        self._size += len(chunk)
        if self._count is not None and self._size >= 2 * self._count:
            self.chunks, self._size = [self.points()], self._count

    def points(self) -> Array:
        points = np.concatenate(self.chunks)
        if self._count is None:
            return points
        return points[np.lexsort(self._ranks(points))[: self._count]]


def _enumerate(
    chunks: Iterator[Array],
    best: _Best,
    deadline: float,
    sampleset: Callable[[Array, str], dimod.SampleSet],
) -> dimod.SampleSet:
    """Go through the states until they end, the time is up or Ctrl-C is pressed."""
    try:
        for chunk in chunks:
            if best.chunks and time.perf_counter() >= deadline:
                return sampleset(best.points(), "time_limit")
            best.add(chunk)
    except KeyboardInterrupt as interrupt:
        if best.chunks:
            vars(interrupt)["sampleset"] = sampleset(best.points(), "interrupted")
        raise
    return sampleset(best.points(), "optimal")


def _deadline(began: float, time_limit: float | None) -> float:
    return math.inf if time_limit is None else began + positive_number("time_limit", time_limit)


def _checked(num_reads: int | None, max_states: int | None) -> tuple[int | None, int | None]:
    return (
        None if num_reads is None else whole_number("num_reads", num_reads),
        None if max_states is None else whole_number("max_states", max_states, most=2**62),
    )


def _count(box: Program) -> float:
    """The number of states, as an int where it is finite, since it may overflow a float."""
    levels = box.upper - box.lower + 1
    if np.isinf(levels).any():
        return math.inf
    sizes, repeats = (part.tolist() for part in np.unique(levels, return_counts=True))
    return math.prod(int(size) ** repeat for size, repeat in zip(sizes, repeats, strict=True))


def _default_limit(program: Program, box: Program, num_reads: int | None) -> int:
    value_bytes = 8
    if "REAL" not in program.vartypes:
        value_bytes = narrowest_integers(np.clip([box.lower, box.upper], -1e18, 1e18)).itemsize
    # Beside its values, a state has a flag for each row, an energy, a count and is_feasible.
    fitting = MAX_RESULT_BYTES // (value_bytes * len(box.variables) + len(box.rows) + 17)
    return MAX_STATES if num_reads is not None and num_reads <= fitting else fitting


def _check_size(box: Program, limit: int) -> None:
    count, levels = _count(box), box.upper - box.lower + 1
    if count <= limit:
        return
    widest = np.argsort(-levels, kind="stable")[:3]
    names = ", ".join(f"{box.variables[i]!r} ({levels[i]:,.0f} values)" for i in widest)
    shown = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
    keep_fewer = "keep only the best states with num_reads=, " * (limit < count <= MAX_STATES)
    raise SizeLimitError(
        f"the model has {shown} states, past the limit of {limit:,}; its widest variables are "
        f"{names}; narrow their bounds, {keep_fewer}raise max_states, or use "
        "IntegerAnnealingSampler or SCIPSolver"
    )


def _states(program: Program, box: Program, grid: Grid) -> Iterator[Array]:
    """Every state of the box in the user's values, a chunk at a time."""
    levels = (box.upper - box.lower + 1).astype(np.int64)
    count, size = int(levels.prod()), max(_CHUNK_VALUES // (len(levels) + 1), 1)
    has_reals = "REAL" in program.vartypes
    for start in range(0, count, size):
        index = np.arange(start, min(start + size, count))
        digits = np.zeros((len(levels), len(index)))
        for i in np.flatnonzero(levels > 1):
            rest = index // levels[i]
            digits[i], index = index - rest * levels[i], rest
        values = grid.values(digits.T + box.lower)
        yield program.capped(values) if has_reals else narrowest_integers(values)


def _ranks(program: Program, points: Array) -> tuple[Array, ...]:
    energies, _, feasible = program.score(points)
    if feasible.any():
        return energies, ~feasible
    return energies, *distances(program, points)
