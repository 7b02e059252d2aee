"""What each round asks, and what it learns from the answer."""

import bisect
import math
import time
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import PolynomialProgram, Program
from dimod_qudit.program.misses import with_one_of_each
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.program.reading import NO_BOUND
from dimod_qudit.samplers.composites.decomposition.framing import part_of, share_out, side_by_side
from dimod_qudit.samplers.composites.decomposition.landscape import Landscape
from dimod_qudit.samplers.composites.decomposition.length import patience
from dimod_qudit.samplers.composites.decomposition.recombination import PartitionCrossover
from dimod_qudit.samplers.composites.decomposition.start import violation_program
from dimod_qudit.samplers.composites.decomposition.styles import Style
from dimod_qudit.samplers.composites.decomposition.walk import Incumbent, IteratedLocalSearch
from dimod_qudit.samplers.composites.decomposition.walker import (
    FEWEST_MOVES,
    MoveWalker,
    Terrain,
    Turn,
)
from dimod_qudit.samplers.composites.rounds import Frame, Limits, ProgramRoundSearch, RoundOutcome
from dimod_qudit.samplers.composites.rounds.capacity import JobCapacity
from dimod_qudit.search.exact.reals import RealSolver
from dimod_qudit.search.forbidden import capped

# Each further walk is so much hotter than the one before, and must leave the job so many reads.
_HOTTER, _MOST_WALKS, _FEWEST_READS = 2.0, 4, 3


