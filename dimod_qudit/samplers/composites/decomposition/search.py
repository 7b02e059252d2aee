"""What each round asks, and what it learns from the answer."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets, find_budgets
from dimod_qudit.samplers.composites.decomposition.framing import frame_function
from dimod_qudit.samplers.composites.decomposition.neighbourhood import Neighbourhood
from dimod_qudit.samplers.composites.decomposition.offer import Offer
from dimod_qudit.samplers.composites.decomposition.room import Room
from dimod_qudit.samplers.composites.decomposition.start import find_start, violation_program
from dimod_qudit.samplers.composites.decomposition.styles import Style, Tuning
from dimod_qudit.samplers.composites.decomposition.tables import Columns, Table
from dimod_qudit.samplers.composites.rounds import Frame, Outcome, Search
from dimod_qudit.samplers.solvers.reals import RealSolver

_FEWEST_MOVES, _DRAWS = 12, 2
# A kick favours so many moves, and later rounds may not undo them for a while.
_KICK_MOVES, _TABU_ROUNDS = (3, 8), 3
# An exact child returns every state.
_MOST_SAMPLES = 100


class MoveSearch(Search):
    """A large-neighbourhood search in which the child picks the moves.

    The *centre* is the point that the moves start from. It follows the best sample of each round
    that is no worse, and after a *kick* even one that is.
    """

    name = "decomposition"

    def __init__(
        self, source: Program, room: Room, states: Array, seed: int | None, seconds: float | None
    ) -> None:
        self._source, self._violation, self._room = source, violation_program(source), room
        self._states, self._given_seed, self._start_seconds = states, seed, seconds
        self._table = Table.of(source)
        self._reals = RealSolver(source)
        self._hessians = [
            sp.csr_array(program.objective.matrix + program.objective.matrix.T)
            for program in (self._violation, source)
        ]
        self._tunings = [Tuning() for _ in Style]
        self._seed = int(np.random.default_rng(seed).integers(2**31))
        self._centre = self._kicked = np.zeros(len(source.variables))
        self._round, self._stalls, self._kicks, self._tabu, self._style = 0, 0.0, 0, 0, 0
        self._best, self._start = math.inf, dict[str, Any]()
        self._could_gain = False
        self._favoured, self._conflicts = np.empty(0, int), np.empty((0, 0), bool)

    def start(self) -> Array:
        points = self._states
        if not len(points):
            points = find_start(self._source, self._seed, self._start_seconds)
        points = self._reals.improved(points)
        energies, _, is_feasible = self._source.score(points)
        best = np.lexsort((energies, self._violation.score(points)[0]))[0]
        self._centre = points[best]
        self._best = float(energies[best]) if is_feasible[best] else math.inf
        self._start = {
            "start_energy": float(energies[best]),
            "start_is_feasible": bool(is_feasible[best]),
        }
        return points[[best]]

    def frame(self) -> Frame | None:
        rows, rng = self._goal.rows, np.random.default_rng([self._seed, self._round, 0])
        shared = find_budgets(rows, self._table, self._centre)
        applies = True, self._is_feasible and len(shared) > 0, not rows.hard.all()
        styles = [style for style in Style if applies[style]]
        if self._round % 8:  # a style that keeps failing where another does not gets few turns
            fewest = min(self._tunings[style].failures for style in styles)
            styles = [s for s in styles if self._tunings[s].failures < fewest + 3 or not s]
        turn = self._round % len(styles)
        styles = sorted(styles[turn:] + styles[:turn], key=lambda s: -self._tunings[s].gain)
        # A larger model takes more rounds to show that nothing is left to gain.
        patience = len(styles) * max(1, len(self._centre) / self._room.variables / 2)
        for style in (styles + [s for s in Style if applies[s]]) * _DRAWS:
            self._style = int(style)
            if frame := self._frame(shared, self._stalls >= patience, rng):
                return frame
        return None

    def _frame(self, shared: Array, kicks: bool, rng: np.random.Generator) -> Frame | None:
        room, tuning, around = self._room, self._tunings[self._style], self._around(rng)
        hessian, budgets = self._hessians[self._is_feasible], None
        if self._style == Style.SHARED:
            budgets = Budgets(self._goal.rows, shared, around.rules, around.activity)
            around.rules = budgets.other_rules
        columns = Columns.of(hessian)
        offer = Offer.drawn(around, columns, budgets)
        if not len(offer.spans):
            return None
        if room.levels > 2:
            offer = offer.one_per_line(rng)
        offer = offer.sized(around, room.levels, tuning.trust).without_overshoots()
        if self._tabu:
            offer = offer.not_against(self._kicked)
        count = max(int(tuning.trust * min(room.variables, len(offer.spans))), _FEWEST_MOVES)
        offer = offer.chosen(around, columns, min(count, room.variables), room.total_levels)
        costs = offer.costs()
        self._could_gain = budgets is None and bool(costs.min() < -1e-9 * np.abs(costs).max())
        self._favoured = self._kick(offer, rng) if kicks else np.empty(0, int)
        function, self._conflicts = frame_function(
            offer, around, hessian, budgets, tuning, self._favoured, room.resolution
        )
        expansion = sp.csr_array(offer.moves.T)
        return Frame(function, offer.spans.astype(int) + 1, self._centre, expansion)

    def _kick(self, offer: Offer, rng: np.random.Generator) -> Array:
        """Some of the cheaper uphill moves; more of them, the more kicks have led nowhere."""
        costs, self._kicks = offer.costs(), self._kicks + 1
        uphill = np.flatnonzero(costs > 0) if (costs > 0).any() else np.arange(len(costs))
        strength = min(int(rng.integers(*_KICK_MOVES)) * self._kicks, 1 + len(costs) // 4)
        return rng.permutation(uphill[: (len(uphill) + 1) // 2])[:strength]

    def learn(self, frame: Frame, digits: Array, counts: Array) -> Outcome:
        rng = np.random.default_rng([self._seed, self._round, 1])
        self._round += 1
        facts: dict[str, Any] = {"style": Style(self._style).name.lower(), "gain": 0.0}
        if not len(digits):
            return Outcome(np.empty((0, len(self._centre))), counts, facts)
        if len(digits) > _MOST_SAMPLES:
            lowest = np.argsort(frame.function.energies(digits), kind="stable")[:_MOST_SAMPLES]
            digits, counts = digits[lowest], counts[lowest]

        kept = self._around(rng).without_conflicts(sp.csr_array(frame.expansion.T), digits)
        is_made = (digits > 0).astype(float)
        clashing = np.average((is_made @ self._conflicts * is_made).any(axis=1), weights=counts)
        dropped = float(counts @ (digits - kept).sum(axis=1) / max(counts @ digits.sum(axis=1), 1))
        self._tunings[self._style].adapt_weights(clashing, dropped)
        kept, places = np.unique(kept, axis=0, return_inverse=True)
        counts = np.bincount(places.ravel(), counts).astype(int)
        points = frame.points(kept).clip(self._table.lower, self._table.upper)
        has_moved = kept.any(axis=1)
        points[has_moved] = self._reals.improved(points[has_moved])
        self._follow(frame, kept, points, counts, dropped)

        energies, _, is_feasible = self._source.score(points)
        best = float(energies[is_feasible].min(initial=self._best))
        if self._is_feasible:
            facts["gain"] = self._best - best
        elif best < math.inf:
            self._tunings, self._stalls, self._tabu = [Tuning() for _ in Style], 0, 0
            self._centre = points[np.where(is_feasible, energies, np.inf).argmin()]
        if best < self._best:
            self._best, self._kicks = best, 0
        facts["dropped_share"] = dropped
        facts["violation"] = float(self._violation.score(self._centre[None])[0][0])
        return Outcome(points, counts, facts)

    def _follow(
        self, frame: Frame, digits: Array, points: Array, counts: Array, dropped: float
    ) -> None:
        """Move the centre, and judge the round."""
        tuning, is_kick = self._tunings[self._style], len(self._favoured) > 0
        energies, _, is_feasible = self._goal.score(np.vstack([points, self._centre]))
        changes = np.where(is_feasible, energies - energies[-1], np.inf)[:-1]
        changes[np.abs(changes) <= 1e-12 * abs(energies[-1])] = 0
        moved = np.where(digits.any(axis=1), changes, np.inf)
        best = moved.argmin()
        tuning.gain = max(-float(moved[best]), 0.0)
        tuning.failures = 0 if tuning.gain else tuning.failures + (not is_kick)
        if moved[best] <= 0 or (is_kick and moved[best] < np.inf):
            self._centre = points[best]

        if not tuning.gain:
            is_lost = not is_kick and (self._could_gain or changes.min() > 0 or dropped > 0.5)
            tuning.scale_trust(0.4 if is_lost and len(frame.levels) > _FEWEST_MOVES else 2)
        elif dropped > 0.5:
            tuning.scale_trust(0.7)
        elif dropped < 0.2 and 2 * counts[changes < 0].sum() > counts.sum():
            tuning.scale_trust(1.3)

        # A step sideways may lead somewhere, and a gain that the child missed is still there.
        stall = 0.25 if self._could_gain else 0.5 if moved[best] == 0 else 1
        self._stalls = 0 if tuning.gain or is_kick or self._tabu > 1 else self._stalls + stall
        self._tabu = max(self._tabu - 1, 0) if tuning.gain else 0
        if is_kick:
            favoured, self._tabu = self._favoured, _TABU_ROUNDS
            self._kicked = np.sign(frame.expansion[:, favoured] @ digits[best, favoured])

    @property
    def _is_feasible(self) -> bool:
        return self._best < math.inf

    @property
    def _goal(self) -> Program:
        return self._source if self._is_feasible else self._violation

    def _around(self, rng: np.random.Generator) -> Neighbourhood:
        keeps_soft = self._style != Style.LOOSE
        return Neighbourhood(self._goal, self._table, self._centre, keeps_soft, rng)

    def info(self) -> dict[str, Any]:
        return dict(self._start)

    def settings(self) -> dict[str, Any]:
        return {"seed": self._given_seed, "initial_states": self._states}

    def state(self) -> dict[str, Any]:
        saved = {name: getattr(self, f"_{name}") for name in _SAVED}
        return {**saved, "tunings": [asdict(tuning) for tuning in self._tunings]}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, f"_{name}", state[name])
        self._tunings = [Tuning(**tuning) for tuning in state["tunings"]]


_SAVED = (
    *("seed", "start", "best", "centre", "round", "stalls", "kicks", "tabu", "kicked"),
    *("style", "could_gain", "favoured", "conflicts"),
)
