"""Whether some rows can hold: a checked point, a proof by the samplers' rule, or neither."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.checker import nearest_values
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.program.presolve.divisibility import lack_whole_solutions
from dimod_qudit.program.quadratization import quadratized
from dimod_qudit.samplers.searches.hybrid.enumeration import enumerated
from dimod_qudit.search.exact import conditioning
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear, have_linear_form
from dimod_qudit.search.exact.outer.refinement import Refinement
from dimod_qudit.search.exact.outer.relaxation import OuterForm
from dimod_qudit.search.exact.proofs import STRICT_OPTIONS, Attempt, Proof
from dimod_qudit.search.exact.reals import RealSolver, restored
from dimod_qudit.search.exact.reformulation import widened
from dimod_qudit.search.workers.linearization import most_products

# No range is split that is narrower, or further out: HiGHS would not resolve the parts.
_NARROWEST, _FURTHEST = 1e-4, 1e9
# Narrow integers with at most this many cases in all are split before a range without an end.
_FEW_CASES = 64
# Presolve writes a product of n spins as 2**n products of bits.
_MOST_SPINS = 5


class Effort(NamedTuple):
    """How much work a question gets. These are counts, so that the answer is always the same.

    Attributes:
        nodes, endless_nodes: Of a tree; and of one over integers without bounds.
        rounds, boxes: Of tangents; and the parts into which a box is split.
    """

    nodes: int
    endless_nodes: int
    rounds: int
    boxes: int


#: Presolve alone, and then ever more work.
GLANCE = Effort(0, 0, 0, 1)
EFFORTS = Effort(200, 200, 60, 40), Effort(5000, 5000, 600, 600), Effort(2**31 - 1, 10**5, 600, 600)


class Finding(NamedTuple):
    """After ``"unsettled"`` more effort may help, and after ``"unknown"`` it will not."""

    status: Literal["feasible", "infeasible", "unsettled", "unknown"]
    point: Array | None = None


def decide(highs: TimedHighs, program: Program, effort: Effort = EFFORTS[0]) -> Finding:
    """Of a program with only hard rows and no objective.

    Where HiGHS cannot take a product or a big M, the box is split until it or presolve can.
    """
    if np.r_[program.is_spin, False][program.rows.pairs].sum(axis=1).max(initial=0) > _MOST_SPINS:
        status, point = decide(highs, quadratic(program), effort)
        point = None if point is None else point[: len(program.variables)]
        is_refuted = point is not None and len(broken_rows(program, point))
        return Finding("unknown") if is_refuted else Finding(status, point)
    program = _unpinned(_without_idle_variables(program))
    boxes, is_proven = deque([program]), True
    for _ in range(effort.boxes):
        highs.check()
        reduction = presolved(boxes.popleft())
        finding = _BoxSearch(highs, reduction, effort).finding()
        if finding.status == "unknown" and reduction.source is program and _has_run_off(reduction):
            finding = _BoxSearch(highs, presolved(program, narrows=False), effort).finding()
        if finding.status in ("feasible", "unsettled"):
            return finding
        if finding.status == "unknown":
            boxes += (halves := _halves(reduction))
            is_proven &= bool(halves)
        if not boxes:
            return Finding("infeasible" if is_proven else "unknown")
    return Finding("unsettled" if effort.boxes < EFFORTS[-1].boxes else "unknown")


def used_variables(program: Program) -> Array:
    """Which variables are in some row."""
    is_used = np.zeros(len(program.variables) + 1, bool)
    is_used[program.rows.factors[program.rows.matrix.indices]] = True
    return is_used[1:]


def _without_idle_variables(program: Program) -> Program:
    """Fix the variables that are in no row."""
    is_used, rest = used_variables(program), nearest_values(program, np.zeros(len(program.lower)))
    lower, upper = (np.where(is_used, end, rest) for end in (program.lower, program.upper))
    return replace(program, lower=lower, upper=upper)


def quadratic(program: Program) -> Program:
    """The program, with further variables and rows if its degree is above 2."""
    return quadratized(program)[0] if program.rows.is_wide else program


def _unpinned(program: Program) -> Program:
    """Presolve would fix a REAL variable by its equality, and deny it that row's tolerance."""
    rows = program.rows
    is_pin = (np.diff(rows.matrix.indptr) == 1) & rows.holds(program.is_real)
    half = rows.tolerance / 2 * (is_pin & (rows.lower == rows.upper))
    sides = {"lower": rows.lower - half, "upper": rows.upper + half}
    return replace(program, rows=replace(rows, tolerance=rows.tolerance - half, **sides))


def _has_run_off(reduction: Presolved) -> bool:
    """Rows in conflict can push a bound towards an open end, until no solver can follow."""
    return bool((abs(reduction.origin) > 1e6).any())


