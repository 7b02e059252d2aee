"""Solving a relaxation again and again, with new tangents wherever its points lie too low."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.outer.relaxation import Frame, Relaxation, Tangents

# With more entries in the squares, the nodes of a tree are too slow to close any gap.
_MOST_ENTRIES = 12_000
_MOST_ROUNDS, _MOST_WIDENINGS, _LATEST_POINTS = 200, 6, 4
# A bound on an objective of larger terms is mostly rounding.
_LARGEST = 1e15
# Where tangents start: in widths around a point, and in what rounding the integers adds to a base.
_RING = np.outer([-1, 1], [0, 1e-2, 1, 1e2, 1e4]).ravel()
_GRID = np.outer([-1, 1], [0.3, 0.7, 1.2, 1.8, 2.6, 4, 7, 14]).ravel()
_PRECISE = {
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

    def __init__(self, relaxation: Relaxation, host: Host) -> None:
        self._relaxation, self._host, self._bound = relaxation, host, -math.inf
        self._tangents = Tangents(np.empty(0, int), np.empty(0))
        owner, sign = relaxation.squares.owner, relaxation.squares.sign
        is_quadratic = len(owner) and (owner == len(sign) - 1).all()
        self._hessian = relaxation.hessian() if is_quadratic else None

    def solve(self) -> str:
        """The status, as a solver would give it."""
        relaxation, problem = self._relaxation, self._relaxation.linear.problem
        values, best = np.clip(0, problem["lower"], problem["upper"]), self._host.incumbent()[0]
        if best is not None:
            values = relaxation.columns(best)
        if len(relaxation.squares.weight):
            status, values = self._continuous(values, {})
            if status in ("infeasible", "stopped") or not relaxation.is_integer.any():
                return status
            if relaxation.matrix.nnz > _MOST_ENTRIES:
                return "stopped"
        return self._branch(values)

    def _branch(self, values: Array) -> str:
        relaxation, host = self._relaxation, self._host
        matrix, is_integer = relaxation.matrix, relaxation.is_integer
        has_reals = not is_integer[matrix.indices].all()
        bases, spread = matrix @ values, np.sqrt(matrix.power(2) @ is_integer / 12)
        spread = np.where(spread > 0, spread, abs(bases) / 4)
        self._add(bases[:, None] + np.where(relaxation.is_whole, 1, spread)[:, None] * _GRID)
        size = relaxation.frame(values).size
        while not host.is_over():
            if (best := host.incumbent()[0]) is not None:
                self._add_at(centre := relaxation.columns(best))
            else:
                centre = values
            frame = relaxation.frame(centre, size)
            result, points = self._tree(frame)
            if result["status"] != "optimal" or not points or not len(bases):
                return "stopped" if result["status"] == "unbounded" else result["status"]
            values = points[-1]
            frame = relaxation.frame(values, size)
            if self._is_exact(self._tangents, frame, 1e-8):
                break
            # The next frame must reach from the incumbent to this point.
            size = np.maximum(size, frame.size / 10)
            for point in points[-_LATEST_POINTS:]:
                self._add_at(point)
            if has_reals and not host.is_over():
                problem = relaxation.linear.problem
                fixed = {
                    end: np.where(is_integer, np.rint(values), problem[end])
                    for end in ("lower", "upper")
                }
                self._continuous(values, fixed)
        return "optimal"

    def _tree(self, frame: Frame) -> tuple[Message, list[Array]]:
        relaxation, points = self._relaxation, []

        def take(news: Message) -> None:
            if "point" in news:
                values = news["point"][: len(relaxation.is_integer)]
                points.append(np.where(relaxation.is_integer, np.rint(values), values))
                self._offer(values)
            if "bound" in news:
                self._learn(news["bound"], frame)

        request = relaxation.problem(frame, self._tangents)
        if len(frame.centre):  # Every round would pay for these, and has a good start.
            request |= _NO_HEURISTICS
        take(result := self._host.run(request, take, lambda x: relaxation.lifted(x, frame)))
        return result, points

    def _continuous(self, values: Array, fixed: Message) -> tuple[str, Array]:
        """Solve for fractions, or with ``fixed`` bounds for the REAL variables alone."""
        relaxation, host, size = self._relaxation, self._host, 0.0
        is_root = not fixed and relaxation.is_integer.any()
        if self._hessian:
            request = relaxation.problem(relaxation.frame(0 * values)) | self._hessian
            request["option.qp_iteration_limit"] = 1000 + 20 * len(values)
            request["option.qp_regularization_value"] = 1e-11
            result = self._simplex(request, fixed)
            if result["status"] == "optimal" and "point" in result:
                self._offer(values := result["point"])
                if not fixed:
                    # One tangent plane proves it, whatever the quadratic solver's accuracy.
                    frame = relaxation.frame(values)
                    self._learn(
                        self._simplex(relaxation.problem(frame), {}).get("bound", -math.inf), frame
                    )
        frame, tangents = relaxation.frame(values), self._tangents.select(np.empty(0, int))
        status, widenings = "imprecise", 0
        if relaxation.matrix.nnz > _MOST_ENTRIES and is_root and self._bound > -math.inf:
            return "stopped", values
        for _ in range(_MOST_ROUNDS):
            if host.is_over():
                return "optimal", values
            ring = relaxation.tangents(frame.centre[:, None] + frame.width[:, None] * _RING)
            tangents = tangents.joined(ring)
            result = self._simplex(relaxation.problem(frame, tangents), fixed)
            if (status := result["status"]) == "unbounded" and widenings < _MOST_WIDENINGS:
                widenings, size = widenings + 1, 1e2 * np.maximum(frame.size, 1e4)
                frame = relaxation.frame(values, size)
                continue
            if status != "optimal" or "point" not in result:
                break
            if not fixed:
                self._learn(result["bound"], frame)
            values = result["point"][: len(values)]
            frame = relaxation.frame(values)
            is_exact = self._is_exact(tangents, frame, 1e-2 if is_root else 1e-8)
            if is_exact or not is_root:
                self._offer(values)
            step = np.sqrt(relaxation.shortfalls(tangents, frame.centre))[:, None]
            is_beaten = fixed and result["bound"] > host.incumbent()[1] + 1e-6 * frame.size[-1]
            if is_exact or is_beaten:
                tangents = tangents.nearest(frame.centre, 3)
                break
            new = relaxation.tangents(frame.centre[:, None] + step * [-0.5, 0, 0.5])
            tangents = tangents.joined(new).nearest(frame.centre, 8)
        else:
            status = "imprecise"
        self._tangents = self._tangents.joined(tangents)
        return "stopped" if status == "unbounded" else status, values

    def _simplex(self, request: Message, fixed: Message) -> Message:
        request |= {end: np.r_[own, request[end][len(own) :]] for end, own in fixed.items()}
        request["is_integer"] = np.zeros_like(request["is_integer"])
        return self._host.run(request | _PRECISE, lambda news: None)

    def _is_exact(self, tangents: Tangents, frame: Frame, allowed: float) -> bool:
        """Whether the tangents miss each square at the centre by at most so many units."""
        shortfalls = self._relaxation.shortfalls(tangents, frame.centre)
        return bool((shortfalls <= allowed * frame.width**2).all())

    def _add(self, bases: Array) -> None:
        if len(bases):
            self._tangents = self._tangents.joined(self._relaxation.tangents(bases))

    def _add_at(self, values: Array) -> None:
        self._add(self._relaxation.matrix @ values)

    def _offer(self, values: Array) -> None:
        self._host.offer(self._relaxation.linear.projected(values))

    def _learn(self, bound: float, frame: Frame) -> None:
        if bound > self._bound and frame.size.max() < _LARGEST:
            self._bound = bound
            self._host.learn(bound)


_NO_HEURISTICS = {
    f"option.mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
