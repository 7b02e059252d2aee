"""Rounds on a nonlinear model: moves are measured on its graph, and a child picks among them."""

import bisect
import hashlib
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.answers import Answer, Answers
from dimod_qudit.nonlinear.graph import Graph
from dimod_qudit.samplers.base import Wrapper
from dimod_qudit.samplers.composites.rounds import (
    Frame,
    Limits,
    PlaysRounds,
    RoundOutcome,
    RoundSearch,
)
from dimod_qudit.samplers.composites.rounds.capacity import CAPACITY_PARAMETERS, JobCapacity
from dimod_qudit.samplers.composites.rounds.child import shared_seed
from dimod_qudit.samplers.leap import drop_qpu_keywords
from dimod_qudit.samplers.results import add_qpu_timing

# Measuring an offer takes an evaluation for each pair of its moves.
_FIRST_SIZE, _LEAST_SIZE, _MOST_MOVES, _MOST_IN_ALL = 12, 6, 60, 240
# So many moves are measured alone for each that is offered: more if the first do not gain.
_SCREENED = 40, 200
# The rounds without a gain after which a paid run ends.
_PATIENCE = 25
_MOST_JUDGED, _LARGEST = 100, 1e29
# Reads have been paid for, so judging them may pass the time limit by this much.
_GRACE_SECONDS = 2.0


class MoveRounds(PlaysRounds, Wrapper):
    """The loop of the round composites, with its limits and checkpoints, around an offer search."""

    _own_parameters = (*PlaysRounds._own_parameters, *CAPACITY_PARAMETERS, "seed", "label")
    _default_rounds, _budgeted_rounds = 100, 300
    _chooses_reads = True

    def run(self, answers: Answers, began: float, parameters: dict[str, Any]) -> None:
        """Add the states and the facts of the rounds, even if one fails."""

        def make(limits: Limits, parameters: dict[str, Any]) -> OfferSearch:
            capacity = JobCapacity.taken_from(parameters, self.child, limits)
            return OfferSearch(answers, capacity, limits, shared_seed(self.child, parameters))

        drop_qpu_keywords(parameters, self._takes)
        with self._loop(make, began, self._for_child(parameters)) as (loop, report):
            try:
                loop.finish(report)
            finally:
                if loop.history.has_samples:
                    answers.info |= {"method": "moves", **loop.info()}
                    add_qpu_timing(answers.info)
                    answers.add_scored(loop.search.kept, "the rounds of moves")


