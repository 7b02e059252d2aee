"""One walk's part of a round: the moves that it offers, and what it learns from the answer."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets, find_budgets
from dimod_qudit.samplers.composites.decomposition.framing import frame_function
from dimod_qudit.samplers.composites.decomposition.landscape import Landscape
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood
from dimod_qudit.samplers.composites.decomposition.offer import Offer
from dimod_qudit.samplers.composites.decomposition.recombination import blend
from dimod_qudit.samplers.composites.decomposition.reorderings import Reorderings
from dimod_qudit.samplers.composites.decomposition.styles import Style, Tuning
from dimod_qudit.samplers.composites.decomposition.walk import Incumbent, IteratedLocalSearch
from dimod_qudit.samplers.composites.rounds import Frame
from dimod_qudit.samplers.composites.rounds.capacity import JobCapacity
from dimod_qudit.samplers.composites.rounds.search import MOST_SAMPLES
from dimod_qudit.search.exact.reals import RealSolver

FEWEST_MOVES, _DRAWS = 12, 2
# In a paid job a walk has this many moves, and this many more for each that it lately made.
_BASE_MOVES, _MOVES_PER_MADE = 16, 3
_SAVED = "style", "could_gain", "bonus", "conflicts"


class Terrain(NamedTuple):
    """What all walks share. Until a point is feasible, they follow the ``violation``."""

    source: Program
    violation: Program
    landscape: Landscape
    reals: RealSolver
    capacity: JobCapacity
    incumbent: Incumbent

    def separate_moves(self) -> float:
        """About how many moves hardly touch each other."""
        size = len(self.source.variables)
        terms = len(self.source.costs()) - size + self.source.rows.matrix.nnz
        return float(size / (1 + terms / max(size, 1) / 10))


class Turn(NamedTuple):
    """What a walk is told of the round.

    Attributes:
        number: The round's, from 0.
        is_paid: Whether a smaller job buys more reads.
        room_for: How many of the moves with these levels the round still takes.
    """

    number: int
    is_paid: bool
    room_for: Callable[[Array], int]
    rng: np.random.Generator


class MoveWalker:
    """Frames the moves around a walk's centre, and follows the child's choice among them.

    Attributes:
        style: That of the round under way.
        spare: How many more moves the child is trusted with than the latest frame has.
    """

    def __init__(self, terrain: Terrain, walk: IteratedLocalSearch) -> None:
        self._terrain, self.walk = terrain, walk
        self.tunings = [Tuning() for _ in Style]
        self.style, self.spare, self.could_gain = 0, 0, False
        self.bonus, self.conflicts = np.empty(0), np.empty((0, 0), bool)

    def frame(self, turn: Turn) -> Frame | None:
        """The moves of the first style that has any."""
        incumbent, styles = self._terrain.incumbent, [Style.STRICT]
        if incumbent.is_feasible:
            styles = self._terrain.landscape.styles(self.walk.centre)
        if Style.STRICT not in styles and turn.number and self.walk.heat == 1:
            # The best point may lie outside the structure, so plain moves get a look now and then.
            has_gained = self.style == Style.STRICT and self.tunings[Style.STRICT].gain > 0
            is_due = has_gained or incumbent.fruitless % 4 == 3
            if is_due and (frame := self._frame(Style.STRICT, turn, must_pay=True)):
                return frame
        for style in [*self._in_turn(styles, turn.number), *[*styles, Style.STRICT] * _DRAWS]:
            if frame := self._frame(style, turn):
                return frame
        return None

    def _in_turn(self, styles: list[Style], number: int) -> list[Style]:
        """The style that last gained most goes first. One that alone keeps failing is rare."""
        tunings = self.tunings
        if number % 8:
            most = min(tunings[style].failures for style in styles) + 2
            least = tunings[styles[0]].trust / 3
            others = [s for s in styles[1:] if tunings[s].failures <= most]
            styles = [styles[0], *(s for s in others if tunings[s].trust >= least)]
        first = number % len(styles)
        return sorted(styles[first:] + styles[:first], key=lambda style: -tunings[style].gain)

    def _frame(
        self, style: Style, turn: Turn, must_pay: bool = False, has_returned: bool = False
    ) -> Frame | None:
        terrain, walk, tuning, rng = self._terrain, self.walk, self.tunings[style], turn.rng
        centre, size = (
            terrain.incumbent.point if must_pay else walk.centre,
            terrain.separate_moves(),
        )
        around, budgets = self._around(style, centre, (not must_pay) * walk.bias, rng), None
        if isinstance(around, Reorderings):
            offer, bonus = around.offer()
        else:
            if style == Style.SHARED:
                if not len(shared := find_budgets(around)):
                    tuning.gain, tuning.failures = 0.0, tuning.failures + 1
                    return None
                budgets = Budgets(around, shared)
            offer = Offer.of(around, budgets, terrain.capacity.levels, tuning.trust)
            bonus = np.zeros(len(offer.spans))
        costs = offer.costs() - bonus
        costs[np.abs(costs) < 1e-9 * np.abs(costs).max(initial=0)] = 0
        if not len(costs) or (must_pay and costs.min() >= 0):
            return None
        ties, is_additive = walk.tie_breaks(costs, rng), style != Style.REORDERING
        # A move that pays only through the bias is no part of a descent.
        pulls = np.minimum(offer.moves @ walk.bias, 0) * (1 + 1e-6) if is_additive else 0
        if must_pay:
            walk.return_to(centre)
        elif has_returned or walk.has_settled(costs - pulls, size):
            if not has_returned and self._has_strayed():
                walk.return_to(terrain.incumbent.point)
                return self._frame(style, turn, has_returned=True)
            novelty = walk.novelty(offer.moves) if is_additive else np.ones(len(costs))
            ties = np.maximum(ties, walk.kick(costs, novelty, size, rng))
        self.style, self.could_gain = int(style), budgets is None and bool(costs.min() < 0)
        return self._chosen(offer, bonus + ties, around, budgets, turn)

    def _has_strayed(self) -> bool:
        """Whether the walk has used up its kicks, and is still above the incumbent."""
        walk, terrain = self.walk, self._terrain
        energy = terrain.source.score(walk.centre[None])[0][0]
        if energy <= terrain.incumbent.energy + 1e-12 * abs(energy):
            walk.kicks = 0
        return walk.kicks >= walk.heat**2

    def _chosen(
        self,
        offer: Offer,
        bonus: Array,
        around: MoveNeighbourhood | Reorderings,
        budgets: Budgets | None,
        turn: Turn,
    ) -> Frame:
        """The frame of the most promising moves."""
        capacity, tuning = self._terrain.capacity, self.tunings[self.style]
        most = capacity.variables * capacity.jobs
        count = trusted = min(max(int(tuning.trust * min(most, len(bonus))), FEWEST_MOVES), most)
        if turn.is_paid:
            count = min(count, int(_MOVES_PER_MADE * tuning.made) + _BASE_MOVES * capacity.jobs)
        self.spare = trusted - count
        if isinstance(around, Reorderings):
            chosen = np.argsort(offer.costs() - bonus, kind="stable")[:count]
        else:
            chosen = offer.ranked(around, bonus, count)
        chosen = chosen[: turn.room_for(offer.spans[chosen] + 1)]
        offer, self.bonus = offer.take(chosen), bonus[chosen]
        function, self.conflicts = frame_function(
            offer, around, budgets, tuning, self.bonus, capacity.resolution
        )
        levels, expansion = offer.spans.astype(int) + 1, sp.csr_array(offer.moves.T)
        if isinstance(around, Reorderings):
            # It has a row for each time, and must stack with another walk's plain moves.
            expansion.resize(len(self.walk.centre), len(levels))
        else:
            steps = self._terrain.landscape.grid.step
            expansion.data = expansion.data * steps.repeat(np.diff(expansion.indptr))
        return Frame(function, levels, self.walk.centre, expansion)

    def learn(
        self, frame: Frame, digits: Array, counts: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, float]:
        """The distinct points of the samples, their counts, and the share of steps left out."""
        walk, source, grid = self.walk, self._terrain.source, self._terrain.landscape.grid
        if len(digits) > MOST_SAMPLES:
            lowest = np.argsort(frame.function.energies(digits), kind="stable")[:MOST_SAMPLES]
            digits, counts = digits[lowest], counts[lowest]

        around = self._around(Style(self.style), walk.centre, walk.bias, rng)
        moves = sp.csr_array(frame.expansion.T)
        if isinstance(around, Reorderings):
            moves = moves[:, : len(around.corner)]
        else:
            moves.data = moves.data / grid.step[moves.indices]
        kept = around.without_conflicts(moves, digits)
        is_made = (digits > 0).astype(float)
        clashing = np.average((is_made @ self.conflicts * is_made).any(axis=1), weights=counts)
        dropped = float(counts @ (digits - kept).sum(axis=1) / max(counts @ digits.sum(axis=1), 1))
        self.tunings[self.style].adapt_weights(clashing, dropped)
        blended = around.without_conflicts(moves, blend(frame, kept)[None])
        if blended.any() and not (kept == blended).all(axis=1).any():
            kept, counts = np.vstack([kept, blended]), np.r_[counts, 1]
        kept, places = np.unique(kept, axis=0, return_inverse=True)
        counts, has_moved = np.bincount(places.ravel(), counts).astype(int), kept.any(axis=1)

        points = np.tile(walk.centre, (len(kept), 1))
        if isinstance(around, Reorderings):
            reached = grid.values(around.points(moves, kept[has_moved]))
        else:
            reached = frame.points(kept[has_moved])
        points[has_moved] = self._terrain.reals.descended(reached.clip(source.lower, source.upper))
        self._follow(moves, kept, points, counts, dropped)
        return points, counts, dropped

    def _follow(
        self, moves: sp.csr_array, digits: Array, points: Array, counts: Array, dropped: float
    ) -> None:
        """Move the centre to the best sample unless that is worse, and judge the round."""
        terrain, walk, tuning = self._terrain, self.walk, self.tunings[self.style]
        goal = terrain.source if terrain.incumbent.is_feasible else terrain.violation
        energies, _, is_feasible = goal.score(np.vstack([points, walk.centre]))
        rises = np.where(is_feasible, energies - energies[-1], np.inf)[:-1]
        rises[np.abs(rises) <= 1e-12 * abs(energies[-1])] = 0
        changes = rises - digits @ self.bonus
        if is_additive := self.style != Style.REORDERING:
            changes += digits @ (moves @ walk.bias)
        moved = np.where(digits.any(axis=1), changes, np.inf)
        best = moved.argmin()
        made = np.flatnonzero(digits[best])
        walk.fade()
        if moved[best] <= 0:
            walk.step_to(points[best])
            if is_additive:
                walk.hold(moves[made], self.bonus[made])

        tuning.gain = max(-float(rises[best]), 0.0)
        tuning.failures = 0 if tuning.gain else tuning.failures + 1
        tuning.made = (min(tuning.made, len(self.bonus)) + len(made)) / 2
        if not moved[best] < 0:
            is_lost = self.could_gain or changes.min() > 0 or dropped > 0.5
            tuning.scale_trust(0.4 if is_lost and len(self.bonus) > FEWEST_MOVES else 2)
        elif dropped > 0.5:
            tuning.scale_trust(0.7)
        elif dropped < 0.2 and 2 * counts[changes < 0].sum() > counts.sum():
            tuning.scale_trust(1.3)
        walk.is_stuck = bool(not moved[best] < 0 and tuning.failures > 1)

    def _around(
        self, style: Style, centre: Array, bias: Array, rng: np.random.Generator
    ) -> MoveNeighbourhood | Reorderings:
        landscape, is_feasible = self._terrain.landscape, self._terrain.incumbent.is_feasible
        if style == Style.REORDERING:
            return landscape.reorderings(centre, rng)
        return landscape.around(style if is_feasible else None, centre, bias, rng)

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        saved = {name: getattr(self, name) for name in _SAVED}
        return {**saved, "walk": asdict(self.walk), "tunings": list(map(asdict, self.tunings))}

    @classmethod
    def restored(cls, terrain: Terrain, state: dict[str, Any]) -> "MoveWalker":
        """The inverse of :meth:`state`."""
        walker = cls(terrain, IteratedLocalSearch(**state["walk"]))
        for name in _SAVED:
            setattr(walker, name, state[name])
        walker.tunings[: len(state["tunings"])] = [Tuning(**each) for each in state["tunings"]]
        return walker