class _BoxSearch:
    """The search of one presolved box. It is the host of its outer approximation."""

    def __init__(self, highs: TimedHighs, reduction: Presolved, effort: Effort) -> None:
        self._highs, self._reduction, self._program = highs, reduction, reduction.program
        program = self._program
        is_endless = np.isinf(program.upper - program.lower)[~program.is_real].any()
        self._nodes = effort.endless_nodes if is_endless else effort.nodes
        self._rounds = effort.rounds
        self._options: Message = {}
        self._point: Array | None = None  # in the source's terms

    def finding(self) -> Finding:
        program = self._program
        if self._reduction.proof is not None:
            return Finding("infeasible")
        if (listed := enumerated(program)) is not None:
            status = listed.status
            for solution in listed.found:
                self.offer(solution.point)
        elif lack_whole_solutions(program.rows):
            status = "infeasible"
        else:
            status = self._relax(program := quadratic(program))
            if status != "infeasible" and self._point is None:
                status = Proof(program).seek(self._attempt, lambda: None)
        if self._point is not None:
            return Finding("feasible", self._point)
        if status == "node_limit":
            return Finding("unsettled")
        return Finding("infeasible" if status == "infeasible" else "unknown")

    def _relax(self, program: Program) -> str:
        """A linear program settles many questions, in a fraction of the time to begin a tree."""
        problem = widened(program, program.rows.hard)
        if not conditioning.has_sound_rows(problem):
            problem = conditioning.relaxed(problem, None, 1.0)
        if not conditioning.has_sound_rows(problem):
            return "imprecise"
        linear = Linear.relaxation(problem)
        continuous = {"is_integer": np.zeros_like(linear.problem["is_integer"])}
        result = self._highs.solve(linear.problem | continuous)
        if "point" in result:
            self._keep(linear.projected(result["point"]))
        return str(result["status"])

    def _attempt(self, attempt: Attempt) -> str:
        """A status that is no solver's verdict ends the attempts."""
        problem = attempt.problem
        self._options = STRICT_OPTIONS if attempt.is_strict else {}
        if linear := Linear.of(problem):
            status = self._solve(linear)
            return status if self._point is None else "feasible"
        status = self._solve(Linear.relaxation(_in_implied_box(problem)))
        if status == "optimal" and self._point is None:
            outer = OuterForm.of(problem, most_products(problem))
            if outer and conditioning.has_sound_rows(outer.skeleton):
                status = Refinement(outer, self).solve()
        return status if status in ("infeasible", "node_limit") and self._point is None else "open"

    def _solve(self, linear: Linear) -> str:
        if "point" in (result := self.run(linear.problem, lambda news: None)):
            self.offer(linear.projected(result["point"]))
        return str(result["status"])

    def run(
        self,
        request: Message,
        report: Callable[[Message], None],
        lift: Callable[[Array], Array] | None = None,
    ) -> Message:
        """Call HiGHS."""
        self._rounds -= 1
        nodes = {"option.mip_max_nodes": self._nodes}
        return self._highs.solve(request | self._options | nodes, report)

    def offer(self, point: Array) -> None:
        """Keep a point if it is feasible, as it is or with better REAL values."""
        self._keep(point)
        if self._point is None and self._program.is_real.any():
            points, solver = point[None, : len(self._program.variables)], RealSolver(self._program)
            self._keep(solver.descended(points, self._highs.seconds_left())[0])

    def _keep(self, point: Array) -> None:
        values = restored(self._reduction, point[None, : len(self._program.variables)])[0]
        if self._point is None and not len(broken_rows(self._reduction.source, values)):
            self._point = values

    def learn(self, bound: float) -> None:
        """Without an objective, a bound says nothing."""

    def incumbent(self) -> tuple[Array | None, float]:
        """None, since the first point ends the search."""
        return None, math.inf

    def is_over(self) -> bool:
        """Whether there is a point, or the effort is spent."""
        return self._point is not None or self._rounds <= 0


@np.errstate(over="ignore", invalid="ignore")
def broken_rows(program: Program, point: Array) -> Array:
    """Those that a point violates, or in which it has an integer too large for float64 to count."""
    rows, is_huge = program.rows, (abs(point) >= 2**53) & ~program.is_real
    is_met = rows.violations(point[None])[0] <= rows.tolerance
    return np.flatnonzero(~is_met | rows.holds(is_huge))


def _in_implied_box(program: Program) -> Program:
    """With the bounds that the rows imply, but no REAL range that HiGHS would take for a point."""
    with suppress(InfeasibleError):
        (lower, upper), room = narrowed(program), _NARROWEST * program.is_real
        lower, upper = np.fmax(lower - room, program.lower), np.fmin(upper + room, program.upper)
        return replace(program, lower=lower, upper=upper)
    return program


def _halves(reduction: Presolved) -> list[Program]:
    """The source on each side of a cut through the variable that most hinders HiGHS, if any."""
    program, source = _in_implied_box(reduction.program), reduction.source
    rows, lower, upper = program.rows, program.lower, program.upper
    span, size = upper - lower, len(lower)
    pairs = rows.pairs if rows.is_wide else rows.pairs[~have_linear_form(program, rows.pairs)]
    score = np.where(np.isin(np.arange(size), pairs), span, 0)
    is_narrow = (score > 0) & (score < _FEW_CASES) & ~program.is_real
    if np.isinf(score).any() and 0 < np.log2(score[is_narrow] + 1).sum() <= math.log2(_FEW_CASES):
        score = np.where(is_narrow, score, 0)  # An endless range would take every cut.
    if not score.any():  # A big M goes once its switch is fixed.
        sizes, score = abs(rows.matrix.data), np.zeros(rows.matrix.shape[1])
        ratios = sizes / rows.each(rows.reduce(np.minimum, sizes, np.inf))
        np.maximum.at(score, rows.matrix.indices, ratios * (ratios > 1e3))
        score = score[:size] * ~program.is_real
    nearest = abs(np.clip(0, lower, upper))
    score[(span < 4 * _NARROWEST) | (nearest > _FURTHEST)] = 0
    if not score.any():
        return []
    k = np.lexsort((nearest, -score))[0]
    # A range without an end is cut ever further out.
    reach = 3 * nearest[k] + 4
    cut = (max(lower[k], -reach) + min(upper[k], reach)) / 2
    cut = cut if math.isinf(span[k]) else (lower[k] + upper[k]) / 2
    ends = np.array([cut, cut] if program.is_real[k] else [math.floor(cut), math.floor(cut) + 1])
    i, grid = reduction.kept[k], reduction.grid
    below, above = source.upper.copy(), source.lower.copy()
    below[i], above[i] = grid.origin[i] + grid.step[i] * ends
    return [replace(source, upper=below), replace(source, lower=above)]
