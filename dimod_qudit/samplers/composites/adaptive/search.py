"""What each round asks, and what it learns from the answer."""

from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.convert import Device
from dimod_qudit.convert.digits.device import most_bits
from dimod_qudit.convert.encodings import Encoding
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.adaptive.box import Box
from dimod_qudit.samplers.composites.adaptive.framing import digits_of, frame
from dimod_qudit.samplers.composites.adaptive.lagrangian import Lagrangian
from dimod_qudit.samplers.composites.rounds import Frame, ProgramRoundSearch, RoundOutcome

# The box shrinks to this radius with some rounds left to settle at the integers' own spacing.
_LAST_RADIUS, _SETTLING_ROUNDS = 2, 3
_MOST_LEVELS = 16


class _Fineness(NamedTuple):
    """How many values a round offers.

    Attributes:
        fewest_levels, slack_levels: For a variable at least, and for a slack at most.
        overlap: About how many steps of this round's grid the next round's box spans.
        settled_radius: The radius after the first round at the integers' own spacing.
    """

    fewest_levels: int
    slack_levels: int
    overlap: float
    settled_radius: int


_FINE = _Fineness(6, 12, 3, _LAST_RADIUS)
# The noise on a product of two digits grows with both their levels, while the cost of a step
# does not. So an imprecise child gets few levels, if there are rounds left to make up for it.
_COARSE = _Fineness(3, 4, 1.5, 1)


class AdaptiveSearch(ProgramRoundSearch):
    """A box that shrinks around the best point so far, under an augmented Lagrangian."""

    name = "adaptive"

    def __init__(
        self,
        source: Program,
        form: StandardForm,
        rounds: int,
        encoding: Encoding,
        resolution: float | None,
        device: Device | None,
    ) -> None:
        super().__init__(source)
        self._form, program = form, form.program
        self.lagrangian = Lagrangian(program)
        self._program, self._encoding = program, encoding
        self._resolution, self._device = resolution, device
        self._centre = program.upper / 2
        self._points = np.empty((0, len(program.upper)))
        self._shrinking, self._round = max(rounds - _SETTLING_ROUNDS, min(rounds - 1, 2), 1), 0
        self._fineness = _COARSE if resolution and rounds > 2 else _FINE
        self._is_coarse = False

    def start(self) -> Array | None:
        """The one point of a model whose variables are all fixed."""
        return None if self._program.upper.any() else self._form.grid.origin[None]

    def frame(self) -> Frame | None:
        """The model of the next round."""
        span = self._program.upper
        if not span.any():
            return None
        (radius, levels), slack_levels = self._radius_and_levels(), self._fineness.slack_levels
        if self._device is not None:
            cap = self._device.levels_per_variable
            levels, slack_levels = min(levels, cap), min(slack_levels, cap)
        while True:
            box = Box.around(self._centre, radius, span, levels)
            function, whole, centre = self.lagrangian.model(self._centre, box, slack_levels)
            if self._fits(whole) or (levels == 2 and slack_levels == 1):
                break
            levels, slack_levels = max(levels - 1, 2), max(slack_levels * 2 // 3, 1)
        self._is_coarse = bool((box.step > 1).any())
        return frame(function, whole, centre, self._encoding, self._resolution)

    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        """Move the multipliers, the weights and the centre."""
        source, lagrangian = self._form.source, self.lagrangian
        points = np.rint(frame.points(digits))[:, : len(self._centre)]
        facts = {
            "weights": self._by_constraint(lagrangian.weights),
            "multipliers": self._by_constraint(lagrangian.multipliers),
        }
        self._round += 1
        if len(points):
            self._update(points, counts)
        values = self._form.grid.values(points[:, : len(source.variables)])
        return RoundOutcome(source.capped(values), counts, facts)

    def settings(self) -> dict[str, Any]:
        """The grid, and whether digits may have several levels."""
        return {
            "real_step": self._form.grid.step.tolist(),
            "lower bound after presolve": self._form.grid.origin.tolist(),
            "kind of child": type(self._encoding).__name__,
        }

    def state(self) -> dict[str, Any]:
        """The points so far and the penalties."""
        return {
            "round": self._round,
            "is_coarse": self._is_coarse,
            "centre": self._centre,
            "points": self._points,
            "lagrangian": self.lagrangian.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a :meth:`state`."""
        self._round, self._is_coarse = int(state["round"]), bool(state["is_coarse"])
        self._centre, self._points = state["centre"].reshape(self._centre.shape), state["points"]
        self.lagrangian.restore(state["lagrangian"])

    def _radius_and_levels(self) -> tuple[Array, int]:
        span, (fewest, _, overlap, settled_radius) = self._program.upper, self._fineness
        ratio = np.minimum(_LAST_RADIUS / np.maximum(span, 1), 1) ** (1 / self._shrinking)
        radius = np.rint(span * ratio ** min(self._round, self._shrinking))
        if self._round >= self._shrinking:
            most = _LAST_RADIUS if self._round == self._shrinking else settled_radius
            return np.minimum(radius, most), 2 * most + 1
        return radius, int(np.clip(np.ceil(overlap / ratio.min()), fewest, _MOST_LEVELS))

    def _update(self, points: Array, counts: Array) -> None:
        self._points = np.unique(np.vstack([self._points, points]), axis=0)
        any_feasible = bool(self._program.score(self._points)[2].any())
        self.lagrangian.learn(points, counts, self._is_coarse, any_feasible)
        self._centre = self._points[self.lagrangian.merits(self._points).argmin()]

    def explain_refusal(self, frame: Frame) -> None:
        """Explain a refusal in the user's terms, since the child's error names digits."""
        if (device := self._device) is not None:
            most = most_bits(device)
            if len(frame.levels) > most:
                raise SizeLimitError(
                    f"the model has {len(frame.levels)} free variables, and even at two levels "
                    f"each {device.name} takes {most}; use DecompositionComposite "
                    "(solve --decompose), which takes a model of any size"
                ) from None

    def _by_constraint(self, values: Array) -> list[float]:
        """A list, since a sample set cannot serialize a dict whose keys are tuples."""
        found = dict.fromkeys(self._form.source.rows.labels, 0.0)
        for labels, value in zip(self._form.members, values.tolist(), strict=True):
            found.update(dict.fromkeys(labels, value))
        return list(found.values())

    def _fits(self, box: Box) -> bool:
        if (device := self._device) is None:
            return True
        levels = digits_of(box, self._encoding).levels
        return bool(levels.sum() <= device.total_levels and len(levels) <= device.max_variables)
