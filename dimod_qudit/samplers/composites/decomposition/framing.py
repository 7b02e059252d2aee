"""An offer of moves as a model, with coefficients that the child resolves."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood
from dimod_qudit.samplers.composites.decomposition.offer import Offer
from dimod_qudit.samplers.composites.decomposition.reorderings import Reorderings
from dimod_qudit.samplers.composites.decomposition.styles import Tuning
from dimod_qudit.samplers.composites.rounds import Frame


def frame_function(
    offer: Offer,
    around: MoveNeighbourhood | Reorderings,
    budgets: Budgets | None,
    tuning: Tuning,
    bonus: Array,
    resolution: float,
) -> tuple[Quadratic, Array]:
    """The change in energy as a function of the digits, and which pairs of moves conflict.

    Each step of a move is cheaper by its ``bonus``.
    """
    spans, costs = offer.spans, offer.costs()
    moves = offer.scaled(spans)  # couplings are between whole spans until the end
    conflicts, couplings = around.pairs(moves)
    typical = _typical_cost(costs - bonus, couplings)

    slopes, curves = offer.slopes - bonus, offer.curves
    temptation = tuning.stiffness * _temptation(costs - bonus, couplings, conflicts, typical)
    if budgets is not None:
        strength = tuning.budget_weight * (np.abs(costs).mean() or typical)
        gradient, bends = budgets.penalty(moves, strength)
        slopes, curves = slopes + gradient / spans, curves + bends.diagonal() / (2 * spans**2)
        couplings, temptation = couplings + bends, temptation + strength
    competition = min(tuning.budget_weight, 1) * around.competition(moves)
    weights = np.maximum(conflicts, competition) * np.sqrt(np.outer(temptation, temptation))
    weights /= np.minimum.outer(spans, spans)
    pairs = np.tril(couplings / np.outer(spans, spans) + weights, -1)
    slopes, curves = np.where(spans == 1, slopes + curves, slopes), np.where(spans == 1, 0, curves)

    if budgets is None:
        # A cost far above anything that could be gained says no more than a smaller one.
        cap = 1.5 * spans.max() * max(-slopes.min(), -pairs.min(), typical, weights.max())
        slopes, pairs = np.minimum(slopes, 2 * cap), np.minimum(pairs, cap)
    return _rounded(slopes, pairs + np.diag(curves), resolution, around.rng), conflicts


def side_by_side(frames: list[Frame]) -> Frame:
    """One frame for the digits of all, with no term between them. It has the first one's corner."""
    linear = np.concatenate([frame.function.linear for frame in frames])
    matrix = sp.csr_array(sp.block_diag([frame.function.matrix for frame in frames], "csr"))
    expansion = sp.csr_array(sp.hstack([frame.expansion for frame in frames], "csr"))
    levels = np.concatenate([frame.levels for frame in frames])
    return Frame(Quadratic(linear, matrix), levels, frames[0].corner, expansion)


def part_of(frame: Frame, digits: slice, corner: Array) -> Frame:
    """One of the frames that are side by side."""
    linear, matrix, _ = frame.function
    function = Quadratic(linear[digits], matrix[digits, digits])
    jobs = None if frame.jobs is None else frame.jobs[digits]
    return Frame(function, frame.levels[digits], corner, frame.expansion[:, digits], jobs)


def share_out(function: Quadratic, levels: Array, parts: list[Array]) -> Array | None:
    """The job of each digit, if there are several. Each job gets digits of its part's levels.

    No job sees the terms that join it to another, so each grows along the strongest ones.
    """
    if len(parts) == 1:
        return None
    ties, jobs = abs(function.matrix + function.matrix.T).toarray(), np.full(len(levels), -1)
    for job, part in enumerate(parts):
        pull, wanted = -1e-9 * np.arange(len(levels)), np.bincount(part, minlength=levels.max() + 1)
        for _ in part:
            k = np.where((jobs < 0) & (wanted[levels] > 0), pull, -np.inf).argmax()
            jobs[k], pull = job, pull + ties[k]
            wanted[levels[k]] -= 1
    return jobs


def _typical_cost(costs: Array, couplings: Array) -> float:
    """The median size of a cost, if possible among the moves that can pay at all."""
    can_pay = costs + np.minimum(couplings, 0).sum(axis=1) < 0
    for sizes in costs[can_pay], costs, couplings:
        if sizes.any():
            return float(np.median(np.abs(sizes[sizes != 0])))
    return 1.0


def _temptation(costs: Array, couplings: Array, conflicts: Array, typical: float) -> Array:
    """What each move might gain in a sample, which the weight of its conflicts must outweigh.

    A bound that always held would take most of the child's precision, so this is an estimate: the
    larger of the gain from a few helpful moves, and that from one of each set of rivals.
    """
    helped = np.sqrt((np.minimum(couplings, 0) ** 2).sum(axis=1)) - costs
    crowd = -couplings @ (1 / (1 + conflicts.sum(axis=1)))
    return np.maximum(1.2 * np.maximum(helped, 0) + 0.3 * typical, 1.3 * crowd)


def _rounded(
    slopes: Array, matrix: Array, resolution: float, rng: np.random.Generator
) -> Quadratic:
    """Whole numbers up to ``resolution``. A move that is free is tipped either way at random."""
    unit = (max(np.abs(slopes).max(), np.abs(matrix).max()) or 1.0) / resolution
    least = np.where(slopes, np.sign(slopes), rng.choice([-1.0, 1.0], len(slopes)))
    linear = np.where(np.abs(slopes) < unit, least, np.rint(slopes / unit))
    return Quadratic(linear, sp.csr_array(np.rint(matrix / unit)))
