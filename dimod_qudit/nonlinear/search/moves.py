"""Random moves that can be combined, with their costs, for another sampler to choose among."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.search.items import SWAP
from dimod_qudit.nonlinear.search.kernel import WORST, propose
from dimod_qudit.nonlinear.search.operators import PARTNER
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.walker import Walker
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio

#: So many draws may fail for each move that is wanted.
_ATTEMPTS = 20
#: An offer may take this long in any case, since a round needs one.
_LEAST_SECONDS = 1.0

Cost = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Score(NamedTuple):
    """Lower is better. The violation of a feasible state is 0."""

    violation: float
    energy: float


class MoveCosts(NamedTuple):
    """Upper triangles: on the diagonal each move's change, above it what two add together."""

    violation: np.ndarray
    energy: np.ndarray


class _Candidate(NamedTuple):
    move: np.ndarray
    elements: set[int]
    score: Score


class Moves:
    """A state of a model, which changes only by the moves that are applied. Nothing descends."""

    def __init__(
        self, checker: Checker, seed: Any = None, start: Sequence[Any] | None = None
    ) -> None:
        self.problem = NonlinearProblem(checker, Portfolio([]), Clock())
        self._walker = Walker(self.problem, np.random.default_rng(0))
        self._decisions, self.notes = self.problem.lowered.decisions, self.problem.notes
        self._moves: list[np.ndarray] = []
        self.reseed(seed)
        self.reset([None] * len(self._decisions.nodes) if start is None else start)

    @property
    def state(self) -> list[Any]:
        """For each decision what its ``set_state`` takes."""
        return self._decisions.state(self._point)

    def reseed(self, seed: Any) -> None:
        """Make what is drawn from here on depend on the seed and the state alone."""
        self._rng = np.random.default_rng(seed)
        self._walker.cursor.random[0] = self._rng.integers(2**63)

    def reset(self, state: Sequence[Any]) -> None:
        """Go to a state. A decision that is None is drawn at random."""
        self._settle(self._decisions.point(state, self._rng))

    def draw(
        self, count: int, among: int = 0, cost: Cost | None = None, seconds: float = math.inf
    ) -> MoveCosts:
        """Draw at most ``count`` moves of different numbers and items, and measure them.

        With a ``cost`` of the changes in violation and energy, they are the cheapest ``among``
        so many. There are fewer if measuring them would take much more than ``seconds``.
        """
        half = max(seconds, _LEAST_SECONDS) / 2
        base = np.array(self.score).clip(-WORST, WORST)
        candidates: Iterable[_Candidate] = self._candidates(among or _ATTEMPTS * count, half)
        if cost is not None and (drawn := list(candidates)):
            costs = cost(*(np.array([each.score for each in drawn]) - base).T)
            candidates = [drawn[at] for at in np.argsort(costs, kind="stable")]
        self._moves, used, singles = [], set[int](), list[Score]()
        for move, elements, score in candidates:
            if not elements & used:
                used |= elements
                self._moves.append(move)
                singles.append(score)
                if len(singles) == count:
                    break
        size, deadline = len(singles), time.perf_counter() + half
        alone = np.reshape(singles, (size, 2)) - base
        changes = np.zeros((size, size, 2))
        changes[range(size), range(size)] = alone
        for j in range(size):
            if j and time.perf_counter() > deadline:
                changes, self._moves = changes[:j, :j], self._moves[:j]
                break
            for i in range(j):
                changes[i, j] = self.evaluate((i, j)) - base - alone[i] - alone[j]
        # A pair that cannot be used costs more than all else can gain.
        is_finite = abs(changes) < 0.1 * WORST
        cap = np.where(is_finite, abs(changes), 0).sum(axis=(0, 1)) + 1
        return MoveCosts(
            *np.where(is_finite, changes, np.copysign(cap, changes)).transpose(2, 0, 1)
        )

    def evaluate(self, chosen: Iterable[int]) -> Score:
        """The score after some of the moves that were last drawn."""
        return self._score(self._after([self._moves[at] for at in sorted(chosen)]))

    def apply(self, chosen: Iterable[int]) -> Score:
        """Make those moves, unless the result cannot be used, and end the offer."""
        point = self._after([self._moves[at] for at in sorted(chosen)])
        self._settle(point if self._score(point).energy < math.inf else self._point)
        return self.score

    def _candidates(self, attempts: int, seconds: float) -> Iterator[_Candidate]:
        deadline = time.perf_counter() + seconds
        operators = self.problem.operators[self.problem.operators[:, 1] < PARTNER]
        for _ in range(attempts * (len(operators) > 0)):
            move = np.append(operators[self._rng.integers(len(operators))], [0, 0, 0])
            point = self._after([move], is_new=True)
            changed = np.flatnonzero(point != self._point)
            if not changed.size:
                continue
            # Items keep their identity when a move shifts them, but numbers do not.
            elements = set((changed if move[0] < SWAP else move[2:4]).tolist())
            if (score := self._score(point)) < (WORST, 0):
                yield _Candidate(move, elements, score)
                if time.perf_counter() > deadline:
                    return

    def _settle(self, point: np.ndarray) -> None:
        self._walker.start(point)
        self._point, self._places = point, self._walker.cursor.places.copy()
        self._moves = []
        self.score = Score(*self._walker.solution()[:2])
        self._walker.loosen()

    def _after(self, moves: list[np.ndarray], is_new: bool = False) -> np.ndarray:
        point, cursor = self._point.copy(), self._walker.cursor
        cursor.places[:] = self._places
        for move in moves:
            propose(self.problem.space, cursor, point, move, is_new)
        return point

    def _score(self, point: np.ndarray) -> Score:
        self._walker.load(point)
        violation, energy = self._walker.score()
        return Score(violation, energy) if energy < WORST else Score(math.inf, math.inf)
