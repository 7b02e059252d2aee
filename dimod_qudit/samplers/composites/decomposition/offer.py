"""The moves that a round offers: their strides, their levels, and which of them fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, row_of_entries, sum_by
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets
from dimod_qudit.samplers.composites.decomposition.kernel import choice
from dimod_qudit.samplers.composites.decomposition.neighbourhood import Neighbourhood, spread_up_to
from dimod_qudit.samplers.composites.decomposition.tables import Columns

# In units of the spread of the cheapest moves' costs.
_JITTER, _CROWDING = 0.3, 0.1


class Offer(NamedTuple):
    """Moves that can each be made 0 to ``spans`` times, ``t`` costing ``slopes t + curves t²``."""

    moves: sp.csr_array
    spans: Array
    slopes: Array
    curves: Array

    @classmethod
    def drawn(cls, around: Neighbourhood, hessian: Columns, budgets: Budgets | None) -> Offer:
        """Distinct moves at their full reach, with the budgets' charges in their slopes."""
        moves, reach = around.draw()
        slopes = moves @ around.gradient
        offer = cls(moves, reach, slopes, np.empty(len(reach)))._distinct(around.rng, 1.0)
        choice.curve(hessian, Columns.of(offer.moves), np.zeros(moves.shape[1]), offer.curves)
        if budgets is None or not len(reach):
            return offer
        costs = offer.slopes + offer.curves + around.prices(offer.moves)
        return offer._replace(slopes=offer.slopes + budgets.price(offer.moves, costs))

    def one_per_line(self, rng: np.random.Generator) -> Offer:
        """Of parallel moves that curve upwards, the shortest, since levels will give the rest."""
        widths = self.widths()
        lines = (self.moves @ rng.random(self.moves.shape[1]) / widths).round(12)
        order, is_kept = np.argsort(widths, kind="stable"), self.curves <= 0
        is_kept[order[np.unique(lines[order], return_index=True)[1]]] = True
        return self.take(np.flatnonzero(is_kept))

    def sized(self, around: Neighbourhood, levels: int, trust: float) -> Offer:
        """Each move scaled to the range in which it may pay, with the soft rows' prices.

        A move gets more than two levels only if a stop on the way may be best: where the
        objective curves upwards and has its minimum within reach.
        """
        _, reach, slopes, curves = self
        with np.errstate(all="ignore"):
            end = np.where(slopes + curves * reach < 0, reach, 1)
            length = np.rint(np.where(curves > 0, -slopes / (2 * curves), end).clip(1, reach))
        gains = -length * (slopes + curves * length)
        stops = (curves > 0) & (length < reach)
        if (stops & (gains > 0)).any():
            # Other moves shift the best stop, so even a move that does not pay alone gets a range.
            typical = np.median(gains[stops & (gains > 0)]) * 2 * (levels - 1)
            wide = np.sqrt(typical / np.where(stops, curves, np.inf))
            length = np.rint(np.maximum(length, wide).clip(1, reach))
        if around.rules.weight.any():  # prices have kinks, so all scales are tried
            tried = np.rint(spread_up_to(reach, around.rng))
            length = np.minimum(tried, np.where(slopes < 0, length, reach))
        if trust < 0.7:
            widths = self.widths()
            best = np.argsort(length * (slopes + curves * length), kind="stable")[:200]
            radius = max(trust * np.quantile((widths * length)[best], 0.9), widths[best].min(), 2)
            length = np.minimum(length, radius // widths)
        spans = np.minimum(length, np.where(stops, levels - 1, 1))
        stride = length // np.maximum(spans, 1)
        offer = Offer(self.scaled(stride), spans, slopes * stride, curves * stride**2)
        offer = offer.take(np.flatnonzero(spans))
        offer = offer._distinct(around.rng, offer.spans)

        first, last = around.prices(offer.moves), around.prices(offer.moves, offer.spans)
        bend = (last / offer.spans - first) / np.maximum(offer.spans - 1, 1)
        return offer._replace(slopes=offer.slopes + first - bend, curves=offer.curves + bend)

    def without_overshoots(self) -> Offer:
        """Without the long moves that cost so much that they would set the round's scale."""
        costs, widths = self.costs(), self.widths()
        is_short = widths <= max(widths.min(), 2)
        scale = max(-costs.min(), np.median(np.abs(costs[is_short])))
        return self.take(np.flatnonzero(is_short | (costs <= 10 * scale)))

    def not_against(self, direction: Array) -> Offer:
        """Without the moves that largely undo a step in this direction, unless all do."""
        moves = self.moves
        is_back = moves.data * direction[moves.indices] < 0
        back = sum_by(row_of_entries(moves), is_back, len(self.spans))
        kept = np.flatnonzero(back <= 0.3 * np.diff(moves.indptr))
        return self.take(kept) if len(kept) else self

    def chosen(self, around: Neighbourhood, hessian: Columns, count: int, levels: int) -> Offer:
        """At most ``count`` moves with ``levels`` in all: cheap ones that help each other."""
        costs, moves, rng = self.costs(), self.scaled(self.spans), around.rng
        cheapest = np.sort(costs)[: 2 * count]
        spread = np.abs(cheapest - np.median(cheapest)).mean() or np.abs(costs).mean() or 1.0
        chosen = np.empty(min(count, len(costs)), np.int64)
        count = choice.choose(
            hessian,
            Columns.of(moves),
            around.room(moves),
            costs + spread * _JITTER * rng.standard_normal(len(costs)),
            self.spans.astype(np.int64) + 1,
            levels,
            float(spread * _CROWDING),
            rng.uniform(0, 2),
            np.zeros((2, moves.shape[1])),
            np.zeros(len(costs)),
            chosen,
        )
        return self.take(chosen[:count])

    def costs(self) -> Array:
        """The least cost of making each move at all."""
        with np.errstate(all="ignore"):
            vertex = np.where(self.curves > 0, np.rint(-self.slopes / (2 * self.curves)), 1)
        times = np.array([np.ones(len(vertex)), vertex.clip(1, self.spans), self.spans])
        return np.min(times * (self.slopes + times * self.curves), axis=0)

    def widths(self) -> Array:
        """Each move's largest change of a variable."""
        return np.maximum.reduceat(np.abs(self.moves.data), self.moves.indptr[:-1])

    def scaled(self, factors: Array) -> sp.csr_array:
        """Each move times its factor."""
        moves = self.moves
        data = moves.data * np.repeat(factors, np.diff(moves.indptr))
        return sp.csr_array((data, moves.indices, moves.indptr), moves.shape)

    def take(self, kept: Array) -> Offer:
        """The moves at these indices."""
        return Offer(*(part[kept] for part in self))

    def _distinct(self, rng: np.random.Generator, times: Array | float) -> Offer:
        signatures = times * (self.moves @ rng.random(self.moves.shape[1]))
        return self.take(np.unique(signatures, return_index=True)[1])
