"""What each round asks, and what it learns from the answer."""

import bisect
import math
import time
from dataclasses import asdict
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.misses import with_one_of_each
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.program.reading import NO_BOUND
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets, find_budgets
from dimod_qudit.samplers.composites.decomposition.framing import frame_function, share_out
from dimod_qudit.samplers.composites.decomposition.landscape import Landscape
from dimod_qudit.samplers.composites.decomposition.length import patience
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood
from dimod_qudit.samplers.composites.decomposition.offer import Offer
from dimod_qudit.samplers.composites.decomposition.recombination import PartitionCrossover, blend
from dimod_qudit.samplers.composites.decomposition.reorderings import Reorderings
from dimod_qudit.samplers.composites.decomposition.start import violation_program
from dimod_qudit.samplers.composites.decomposition.styles import Style, Tuning
from dimod_qudit.samplers.composites.decomposition.walk import IteratedLocalSearch
from dimod_qudit.samplers.composites.rounds import Frame, Limits, ProgramRoundSearch, RoundOutcome
from dimod_qudit.samplers.composites.rounds.capacity import JobCapacity
from dimod_qudit.search.exact.reals import RealSolver
from dimod_qudit.search.forbidden import capped

_FEWEST_MOVES, _DRAWS = 12, 2
# A paid job has this many moves, and this many more for each that the latest rounds made.
_BASE_MOVES, _MOVES_PER_MADE = 24, 3
# An exact child returns every state.
_MOST_SAMPLES = 100