class OfferSearch(RoundSearch):
    """Each digit is a move. The state changes only to one of the child's reads.

    Where no move or pair of moves gains, two of them get a bonus, and a read that is worse is made
    too. That leads out of a local optimum.

    Attributes:
        kept: The best few states so far, best first.
    """

    name = "nonlinear"

    def __init__(
        self, answers: Answers, capacity: JobCapacity, limits: Limits, seed: int | None
    ) -> None:
        from dimod_qudit.nonlinear.search import Moves  # Numba is slow to load

        self._capacity, self._limits, self._has_objective = (
            capacity,
            limits,
            answers.model.objective is not None,
        )
        self._answers, self._settings = answers, {"seed": seed}
        seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
        self._moves = moves = Moves(answers.checker, seed)
        self.kept: list[Answer] = []
        starts = answers.starts or [moves.state]
        if not answers.starts and moves.score.violation:
            starts += [each.state for each in answers.plain()[:1] if not each.violation]
        for start in starts:
            moves.reset(start)
            self._keep(Answer(*moves.score, moves.state))
        self._current, self._is_drawn = self.kept[0], False
        self._at = _Progress(seed, list(self._current[:2]))

    def fingerprint(self) -> str:
        return fingerprint(self._answers.checker.graph)

    def score(self, values: Array) -> tuple[Array, Array]:
        return values[:, 0].astype(float), values[:, 1] == 0

    def start(self) -> Array:
        return _entry(self._current)

    def patience(self) -> float:
        is_limited = self._limits.is_rounds_given or not self._limits.spending.is_paid
        return math.inf if is_limited else _PATIENCE

    def frame(self) -> Frame | None:
        at, jobs = self._at, self._capacity.jobs
        if at.stalled >= self.patience() or not (self._has_objective or self.kept[0].violation):
            return None
        at.size = min(at.size, self._capacity.variables, _MOST_MOVES, -(-_MOST_IN_ALL // jobs))
        while at.size > _LEAST_SIZE and not self._limits.fits(
            [(at.size, 2 * at.size)] * jobs, at.round
        ):
            at.size -= 1
        for at.screened in _SCREENED:
            costs = self._draw()
            alone = costs.diagonal()
            at.is_stuck = (
                not (np.triu(costs + alone + alone[:, None], 1) < 0).any()
                and alone.min(initial=0) >= 0
            )
            if not at.is_stuck or self._limits.seconds_left < 0:
                break
        if not (size := len(costs)):
            return None
        rng = np.random.default_rng([at.seed, at.round])
        if at.is_stuck:
            favoured = rng.permutation(size)[:2]
            costs[favoured, favoured] = -np.abs(costs[favoured][:, favoured]).sum() - np.median(
                alone
            )
        function = _resolvable(costs, self._capacity.resolution, rng)
        shares = None if size <= at.size else np.arange(size) % -(-size // at.size)
        return Frame(function, np.full(size, 2), np.zeros(0), sp.csr_array((0, size)), shares)

    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        moves, at, before, best = self._moves, self._at, self._current, self.kept[0]
        if not self._is_drawn and len(self._draw()) != len(frame.levels):
            digits = digits[:0]  # another release drew the offer
        if frame.jobs is not None:  # No job saw the others' moves, so each read counts alone too.
            digits = np.vstack([digits, *(digits * (frame.jobs == k) for k in set(frame.jobs))])
        reads = np.unique(digits[digits.any(axis=1)], axis=0)
        linear, matrix, _ = frame.function
        promised = reads @ linear + (reads * (matrix @ reads.T).T).sum(axis=1)
        picks = [np.flatnonzero(reads[row]).tolist() for row in np.argsort(promised)[:_MOST_JUDGED]]
        judged = list[tuple[Any, list[int]]]()
        for pick in picks:
            bisect.insort(judged, (moves.evaluate(pick), pick))
            if self._limits.seconds_left < -_GRACE_SECONDS:
                break
        made = 0
        if judged and judged[0][0] <= (
            before.violation,
            _LARGEST if at.is_stuck else before.energy,
        ):
            made = len(judged[0][1])
            self._current = Answer(*moves.apply(judged[0][1]), moves.state)
            self._keep(self._current)
        self._adapt(
            self._current[:2] < before[:2], [s.violation > before.violation for s, _ in judged]
        )
        at.stalled = 0 if self.kept[0][:2] < best[:2] else at.stalled + 1
        at.round, self._is_drawn = at.round + 1, False
        facts = {
            "moves": made,
            "gain": float(_entry(best)[0, 0] - _entry(self.kept[0])[0, 0]),
            "violation": min(self._current.violation, _LARGEST),
            "feasible_share": float(np.mean([not s.violation for s, _ in judged] or [False])),
        }
        return RoundOutcome(_entry(self._current), np.ones(1, int), facts)

    def state(self) -> dict[str, Any]:
        visited = [[v, e, states.flattened(state)] for v, e, state in [self._current, *self.kept]]
        return {"states": visited, **asdict(self._at)}

    def restore(self, state: dict[str, Any]) -> None:
        saved = dict(state)
        self._current, *self.kept = (
            Answer(v, e, states.unflattened(vector)) for v, e, vector in saved.pop("states")
        )
        self._at = _Progress(**saved)

    def settings(self) -> dict[str, Any]:
        return self._settings

    def info(self) -> dict[str, Any]:
        violation, energy = self._at.start
        return {
            "start_energy": energy,
            "start_is_feasible": not violation,
            "notes": list(self._moves.notes),
        }

    def _draw(self) -> Array:
        """The costs of an offer. The same state and progress give the same one after a restore."""
        moves, at, rate = self._moves, self._at, 0.0

        def cost(violations: Array, energies: Array) -> Array:
            nonlocal rate
            rate = at.weight * _typical(energies) / _typical(violations)
            return energies + rate * violations

        moves.reseed([at.seed, at.round, at.screened])
        moves.reset(self._current.state)
        count = at.size * self._capacity.jobs
        offer = moves.draw(count, at.screened * count, cost, self._limits.seconds_left)
        self._is_drawn = True
        return offer.energy + rate * offer.violation

    def _keep(self, answer: Answer) -> None:
        self.kept = self._answers.best_of([*self.kept, answer])

    def _adapt(self, has_gained: bool, are_worse: list[bool]) -> None:
        """Offer more moves while the child picks well, and price violation by what it broke."""
        at = self._at
        at.size = at.size + 2 if has_gained else max(at.size - 2, _LEAST_SIZE)
        must_rise = self._current.violation > 0 or (are_worse and all(are_worse))
        at.weight = float(np.clip(at.weight * (2 if must_rise else 0.9), 0.5, 1000))


@dataclass
class _Progress:
    """What a checkpoint keeps besides the states.

    Attributes:
        start: The violation and the energy of the first state.
        weight: The price of a typical violation, in typical changes of energy.
        screened: How many moves were measured alone for each one of the last offer.
    """

    seed: int
    start: list[float]
    weight: float = 2.0
    size: int = _FIRST_SIZE
    round: int = 0
    stalled: int = 0
    screened: int = 0
    is_stuck: bool = False


def fingerprint(graph: Graph) -> str:
    """A digest of a model, for checkpoints."""
    digest = hashlib.sha256(repr((graph.objective, graph.constraints)).encode())
    for node in graph.nodes:
        digest.update(repr(node[:3]).encode())
        for name, value in sorted(node.arguments.items()):
            if isinstance(value, np.ndarray):
                digest.update(value.astype("<f8").tobytes())
            else:
                value = fingerprint(value) if isinstance(value, Graph) else value
                digest.update(repr((name, value)).encode())
    return digest.hexdigest()


def _typical(changes: Array) -> float:
    sizes = np.abs(changes[changes != 0])
    return float(np.median(sizes)) if sizes.size else 1.0


def _entry(answer: Answer) -> Array:
    """What the history keeps of a state: its energy, and whether it is infeasible."""
    return np.array([[np.clip(answer.energy, -_LARGEST, _LARGEST), answer.violation > 0]])


def _resolvable(costs: Array, resolution: float, rng: np.random.Generator) -> Quadratic:
    """Whole numbers up to ``resolution``. A move that is free is tipped either way at random."""
    alone, pairs = costs.diagonal(), np.triu(costs, 1)
    # A cost far above anything that could be gained says no more than a smaller one.
    cap = 2 * max(-costs.min(), 0) or np.abs(costs).max() or 1.0
    unit = cap / resolution
    linear = np.rint(np.minimum(alone, cap) / unit)
    least = np.where(alone, np.sign(alone), rng.choice([-1.0, 1.0], len(alone)))
    matrix = sp.csr_array(np.rint(np.minimum(pairs, cap) / unit).T)
    return Quadratic(np.where(linear, linear, least), matrix)