class MoveSearch(ProgramRoundSearch):
    """A large-neighbourhood search in which the child picks the moves.

    One walk seldom has enough good moves to fill a job. So a child that has shown that it can
    choose among more is given those of further walks, side by side in the same job.
    """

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
        self._incumbent = Incumbent(np.zeros(len(source.variables)))
        parts = violation_program(source), Landscape(source), RealSolver(source)
        self._terrain = Terrain(source, *parts, capacity, self._incumbent)
        self._crossover: Any = None
        if not isinstance(source, PolynomialProgram):
            self._crossover = PartitionCrossover(source.objective, source.rows)
        self._floor, self._walkers = least_energy(source), list[MoveWalker]()
        self._seed = int(np.random.default_rng(seed).integers(2**31))
        self._round, self._start = 0, dict[str, Any]()

    def start(self) -> Array:
        points, terrain, incumbent = self._states, self._terrain, self._incumbent
        if not len(points):
            end = self._limits.deadline(self._limits.max_rounds - 1)
            seconds = None if end is None else max((end - time.perf_counter()) / 2, 1e-3)
            points = terrain.landscape.start(self._seed, seconds)
        points = terrain.reals.descended(with_one_of_each(self._source, points))
        energies, _, is_feasible = self._source.score(points)
        violations = terrain.violation.score(points)[0]
        best = np.lexsort((energies, violations))[0]
        incumbent.point, incumbent.violation = points[best], float(violations[best])
        incumbent.energy = float(energies[best]) if is_feasible[best] else math.inf
        self._walkers = [MoveWalker(terrain, IteratedLocalSearch.at(points[best]))]
        energy = float(self._model.score(points[[best]])[0][0])
        self._start = {"start_energy": energy, "start_is_feasible": incumbent.is_feasible}
        return points[[best]]

    def patience(self) -> float:
        if self._limits.is_rounds_given and not self._limits.spending.is_paid:
            return math.inf
        return patience(self._source, self._limits.max_rounds)

    def frame(self) -> Frame | None:
        incumbent, point = self._incumbent, self._incumbent.point
        if incumbent.energy <= self._floor or incumbent.fruitless >= self.patience():
            return None
        ends = np.where(point > 0, self._source.upper, self._source.lower)
        if incumbent.is_feasible and (np.isinf(ends) & (np.abs(point) >= NO_BOUND)).any():
            return None  # The objective runs away, and no round should pay to follow it.
        rng = np.random.default_rng([self._seed, self._round, 0])
        self._terrain.landscape.round = self._round
        frames, levels = list[Frame](), np.empty(0, int)
        while not frames or self._has_room(levels, len(frames)):
            if len(frames) == len(self._walkers):
                self._add_walker()
            room_for = partial(self._affordable, levels)
            turn = Turn(self._round, self._limits.spending.is_paid, room_for, rng)
            if (frame := self._walkers[len(frames)].frame(turn)) is None:
                break
            frames.append(frame)
            levels = np.r_[levels, frame.levels]
        if not frames:
            return None
        frame = side_by_side(frames)
        return frame._replace(jobs=share_out(frame.function, levels, self._capacity.split(levels)))

    def _has_room(self, levels: Array, walks: int) -> bool:
        """Whether a round that has these moves, of so many walks, takes those of another."""
        first, limits = self._walkers[0], self._limits
        if walks == _MOST_WALKS or not self._incumbent.is_feasible:
            return False
        levels = np.r_[levels, np.full(FEWEST_MOVES, levels.max())]
        if len(levels) - len(first.bonus) > first.spare:
            return False
        sizes, reads = self._sizes(levels), 1 if limits.spending.reads else _FEWEST_READS
        return self._capacity.holds(sizes) and limits.fits(sizes * reads, self._round)

    def _add_walker(self) -> None:
        """It starts at the incumbent, with what the first has learnt of the child."""
        walk = IteratedLocalSearch.at(self._incumbent.point, _HOTTER ** len(self._walkers))
        self._walkers.append(walker := MoveWalker(self._terrain, walk))
        walker.tunings = [replace(tuning) for tuning in self._walkers[0].tunings]

    def _affordable(self, taken: Array, levels: Array) -> int:
        """How many more moves the child holds, and the round's share of the budget buys."""

        def is_too_many(count: int) -> bool:
            sizes = self._sizes(np.r_[taken, levels[:count]])
            is_cheap = len(taken) + count <= FEWEST_MOVES or self._limits.fits(sizes, self._round)
            return not (is_cheap and self._capacity.holds(sizes))

        return bisect.bisect_left(range(1, len(levels) + 1), True, key=is_too_many)

    def _sizes(self, levels: Array) -> list[tuple[int, int]]:
        return [(len(part), int(part.sum())) for part in self._capacity.split(levels)]

    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        rng, incumbent = np.random.default_rng([self._seed, self._round, 1]), self._incumbent
        self._terrain.landscape.round = self._round
        self._round += 1
        ends = np.cumsum([0, *(len(walker.bonus) for walker in self._walkers)])
        walks = int(np.searchsorted(ends, len(frame.levels)))
        facts = {"style": Style(self._walkers[0].style).name.lower(), "walks": walks, "gain": 0.0}
        if not len(digits):
            return RoundOutcome(np.empty((0, len(incumbent.point))), counts, facts)

        found, dropped, best = list[tuple[Array, Array]](), list[float](), incumbent.point
        for walker, begin, end in zip(self._walkers[:walks], ends, ends[1:], strict=False):
            own = part_of(frame, slice(begin, end), walker.walk.centre)
            points, tally, share = walker.learn(own, digits[:, begin:end], counts, rng)
            found.append((points, tally))
            dropped.append(share)
            if incumbent.is_feasible and self._crossover:
                before, best = best, self._crossover(best, walker.walk.centre)
                if (best != before).any() and (best != walker.walk.centre).any():
                    found.append((best[None], np.ones(1, int)))
        points, counts = map(np.concatenate, zip(*found, strict=True))
        facts |= self._keep_best(points) | {"dropped_share": float(np.mean(dropped))}
        return RoundOutcome(points, counts, facts)

    def _keep_best(self, points: Array) -> dict[str, float]:
        """Update the incumbent, and give the round's gain and violation."""
        incumbent, gain, violation = self._incumbent, 0.0, 0.0
        energies, _, is_feasible = self._source.score(points)
        energies[~is_feasible] = np.inf
        best = len(energies) - 1 - energies[::-1].argmin()
        if incumbent.is_feasible:
            gain = max(incumbent.energy - float(energies[best]), 0.0)
        elif is_feasible[best]:
            self._walkers = [MoveWalker(self._terrain, IteratedLocalSearch.at(points[best]))]
        else:
            violation = float(
                self._terrain.violation.score(self._walkers[0].walk.centre[None])[0][0]
            )
        # Rounding alone must not keep a paid run going.
        is_nearer = violation < incumbent.violation * (1 - 1e-12)
        has_gained = gain > 1e-12 * abs(incumbent.energy) or is_nearer
        incumbent.fruitless = 0 if has_gained else incumbent.fruitless + 1
        incumbent.violation = min(violation, incumbent.violation)
        if is_feasible[best] and energies[best] <= incumbent.energy:
            incumbent.energy, incumbent.point = float(energies[best]), points[best]
        return {"gain": gain, "violation": violation}

    def info(self) -> dict[str, Any]:
        return dict(self._start)

    def settings(self) -> dict[str, Any]:
        return {"seed": self._given_seed, "initial_states": self._states}

    def state(self) -> dict[str, Any]:
        return {
            "seed": self._seed,
            "start": self._start,
            "round": self._round,
            "incumbent": asdict(self._incumbent),
            "walkers": [walker.state() for walker in self._walkers],
        }

    def restore(self, state: dict[str, Any]) -> None:
        if "walkers" not in state:
            state = _from_version_2(state if "walk" in state else _from_version_1(state))
        self._seed, self._start, self._round = state["seed"], state["start"], state["round"]
        vars(self._incumbent).update(asdict(Incumbent(**state["incumbent"])))
        self._walkers = [MoveWalker.restored(self._terrain, each) for each in state["walkers"]]

    def recall(self, best: Array) -> None:
        incumbent = self._incumbent
        energy = self._source.score(incumbent.point[None])[0][0]
        if energy > incumbent.energy + 1e-9 * abs(incumbent.energy):
            incumbent.point = best  # version 1 kept only the centre


def _from_version_2(state: dict[str, Any]) -> dict[str, Any]:
    """It has one walk, which holds the incumbent."""
    old = state["walk"]
    walk = {"centre": old["centre"], "bias": old["bias"], "changes": np.zeros(len(old["bias"]))}
    incumbent = {"point": old["incumbent"], "energy": old["best"]}
    incumbent |= {"violation": old.get("nearest", math.inf), "fruitless": old.get("fruitless", 0)}
    return state | {"incumbent": incumbent, "walkers": [state | {"walk": walk}]}


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Its third style is now part of the first."""
    centre = state["centre"]
    return state | {
        "walk": {"centre": centre, "incumbent": centre, "bias": 0 * centre, "best": state["best"]},
        "style": state["style"] % 2,
        "tunings": state["tunings"][:2],
        "bonus": np.zeros(len(state["conflicts"])),
    }
