"""A random walk in stages, which adapts its weights and operators between them."""

import numpy as np

from dimod_qudit.nonlinear.lowering.tape import WORK
from dimod_qudit.nonlinear.search.evaluator import Evaluator
from dimod_qudit.nonlinear.search.kernel import (
    GAIN,
    HUGE,
    SPENT,
    STAGE,
    TRIED,
    WORST,
    MetropolisState,
    metropolis,
)
from dimod_qudit.nonlinear.search.potentials import Potentials, settle
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.space import Cursor

#: A stage takes at most a few milliseconds, so that the clock is heard.
_STAGE_WORK, _LIBRARY_MOVES = 1_000_000, 10
# The slots from which an operator is drawn; enough to give a rare one its share.
_WHEEL = 1024
#: What is left of the operators' tallies after each stage, and the time that they share evenly.
_MEMORY, _EVEN_SHARE = 0.93, 0.1
#: A stage of fewer moves says less of the operators, and so wipes out less.
_MOVES = 300
#: The common weight falls after a stage of which this share was feasible, or hardly moved.
_FEASIBLE_SHARE, _FROZEN, _FALL = 0.1, 0.001, 0.95
#: What a violation adds to a constraint's emphasis, and what is left of that after a stage.
_STRESS, _FADE = 0.15, 0.985


def new_state(problem: NonlinearProblem, derives: bool = False) -> MetropolisState:
    """One that gives all operators the same chance. If it ``derives``, times follow each move."""
    count, size = len(problem.operators), problem.lowered.decisions.size
    wheel, tallies = np.arange(_WHEEL) % max(count, 1), np.zeros((count, 3))
    times = Potentials.of(problem.lowered, problem.space, derives)
    return MetropolisState(
        np.zeros(1, STAGE), problem.operators, wheel, tallies, np.zeros(size), times
    )


class Walker(Evaluator):
    """A constraint's weight is a common one, times e to the constraint's own emphasis.

    The scales are taken on the objective alone, or else growing weights would heat the walk.

    Attributes:
        rise: The typical size of the objective's recent rises.
        rate: The share of those that the temperature allowed.
    """

    def __init__(
        self, problem: NonlinearProblem, rng: np.random.Generator, derives: bool = False
    ) -> None:
        super().__init__(problem)
        lowered, self.cursor = self.lowered, Cursor.of(problem.space, rng)
        self.walk = new_state(problem, derives)
        self.stage = stage = self.walk.stage[0]
        stage["objective"], stage["penalty"] = lowered.objective, lowered.penalty
        stage["forbidden"], stage["pauses"] = lowered.forbidden, lowered.pauses
        stage["target"], stage["best_energy"] = problem.target, WORST
        stage["floor"] = -WORST
        stage["max_work"] = _STAGE_WORK + 20 * len(lowered.weights)
        self.rise, self.rate, self._counts = 1.0, 1.0, np.zeros(4)
        self._weight, self._emphasis = 1.0, np.zeros(len(lowered.weights))

    def start(self, point: np.ndarray) -> None:
        """Walk on from a point."""
        self.load(point)
        self.cursor.locate(self.problem.space, point)
        if len(self.walk.times.roots):
            settle(self.lowered.tape, self.memory, self.problem.space, self.walk.times)

    def run(self, moves: int, temperature: float) -> int:
        """One stage of at most so many moves, and how many it had."""
        stage = self.stage
        for count in ("moves", "feasible", "uphill", "affordable", "rise", "octaves", "climbs"):
            stage[count] = 0
        stage["max_moves"] = min(moves, _LIBRARY_MOVES) if stage["pauses"] else moves
        stage["temperature"], self.memory.counters[WORK] = temperature, 0
        while True:
            metropolis(self.lowered.tape, self.memory, self.problem.space, self.cursor, self.walk)
            if not stage["touched"]:
                return int(stage["moves"])
            self.complete()
            if self.problem.clock.is_over:  # The library may take long over each move.
                stage["max_moves"] = 0

    def calibrate(self) -> None:
        """Weigh a typical change of the violation like one of the objective, by random moves."""
        point, before, changes = self.point.copy(), self.score(), list[np.ndarray]()
        while len(changes) < 24 and not (changes and self.problem.clock.is_over):
            self.run(3, WORST)
            changes.append(abs(np.subtract(self.score(), before)))
            self.start(point)
        sizes, ceiling = np.array(changes), HUGE * abs(before[1]) or WORST
        sizes[sizes[:, 1] > ceiling] = 0, abs(before[1]) / max(self.problem.size, 1)
        violation, self.rise = (
            float(np.median([each for each in column if 0 < each < 1e99] or [1]))
            for column in sizes.T
        )
        self._counts[:], self.walk.tallies[:] = 0, 0
        self._emphasis[:], self._weight = 0, self.rise / violation
        self.reweigh(1)

    def adapt(self, pace: float, tempo: float = 1.0) -> None:
        """Learn from the last stage. The common weight rises by ``pace`` if it has to.

        A ``tempo`` below 1 damps the weights, whose swings undo what a slow anneal has built.
        """
        stage, counts = self.stage, self._counts
        counts *= _MEMORY ** min(stage["affordable"] / 3 + 0.5, 10)
        counts += stage["uphill"], stage["affordable"], stage["rise"], stage["octaves"]
        uphill, affordable, rise, octaves = counts.tolist()
        if uphill > 1:
            # A few rises may be vast, as after a jump across wide bounds.
            self.rise = min(rise / uphill, 30 * 2 ** (octaves / uphill))
            self.rate = (affordable + 0.5) / uphill
        is_stuck = stage["climbs"] < _FROZEN * stage["moves"] and (
            not stage["uphill"] or stage["affordable"] > 10 * stage["climbs"] + 3
        )
        is_feasible = stage["feasible"] > _FEASIBLE_SHARE * stage["moves"]
        factor = _FALL if is_feasible or is_stuck else 1 + pace
        self.reweigh(factor**tempo, stress=tempo * (not is_feasible))
        self.share_time()

    def reweigh(self, factor: float, stress: float = 0.0) -> None:
        """Scale the common weight, and perhaps add to the emphasis on what is violated now."""
        if len(self._emphasis):
            self._weight = min(max(self._weight * factor, 1e-60), 1e60)
            self._emphasis *= _FADE
            if stress:
                self._emphasis += stress * _STRESS * (self.values[self.lowered.violations] != 0)
            self.set(self.lowered.weights, self._weight * np.exp(self._emphasis))

    def share_time(self) -> None:
        """Give each operator time in proportion to what it has lately moved for its work."""
        tallies = self.walk.tallies
        tallies *= _MEMORY ** min(self.stage["moves"] / _MOVES, 1)
        spent = tallies[:, SPENT] + 1
        merit = tallies[:, GAIN] / spent + 1e-100
        shares = merit / merit.sum() + _EVEN_SHARE / len(merit)
        ends = np.cumsum(shares * (tallies[:, TRIED] + 1 / spent.mean()) / spent)
        # The offset varies, so that an operator with less than one slot gets its turns.
        slots = np.arange(_WHEEL) + int(self.cursor.random[0]) % 97 / 97
        self.walk.wheel[:] = ends.searchsorted(slots * (ends[-1] / _WHEEL))
