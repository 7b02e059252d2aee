"""Solving a relaxation again and again, with new tangents wherever its points lie too low."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.outer.relaxation import LocalFrame, OuterForm, Tangents

# With more entries in the squares, the nodes of a tree are too slow to close any gap.
_MOST_ENTRIES = 12_000
_MOST_ROUNDS, _MOST_WIDENINGS, _LATEST_POINTS = 200, 6, 4
_FIRST_NODES, _ALL_NODES = 30, 2**31 - 1
# A variable's bound is left out while it is this many times beyond every point.
_FAR = 1e5
# A bound on an objective of larger terms is mostly rounding.
_LARGEST = 1e15
# Where tangents start: in widths around a point, and in what rounding the integers adds to a base.
_RING = np.outer([-1, 1], [0, 1e-2, 1, 1e2, 1e4]).ravel()
_GRID = np.outer([-1, 1], [0.3, 0.7, 1.2, 1.8, 2.6, 4, 7, 14]).ravel()
_STEPS = np.outer([-1, 1], [0, 0.2, 0.5, 1.5, 4]).ravel()
# By how many squared widths the tangents may miss a square: ahead of a tree, and for a proof.
_ROUGH, _FINE = 1e-2, 1e-8
_NONE = Tangents(np.empty(0, int), np.empty(0))
# Every round would pay for these again, though it has a good start.
_LEAN = {"option.mip_allow_restart": False, "option.mip_pscost_minreliable": 0} | {
    f"option.mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
_PRECISE = {
    "option.presolve": "off",
    "option.primal_feasibility_tolerance": 1e-9,
    "option.dual_feasibility_tolerance": 1e-9,
}


class Host(Protocol):
    """The search that a refinement serves. Values and bounds are those of the relaxed program."""

    def run(
        self,
        request: Message,
        report: Callable[[Message], None],
        lift: Callable[[Array], Array] | None = None,
    ) -> Message:
        """Call HiGHS. With ``lift``, it can be given the incumbent."""

    def offer(self, point: Array) -> None:
        """Take in a point, which may be infeasible."""

    def learn(self, bound: float) -> None:
        """Take in a bound."""

    def incumbent(self) -> tuple[Array | None, float]:
        """The best feasible point, and its value."""

    def is_over(self) -> bool:
        """Whether the incumbent is proven optimal, or the search has ended."""


class Refinement:
    """First the continuous relaxation, then a tree for each round of tangents."""

    def __init__(self, relaxation: OuterForm, host: Host) -> None:
        self._relaxation, self._host, self._bound = relaxation, host, -math.inf
        self._tangents, self._reach = _NONE, 1.0  # the largest value of any point so far
        (matrix, _, owner, sign, _), count = relaxation.squares, len(relaxation.squares.owner)
        # HiGHS's quadratic solver works on dense matrices, so many short squares go as tangents.
        is_suited = count and (count < 300 or matrix.nnz > 5 * count)
        self._has_reals = not relaxation.is_integer[matrix.indices].all()
        self._has_curved_rows = bool((owner < len(sign) - 1).any())
        self._hessian = relaxation.hessian() if is_suited and not self._has_curved_rows else None

    def solve(self) -> str:
        """The status, as a solver would give it. It is ``stopped`` if there is no more to try."""
        relaxation, problem = self._relaxation, self._relaxation.linear.problem
        values, best = np.clip(0, problem["lower"], problem["upper"]), self._host.incumbent()[0]
        if not len(relaxation.squares.owner):
            return _status(self._tree(relaxation.frame(values))[0])
        values = self._quadratic(values if best is None else relaxation.columns(best), {})
        has_integers = relaxation.is_integer.any()
        is_large = has_integers and relaxation.matrix.nnz > _MOST_ENTRIES
        if is_large and self._bound > -math.inf:
            return "stopped"
        status, values = self._linear(values, {}, _ROUGH if has_integers else _FINE)
        if status in ("infeasible", "stopped") or not has_integers:
            return status
        return "stopped" if is_large else self._branch(values)

    def _branch(self, values: Array) -> str:
        """Rounds of branch and bound, from these values of the continuous relaxation."""
        relaxation, host = self._relaxation, self._host
        matrix, is_integer = relaxation.matrix, relaxation.is_integer
        bases, spread = matrix @ values, np.sqrt(matrix.power(2) @ is_integer / 12)
        spread = np.where(relaxation.is_whole, 1, np.where(spread > 0, spread, abs(bases) / 4))
        self._add(bases[:, None] + spread[:, None] * _GRID)
        size = relaxation.frame(values).size
        # A tree's REAL values are mended only when it ends, so the first trees are small.
        nodes = _FIRST_NODES if self._has_reals else _ALL_NODES
        while not host.is_over():
            options = {"option.mip_max_nodes": nodes}
            self._reach = max(self._reach, abs(values).max())
            if (best := host.incumbent()[0]) is not None:
                self._add(matrix @ (values := relaxation.columns(best)))
                self._reach, options = max(self._reach, abs(values).max()), options | _LEAN
            result, points = self._tree(frame := relaxation.frame(values, size), options)
            has_cut = bool(points) and self._cut(points, size)
            self._learn(result.get("bound", -math.inf), frame)
            if result["status"] == "node_limit":
                nodes = min(10 * nodes, _ALL_NODES)
            elif result["status"] != "optimal" or not has_cut:
                return _status(result)
            if points:  # The next frame must reach the last one.
                size = np.maximum(size, relaxation.frame(values := points[-1]).size / 10)
        return "optimal"

    def _cut(self, points: list[Array], size: Array) -> bool:
        """Add tangents at a tree's points, and say whether the last one needed any."""
        relaxation, values = self._relaxation, points[-1]
        if self._is_exact(self._tangents, relaxation.frame(values, size), _FINE):
            return False
        self._add(relaxation.matrix @ np.transpose(points[-_LATEST_POINTS:]))
        if self._has_reals:
            problem, ends = relaxation.linear.problem, ("lower", "upper")
            fixed = {end: np.where(relaxation.is_integer, values, problem[end]) for end in ends}
            self._linear(self._quadratic(values, fixed), fixed, _FINE)
        return True

    def _tree(
        self, frame: LocalFrame, options: Message | None = None
    ) -> tuple[Message, list[Array]]:
        """The result of one branch and bound, and its ever better points."""
        relaxation, points = self._relaxation, []

        def take(news: Message) -> None:
            if "point" in news:
                values = news["point"][: len(relaxation.is_integer)]
                points.append(np.where(relaxation.is_integer, np.rint(values), values))
                self._offer(values)
            # A proof would end the search before the REAL values have their last digits.
            near = self._host.incumbent()[1] - 1e-7 * frame.size[-1]
            if "bound" in news and not (self._has_reals and news["bound"] > near):
                self._learn(news["bound"], frame)

        pieces = relaxation.pieces(frame, self._tangents)
        request = relaxation.problem(frame, pieces) | (options or {})
        # HiGHS's cuts count from the bounds, and cut off optima if those are very far away.
        for end, endless in ("lower", -np.inf), ("upper", np.inf):
            is_far = abs(request[end]) > _FAR * self._reach
            is_far[len(relaxation.is_integer) :] = False
            request[end] = np.where(is_far & bool(len(frame.centre)), endless, request[end])
        take(result := self._host.run(request, take, lambda x: relaxation.lifted(x, frame, pieces)))
        return result, points

    def _quadratic(self, values: Array, fixed: Message) -> Array:
        """The continuous optimum within ``fixed`` bounds, if HiGHS finds it; else ``values``."""
        relaxation = self._relaxation
        if self._hessian is None or self._host.is_over():
            return values
        request = relaxation.problem(relaxation.frame(0 * values)) | self._hessian
        request["option.qp_iteration_limit"] = 1000 + 20 * len(values)
        request["option.qp_regularization_value"] = 1e-11
        result = self._continuous(request, fixed)
        if result["status"] != "optimal" or "point" not in result:
            return values
        self._offer(values := result["point"])
        if not fixed:  # That solver errs at times, so the bound is that of the tangent plane.
            plane = relaxation.problem(frame := relaxation.frame(values))
            self._learn(self._continuous(plane, {}).get("bound", -math.inf), frame)
        return values

    def _linear(self, values: Array, fixed: Message, accuracy: float) -> tuple[str, Array]:
        """The same by Kelley's cutting planes. The tangents that decide it are kept."""
        relaxation, host, tangents, widenings = self._relaxation, self._host, _NONE, 0
        frame, status = relaxation.frame(values), "optimal"
        for _ in range(_MOST_ROUNDS):
            if host.is_over():
                return "optimal", values
            ring = frame.centre[:, None] + frame.width[:, None] * _RING
            tangents = tangents.joined(relaxation.tangents(ring))
            request = relaxation.problem(frame, relaxation.pieces(frame, tangents))
            result = self._continuous(request, fixed)
            if result["status"] == "unbounded" and (widenings := widenings + 1) < _MOST_WIDENINGS:
                frame = relaxation.frame(values, 1e2 * np.maximum(frame.size, 1e4))
                continue
            if (status := _status(result)) != "optimal" or "point" not in result:
                break
            if not fixed:
                self._learn(result["bound"], frame)
            frame = relaxation.frame(values := result["point"][: len(values)])
            # Sooner, the point would gain energy from the tolerance of a row with squares.
            if not self._has_curved_rows or self._is_exact(tangents, frame, _FINE):
                self._offer(values)
            is_beaten = fixed and result["bound"] >= host.incumbent()[1] - 1e-11 * frame.size[-1]
            if is_beaten or self._is_exact(tangents, frame, accuracy):
                tangents = tangents.nearest(frame.centre, 2)
                break
            # A square that is exact now may move next, and about as far as the others did.
            missed = relaxation.shortfalls(tangents, frame.centre) / frame.width**2
            step = frame.width * np.sqrt(np.maximum(missed, missed.mean()))
            new = relaxation.tangents(frame.centre[:, None] + step[:, None] * _STEPS)
            tangents = tangents.joined(new).nearest(frame.centre, 8)
        self._tangents = self._tangents.joined(tangents)
        return status, values

    def _continuous(self, request: Message, fixed: Message) -> Message:
        request |= {end: np.r_[own, request[end][len(own) :]] for end, own in fixed.items()}
        request["is_integer"] = np.zeros_like(request["is_integer"])
        return self._host.run(request | _PRECISE, lambda news: None)

    def _is_exact(self, tangents: Tangents, frame: LocalFrame, accuracy: float) -> bool:
        shortfalls = self._relaxation.shortfalls(tangents, frame.centre)
        return bool((shortfalls <= accuracy * frame.width**2).all())

    def _add(self, bases: Array) -> None:
        self._tangents = self._tangents.joined(self._relaxation.tangents(bases))

    def _offer(self, values: Array) -> None:
        self._host.offer(self._relaxation.linear.projected(values))

    def _learn(self, bound: float, frame: LocalFrame) -> None:
        if bound > self._bound and frame.size.max() < _LARGEST:
            self._bound = bound
            self._host.learn(bound)


def _status(result: Message) -> str:
    """That a relaxation is unbounded says nothing of the program."""
    return "stopped" if result["status"] == "unbounded" else str(result["status"])
