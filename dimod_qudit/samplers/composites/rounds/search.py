"""What a search gives the rounds, and what it gets from them."""

import hashlib
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import PolynomialProgram, Program

# An exact child returns every state.
MOST_SAMPLES = 100


class Frame(NamedTuple):
    """The ``function`` of digits ``z`` that stand for the point ``corner + expansion @ z``.

    Digit ``i`` runs from 0 to ``levels[i] - 1``. A child that takes no integers needs bits, and a
    function without squares. With levels of 0 the digits are weights, which are at least 0 and sum
    to 1: a job in continuous mode.

    With ``jobs``, each digit goes to the job of that number, from 0. The jobs are in flight
    together, and none sees the terms that join its digits to another's.
    """

    function: Quadratic
    levels: Array
    corner: Array
    expansion: sp.csr_array
    jobs: Array | None = None

    def parts(self) -> list[Array]:
        """The digits of each job."""
        if self.jobs is None:
            return [np.arange(len(self.levels))]
        return [np.flatnonzero(self.jobs == job) for job in np.unique(self.jobs)]

    def sizes(self) -> list[tuple[int, int]]:
        """The variables and the total levels of each job."""
        return [(len(part), int(self.levels[part].sum())) for part in self.parts()]

    def points(self, digits: Array) -> Array:
        """The point for each row of digits."""
        return np.asarray(self.corner + (self.expansion @ digits.T).T)


class RoundOutcome(NamedTuple):
    """What a round adds to the result.

    Attributes:
        values: Samples as the search scores them, one in each row. There may be none.
        counts: How often each occurred.
        facts: JSON values for the round's entry in ``info["rounds"]``. They take precedence over
            the common ones, such as ``feasible_share``, which is otherwise that of ``values``.
    """

    values: Array
    counts: Array
    facts: dict[str, Any]


class RoundSearch(ABC):
    """Decides what each round offers the child, and learns from the answer.

    Attributes:
        name: Which search this is, in checkpoints and job files.
    """

    name: str

    @abstractmethod
    def fingerprint(self) -> str:
        """A digest of the user's model, by which a checkpoint knows it."""

    @abstractmethod
    def score(self, values: Array) -> tuple[Array, Array]:
        """The energy of each of a round's samples, and whether it is feasible."""

    @abstractmethod
    def frame(self) -> Frame | None:
        """The model of the next round, or None if there is nothing left to ask."""

    @abstractmethod
    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        """Take in the child's samples, which are within the frame's levels and may be none."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that changes from round to round, as JSON values and numeric arrays.

        It is taken after :meth:`frame` and after :meth:`learn`, and restored in another process.
        So :meth:`learn` can be the first call after :meth:`restore`, with the saved frame.
        """

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a :meth:`state` of a search with the same model and :meth:`settings`."""

    def recall(self, best: Array) -> None:  # noqa: B027
        """After :meth:`restore`: the best feasible sample of the saved rounds, if there is one."""

    def patience(self) -> float:
        """The rounds without a gain after which :meth:`frame` gives up."""
        return math.inf

    def settings(self) -> dict[str, Any]:
        """The arguments that a saved state depends on, by name, in the form of a state."""
        return {}

    def start(self) -> Array | None:
        """Samples that need no round. The result has them as round -1.

        It is called once, before the first frame, and not when a checkpoint is resumed.
        """
        return None

    def info(self) -> dict[str, Any]:
        """Entries for the result's ``info``."""
        return {}

    def explain_refusal(self, frame: Frame) -> None:  # noqa: B027
        """Raise a ``SizeLimitError`` in the user's terms, since the child's names digits."""


class ProgramRoundSearch(RoundSearch):
    """Its samples are the values of a program's variables."""

    def __init__(self, model: Program) -> None:
        self._model = model

    def score(self, values: Array) -> tuple[Array, Array]:
        energies, _, is_feasible = self._model.score(values.astype(float))
        return energies, is_feasible

    def fingerprint(self) -> str:
        """Labels are left out, since dimod draws some at random."""
        source, rows, objective = self._model, self._model.rows, self._model.objective
        digest = hashlib.sha256(" ".join(source.vartypes.tolist()).encode())
        parts: list[Any] = [source.lower, source.upper, objective.linear, [objective.offset]]
        parts += [rows.lower, rows.upper, rows.weight, rows.squared, rows.pairs]
        if isinstance(source, PolynomialProgram):
            parts += [source.products.indices, source.products.values]
        for matrix in objective.matrix, rows.matrix:
            canonical = sp.csr_array(matrix, copy=True)
            canonical.sum_duplicates()
            canonical.eliminate_zeros()
            parts += [canonical.indptr, canonical.indices, canonical.data]
        for part in parts:
            numbers = np.r_[np.size(part), np.ravel(part)] + 0.0  # which turns -0.0 into 0.0
            digest.update(numbers.astype("<f8").tobytes())
        return digest.hexdigest()
