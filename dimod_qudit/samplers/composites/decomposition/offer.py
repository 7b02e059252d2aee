"""The moves that a round offers: their strides, their levels, and which of them fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.budgets import Budgets
from dimod_qudit.samplers.composites.decomposition.neighbourhood import (
    MoveNeighbourhood,
    spread_up_to,
)

# In units of the spread of the cheapest moves' costs.
_JITTER, _CROWDING = 0.3, 0.1
# The shares of a coupling with a chosen move that count against a move, and for it.
_RIVALRY, _PULL = 0.5, 0.5
# Clusters are made of so many of the cheapest moves, with so many entries, from so many seeds.
_MEMBERS, _MEMBER_ENTRIES, _SEEDS = 700, 3000, 200


class Offer(NamedTuple):
    """Moves that can each be made 0 to ``spans`` times, ``t`` costing ``slopes t + curves t²``."""

    moves: sp.csr_array
    spans: Array
    slopes: Array
    curves: Array

    @classmethod
    def of(
        cls, around: MoveNeighbourhood, budgets: Budgets | None, levels: int, trust: float
    ) -> Offer:
        """All the moves that a round may choose from, with up to so many levels."""
        offer = cls.drawn(around, budgets)
        if not len(offer.spans):
            return offer
        if offer.spans.max() > 1:
            offer = offer.one_per_line(around.rng) if levels > 2 else offer
            offer = offer.sized(around, levels, trust)
        offer = offer.priced(around).without_overshoots()
        return offer.with_clusters(around) if budgets is None else offer

    @classmethod
    def drawn(cls, around: MoveNeighbourhood, budgets: Budgets | None) -> Offer:
        """Distinct moves at their full reach, with the budgets' charges in their slopes."""
        moves, reach, curves = around.draw()
        offer = cls(moves, reach, moves @ around.gradient, curves)._distinct(around.rng, 1.0)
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

    def sized(self, around: MoveNeighbourhood, levels: int, trust: float) -> Offer:
        """Each move scaled to the range in which it may pay.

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
        if around.has_prices:  # prices have kinks, so all scales are tried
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
        return offer._distinct(around.rng, offer.spans)

    def priced(self, around: MoveNeighbourhood) -> Offer:
        """With what the soft rows charge."""
        if not around.has_prices:
            return self
        first, last = around.prices(self.moves), around.prices(self.scaled(self.spans))
        bend = (last / self.spans - first) / np.maximum(self.spans - 1, 1)
        return self._replace(slopes=self.slopes + first - bend, curves=self.curves + bend)

    def without_overshoots(self) -> Offer:
        """Without the long moves that cost so much that they would set the round's scale."""
        costs, widths = self.costs(), self.widths()
        is_short = widths <= max(widths.min(), 2)
        scale = max(-costs.min(), np.median(np.abs(costs[is_short])))
        return self.take(np.flatnonzero(is_short | (costs <= 10 * scale)))

    def with_clusters(self, around: MoveNeighbourhood) -> Offer:
        """With sets of moves that do not pay alone and make each other cheaper, as single bits."""
        costs, rng = self.slopes + self.curves, around.rng
        order = rng.permutation(np.flatnonzero(costs >= 0))
        order = order[np.argsort(costs[order], kind="stable")][:_MEMBERS]
        order = order[np.diff(self.moves.indptr)[order].cumsum() <= _MEMBER_ENTRIES]
        if len(order) < 2:
            return self
        members, costs = self.moves[order], costs[order]
        seeds = np.argsort(np.arange(len(order)) * rng.random(len(order)))[:_SEEDS]
        sets, totals = around.clusters(members, costs, seeds)
        clusters = sp.csr_array(sets @ members)
        clusters.eliminate_zeros()
        if around.has_prices:
            totals += around.prices(clusters) - sets @ around.prices(members)
        ones = np.ones(len(totals))
        parts = zip(self[1:], (ones, totals, 0 * ones), strict=True)
        moves = sp.csr_array(sp.vstack([self.moves, clusters], "csr"))
        joined = Offer(moves, *(np.r_[own, new] for own, new in parts))
        kept = firsts_of(joined.spans * (moves @ rng.random(moves.shape[1])))
        return joined.take(kept[np.diff(moves.indptr)[kept] > 0])

    def ranked(self, around: MoveNeighbourhood, bonus: Array, count: int) -> Array:
        """The ``count`` most promising moves, best first: cheap ones that go well together.

        A move gains from those before it that make it cheaper, and loses by those that it crowds.
        """
        costs, rng = self.costs() - bonus, around.rng
        cheapest = np.sort(costs)[: 2 * count]
        spread = np.abs(cheapest - np.median(cheapest)).mean() or np.abs(costs).mean() or 1.0
        costs = costs + _JITTER * np.minimum(np.abs(costs), spread) * rng.uniform(-1, 1, len(costs))
        pool = np.argsort(costs, kind="stable")[: count + min(3 * count, 400)]
        if len(pool) <= count:
            return pool
        costs, offer = costs[pool], self.take(pool)
        couplings = around.couplings(offer.scaled(offer.spans))
        # A move that pays keeps its place before all those that do not.
        spoilt = np.clip(couplings, 0, np.abs(costs)) / np.where(costs < 0, -costs, np.inf)
        kept, changes = 1 - _RIVALRY * spoilt, _PULL * np.minimum(couplings, 0)
        changes = np.where(couplings == np.inf, _CROWDING * spread, changes) * (costs >= 0)
        chosen = np.empty(count, int)
        least = np.where(costs < 0, -np.inf, 0)
        for place in range(count):
            k = chosen[place] = costs.argmin()
            costs = np.maximum(costs * kept[k] + changes[k], least)
            least[k] = costs[k] = np.inf
        return pool[chosen]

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
        return self.take(firsts_of(times * (self.moves @ rng.random(self.moves.shape[1]))))


def firsts_of(signatures: Array) -> Array:
    """One place of each signature. Its last bits depend on the order of the sum."""
    return np.unique(signatures.view(np.int64) >> 12, return_index=True)[1]