class MoveSearch(ProgramRoundSearch):
    """A large-neighbourhood search in which the child picks the moves."""

    name = "decomposition"

    def __init__(
        self,
        source: Program,
        capacity: JobCapacity,
        limits: Limits,
        states: Array,
        seed: int | None,
    ) -> None:
        super().__init__(source)
        source = capped(source, states[:0]).program
        self._source, self._capacity, self._limits = source, capacity, limits
        self._states, self._given_seed = states, seed
        self._landscape, self._violation = Landscape(source), violation_program(source)
        self._reals, self._crossover = (
            RealSolver(source),
            PartitionCrossover(source.objective, source.rows),
        )
        self._floor, size = least_energy(source), len(source.variables)
        terms = source.objective.matrix.nnz + source.rows.matrix.nnz
        self._separate_moves = size / (1 + terms / max(size, 1) / 10)
        self._tunings, self._walk = (
            [Tuning() for _ in Style],
            IteratedLocalSearch(*np.zeros((3, size))),
        )
        self._seed = int(np.random.default_rng(seed).integers(2**31))
        self._round, self._start = 0, dict[str, Any]()
        # Of the round under way.
        self._style, self._could_gain = 0, False
        self._bonus, self._conflicts = np.empty(0), np.empty((0, 0), bool)

    def start(self) -> Array:
        points, walk = self._states, self._walk
        if not len(points):
            end = self._limits.deadline(self._limits.max_rounds - 1)
            seconds = None if end is None else max((end - time.perf_counter()) / 2, 1e-3)
            points = self._landscape.start(self._seed, seconds)
        points = self._reals.improved(with_one_of_each(self._source, points))
        energies, _, is_feasible = self._source.score(points)
        violations = self._violation.score(points)[0]
        best = np.lexsort((energies, violations))[0]
        walk.centre = walk.incumbent = points[best]
        walk.best = float(energies[best]) if is_feasible[best] else math.inf
        walk.nearest = float(violations[best])
        energy = float(self._model.score(points[[best]])[0][0])
        self._start = {"start_energy": energy, "start_is_feasible": walk.is_feasible}
        return points[[best]]

    def patience(self) -> float:
        if self._limits.is_rounds_given and not self._limits.spending.is_paid:
            return math.inf
        return patience(self._source, self._limits.max_rounds)

    def frame(self) -> Frame | None:
        walk = self._walk
        if walk.best <= self._floor or walk.fruitless >= self.patience():
            return None
        ends = np.where(walk.incumbent > 0, self._source.upper, self._source.lower)
        if walk.is_feasible and (np.isinf(ends) & (np.abs(walk.incumbent) >= NO_BOUND)).any():
            return None  # The objective runs away, and no round should pay to follow it.
        rng = np.random.default_rng([self._seed, self._round, 0])
        styles = self._landscape.styles(walk.centre) if walk.is_feasible else [Style.STRICT]
        if Style.STRICT not in styles and self._round:
            # The best point may lie outside the structure, so plain moves get a look now and then.
            has_gained = self._style == Style.STRICT and self._tunings[Style.STRICT].gain > 0
            is_due = has_gained or walk.fruitless % 4 == 3
            if is_due and (frame := self._frame(Style.STRICT, rng, must_pay=True)):
                return frame
        for style in [*self._in_turn(styles), *[*styles, Style.STRICT] * _DRAWS]:
            if frame := self._frame(style, rng):
                return frame
        return None

    def _in_turn(self, styles: list[Style]) -> list[Style]:
        """The style that last gained most goes first. One that alone keeps failing is rare."""
        tunings, turn = self._tunings, self._round
        if turn % 8:
            most = min(tunings[style].failures for style in styles) + 2
            least = tunings[styles[0]].trust / 3
            others = [s for s in styles[1:] if tunings[s].failures <= most]
            styles = [styles[0], *(s for s in others if tunings[s].trust >= least)]
        turn %= len(styles)
        return sorted(styles[turn:] + styles[:turn], key=lambda style: -tunings[style].gain)

    def _frame(
        self, style: Style, rng: np.random.Generator, must_pay: bool = False
    ) -> Frame | None:
        capacity, walk, tuning = self._capacity, self._walk, self._tunings[style]
        centre = walk.incumbent if must_pay else walk.centre
        around, budgets = self._around(style, centre, (not must_pay) * walk.bias, rng), None
        if isinstance(around, Reorderings):
            offer, bonus = around.offer()
        else:
            if style == Style.SHARED:
                if not len(shared := find_budgets(around)):
                    tuning.gain, tuning.failures = 0.0, tuning.failures + 1
                    return None
                budgets = Budgets(around, shared)
            offer = Offer.of(around, budgets, capacity.levels, tuning.trust)
            bonus = np.zeros(len(offer.spans))
        costs = offer.costs() - bonus
        costs[np.abs(costs) < 1e-9 * np.abs(costs).max(initial=0)] = 0
        if not len(costs) or (must_pay and costs.min() >= 0):
            return None
        if must_pay:
            walk.centre, walk.bias, walk.is_stalled = centre, 0 * walk.bias, False
        self._style, self._could_gain = int(style), budgets is None and bool(costs.min() < 0)
        bonus += walk.bonuses(costs, self._separate_moves, self._share_left(), rng)

        most = capacity.variables * capacity.jobs
        count = min(max(int(tuning.trust * min(most, len(costs))), _FEWEST_MOVES), most)
        if self._limits.spending.is_paid:  # a smaller job buys more reads
            count = min(count, int(_MOVES_PER_MADE * tuning.made) + _BASE_MOVES * capacity.jobs)
        if isinstance(around, Reorderings):
            chosen = np.argsort(offer.costs() - bonus, kind="stable")[:count]
        else:
            chosen = offer.ranked(around, bonus, count)
        chosen = chosen[: self._affordable(offer.spans[chosen] + 1)]
        offer, self._bonus = offer.take(chosen), bonus[chosen]
        function, self._conflicts = frame_function(
            offer, around, budgets, tuning, self._bonus, capacity.resolution
        )
        return self._framed(function, offer, around)

    def _framed(self, function: Quadratic, offer: Offer, around: Any) -> Frame:
        levels, expansion = offer.spans.astype(int) + 1, sp.csr_array(offer.moves.T)
        jobs = share_out(function, levels, self._capacity.split(levels))
        if isinstance(around, Reorderings):
            return Frame(function, levels, around.corner, expansion, jobs)
        expansion.data = expansion.data * self._landscape.grid.step.repeat(
            np.diff(expansion.indptr)
        )
        return Frame(function, levels, self._walk.centre, expansion, jobs)

    def _affordable(self, levels: Array) -> int:
        """How many of these moves the child holds, and the round's share of the budget buys."""

        def is_too_many(count: int) -> bool:
            sizes = [(len(part), int(part.sum())) for part in self._capacity.split(levels[:count])]
            is_cheap = count <= _FEWEST_MOVES or self._limits.fits(sizes, self._round)
            return not (is_cheap and self._capacity.holds(sizes))

        return bisect.bisect_left(range(1, len(levels) + 1), True, key=is_too_many)

    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        rng, walk = np.random.default_rng([self._seed, self._round, 1]), self._walk
        style, source = Style(self._style), self._source
        self._round += 1
        facts: dict[str, Any] = {"style": style.name.lower(), "gain": 0.0}
        if not len(digits):
            return RoundOutcome(np.empty((0, len(walk.centre))), counts, facts)
        if len(digits) > _MOST_SAMPLES:
            lowest = np.argsort(frame.function.energies(digits), kind="stable")[:_MOST_SAMPLES]
            digits, counts = digits[lowest], counts[lowest]

        around = self._around(style, walk.centre, walk.bias, rng)
        moves, grid = sp.csr_array(frame.expansion.T), self._landscape.grid
        if style != Style.REORDERING:
            moves.data = moves.data / grid.step[moves.indices]
        kept = around.without_conflicts(moves, digits)
        is_made = (digits > 0).astype(float)
        clashing = np.average((is_made @ self._conflicts * is_made).any(axis=1), weights=counts)
        dropped = float(counts @ (digits - kept).sum(axis=1) / max(counts @ digits.sum(axis=1), 1))
        self._tunings[style].adapt_weights(clashing, dropped)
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
        points[has_moved] = self._reals.improved(reached.clip(source.lower, source.upper))
        self._follow(moves, kept, points, counts, dropped)
        if walk.is_feasible:
            crossed = self._crossover(walk.incumbent, walk.centre)
            if (crossed != walk.incumbent).any() and (crossed != walk.centre).any():
                points, counts = np.vstack([points, crossed]), np.r_[counts, 1]
        return RoundOutcome(
            points, counts, facts | self._keep_best(points) | {"dropped_share": dropped}
        )

    def _follow(
        self, moves: sp.csr_array, digits: Array, points: Array, counts: Array, dropped: float
    ) -> None:
        """Move the centre to the best sample unless that is worse, and judge the round."""
        walk, tuning = self._walk, self._tunings[self._style]
        goal = self._source if walk.is_feasible else self._violation
        energies, _, is_feasible = goal.score(np.vstack([points, walk.centre]))
        rises = np.where(is_feasible, energies - energies[-1], np.inf)[:-1]
        rises[np.abs(rises) <= 1e-12 * abs(energies[-1])] = 0
        changes = rises - digits @ self._bonus
        if is_additive := self._style != Style.REORDERING:
            changes += digits @ (moves @ walk.bias)
        moved = np.where(digits.any(axis=1), changes, np.inf)
        best = moved.argmin()
        made = np.flatnonzero(digits[best])
        walk.fade()
        if moved[best] <= 0:
            walk.centre = points[best]
            if is_additive:
                walk.hold(moves[made], self._bonus[made])

        tuning.gain = max(-float(rises[best]), 0.0)
        tuning.failures = 0 if tuning.gain else tuning.failures + 1
        tuning.made = (min(tuning.made, len(self._bonus)) + len(made)) / 2
        if not moved[best] < 0:
            is_lost = self._could_gain or changes.min() > 0 or dropped > 0.5
            tuning.scale_trust(0.4 if is_lost and len(self._bonus) > _FEWEST_MOVES else 2)
        elif dropped > 0.5:
            tuning.scale_trust(0.7)
        elif dropped < 0.2 and 2 * counts[changes < 0].sum() > counts.sum():
            tuning.scale_trust(1.3)
        walk.is_stalled = not tuning.gain or (walk.is_feasible and walk.fruitless > 0)

    def _keep_best(self, points: Array) -> dict[str, float]:
        """Update the incumbent, and give the round's gain and violation."""
        walk, gain, violation = self._walk, 0.0, 0.0
        energies, _, is_feasible = self._source.score(points)
        energies[~is_feasible] = np.inf
        best = len(energies) - 1 - energies[::-1].argmin()
        if walk.is_feasible:
            gain = max(walk.best - float(energies[best]), 0.0)
        elif is_feasible[best]:
            self._tunings = [Tuning() for _ in Style]
            walk.centre, walk.bias, walk.is_stalled = points[best], 0 * walk.bias, False
        else:
            violation = float(self._violation.score(walk.centre[None])[0][0])
        # Rounding alone must not keep a paid run going.
        has_gained = gain > 1e-12 * abs(walk.best) or violation < walk.nearest * (1 - 1e-12)
        walk.fruitless = 0 if has_gained else walk.fruitless + 1
        walk.nearest = min(violation, walk.nearest)
        if is_feasible[best] and energies[best] <= walk.best:
            walk.best, walk.incumbent = float(energies[best]), points[best]
        walk.settle(self._share_left())
        return {"gain": gain, "violation": violation}

    def _share_left(self) -> float:
        """Of the run after the next round, if nothing more is gained."""
        waited = self._walk.fruitless / self.patience()
        return 1 - max(self._limits.share_done(self._round + 1), waited)

    def _around(
        self, style: Style, centre: Array, bias: Array, rng: np.random.Generator
    ) -> MoveNeighbourhood | Reorderings:
        if style == Style.REORDERING:
            return self._landscape.reorderings(centre, rng)
        return self._landscape.around(style if self._walk.is_feasible else None, centre, bias, rng)

    def info(self) -> dict[str, Any]:
        return dict(self._start)

    def settings(self) -> dict[str, Any]:
        return {"seed": self._given_seed, "initial_states": self._states}

    def state(self) -> dict[str, Any]:
        saved = {name: getattr(self, f"_{name}") for name in _SAVED}
        return {**saved, "walk": asdict(self._walk), "tunings": list(map(asdict, self._tunings))}

    def restore(self, state: dict[str, Any]) -> None:
        if "walk" not in state:
            state = _from_version_1(state)
        for name in _SAVED:
            setattr(self, f"_{name}", state[name])
        self._walk = IteratedLocalSearch(**state["walk"])
        self._tunings[: len(state["tunings"])] = [Tuning(**tuning) for tuning in state["tunings"]]

    def recall(self, best: Array) -> None:
        if self._source.score(self._walk.incumbent[None])[0][0] > self._walk.best + 1e-9 * abs(
            self._walk.best
        ):
            self._walk.incumbent = best  # version 1 kept only the centre


_SAVED = "seed", "start", "round", "style", "could_gain", "bonus", "conflicts"


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Its third style is now part of the first."""
    centre = state["centre"]
    return state | {
        "walk": {"centre": centre, "incumbent": centre, "bias": 0 * centre, "best": state["best"]},
        "style": state["style"] % 2,
        "tunings": state["tunings"][:2],
        "bonus": np.zeros(len(state["conflicts"])),
    }
