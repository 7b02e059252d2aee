"""Children for DecompositionComposite that show how much of a result is the device's doing."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit.convert import DIRAC3
from dimod_qudit.model import DQIM
from dimod_qudit.model.quadratic import Array
from dimod_qudit.model.terms import continuous_model


class RandomChild:
    """Gets the models that Dirac-3 would, and returns uniformly random points."""

    device = DIRAC3

    def __init__(self) -> None:
        self.parameters: dict[str, Any] = {"num_reads": [], "seed": []}

    def sample_dqim(
        self, dqim: DQIM, num_reads: int = 1, seed: int | None = None
    ) -> dimod.SampleSet:
        """One row for each read."""
        *_, lower, upper, labels = dqim.to_arrays()
        points = np.random.default_rng(seed).integers(lower, upper + 1, (num_reads, len(labels)))
        samples = self._finish(dqim, points), labels
        return dimod.SampleSet.from_samples(samples, "INTEGER", dqim.energies(samples))

    def sample_continuous(
        self, terms: Any, sum_constraint: float = 1, num_reads: int = 1, seed: int | None = None
    ) -> dimod.SampleSet:
        """Uniformly random points of the simplex, also from a subclass."""
        model = continuous_model(terms, sum_constraint)
        shares = np.random.default_rng(seed).dirichlet(np.ones(len(model.variables)), num_reads)
        samples = sum_constraint * shares, model.variables
        return dimod.SampleSet.from_samples(samples, "REAL", model.energies(samples))

    def _finish(self, dqim: DQIM, points: Array) -> Array:
        return points


class GreedyChild(RandomChild):
    """Steepest descent in steps of one, without noise.

    The first read starts at the lower bounds, where no move is made, and the others at random.
    """

    def _finish(self, dqim: DQIM, points: Array) -> Array:
        linear, matrix, _, lower, upper, _ = dqim.to_arrays()
        hessian, size = (matrix + matrix.T).toarray(), len(linear)
        points[0], reads = lower, np.arange(len(points))
        slopes, curves = linear + points @ hessian, matrix.diagonal()
        while True:
            up = np.where(points < upper, curves + slopes, np.inf)
            costs = np.hstack([up, np.where(points > lower, curves - slopes, np.inf)])
            best = costs.argmin(axis=1)
            steps = np.where(best < size, 1, -1) * (costs[reads, best] < -1e-9)
            if not steps.any():
                return points
            points[reads, best % size] += steps
            slopes += steps[:, None] * hessian[best % size]
