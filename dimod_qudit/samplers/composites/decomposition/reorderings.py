"""The moves of a schedule: changes to the order in which its times are placed.

A move is the shift of each time's position, and a sample adds up its moves' shifts. The times and
the bits then follow from the order, as REAL variables follow from the integers.
"""

import heapq

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.decomposition.offer import Offer, firsts_of
from dimod_qudit.search.engine.tables import build, own_copy
from dimod_qudit.search.workers.scheduling.kernel import try_orders
from dimod_qudit.search.workers.scheduling.structure import Lists, Sequencing

# Bounds on a round's local work.
_TERMS_READ, _FEWEST_DRAWS, _MOST_DRAWS, _MOST_MOVES = 10**7, 100, 2000, 48
# Most changes leave a makespan as it is, so the mean of the times breaks the ties.
_TIE_WEIGHT = 0.3
_CHANGES = 1, 1, 2, 3


class Reorderings:
    """Draws and tests reorderings from a ``centre``, as :class:`Neighbourhood` does its moves.

    Attributes:
        corner: The position of each time in the centre's order.
        is_complete: Whether the model is a schedule and nothing else.
    """

    def __init__(self, program: Program, schedule: tuple[Sequencing, Lists]) -> None:
        self._program, self._tables, self._lists = program, schedule[0], own_copy(schedule[1])
        self._state, self._times = build(program)[1], self._tables.times
        self._ties = _TIE_WEIGHT * self._times["cost"].sum() / len(self._times)
        self._lists.releases[:] = self._times["lower"]
        self._lists.outcome["keeps_order"] = self._tables.is_permutation
        self.is_complete = self._tables.is_regular and len(self._tables.side.rows) == 1

    def move_to(self, centre: Array, rng: np.random.Generator) -> None:
        """Look from this point."""
        state, chains = self._state, self._times["chain"]
        self.rng, state.random[0], state.x[:], state.best[:] = (
            rng,
            rng.integers(2**63),
            centre,
            centre,
        )
        self._values = centre[self._times["variable"]]
        self._energy = self._program.score(centre[None])[0][0] - self._program.objective.offset
        keys = self._values + self._times["origin"]
        if self._tables.is_permutation:  # each chain stays in one piece
            begins = np.full(chains.max() + 1, np.inf)
            np.minimum.at(begins, chains, keys)
            keys = np.argsort(np.argsort(begins))[chains]
        self._lists.order[:] = self._order(keys)
        self.corner = np.argsort(self._lists.order).astype(float)

    def offer(self) -> tuple[Offer, Array]:
        """The cheapest of many random reorderings, and the bonus of each for breaking ties."""
        terms = len(self._tables.gaps) + len(self._tables.side.terms)
        count = np.clip(_TERMS_READ // terms, _FEWEST_DRAWS, _MOST_DRAWS)
        orders = np.tile(self._lists.order, (count, 1))
        costs, values, _ = self._placed(orders, np.resize(_CHANGES, count))
        kept = np.flatnonzero((values != self._values).any(axis=1) & (costs < np.inf))
        kept = kept[(orders[kept] != self._lists.order).any(axis=1)]
        kept = kept[firsts_of(values[kept] @ self.rng.random(values.shape[1]))]
        kept = kept[np.argsort(costs[kept], kind="stable")[:_MOST_MOVES]]
        moves, ones = sp.csr_array(np.argsort(orders[kept]) - self.corner), np.ones(len(kept))
        bonus = self._ties * (self._values - values[kept]).sum(axis=1)
        return Offer(moves, ones, costs[kept] + bonus, 0 * ones), bonus

    def pairs(self, moves: sp.csr_array) -> tuple[Array, Array]:
        """Symmetric matrices: which pairs conflict, and what the others cost as a pair."""
        shifts, (j, k) = moves.toarray(), np.tril_indices(moves.shape[0], -1)
        alone, couplings = self._cost_of(shifts), np.zeros((len(shifts),) * 2)
        # One move hides another's cost once, but a sum over pairs would count it each time.
        extra = np.maximum(self._cost_of(shifts[j] + shifts[k]) - alone[j] - alone[k], 0)
        couplings[j, k] = couplings[k, j] = extra
        return couplings == np.inf, np.where(couplings < np.inf, couplings, 0)

    def competition(self, moves: sp.csr_array) -> Array:
        """None: all that two reorderings do to each other shows in :meth:`pairs`."""
        return np.zeros((moves.shape[0],) * 2)

    def without_conflicts(self, moves: sp.csr_array, digits: Array) -> Array:
        """The samples, with moves left out at random until no row or bound is broken."""
        digits = digits.astype(float)
        while (is_broken := digits.any(axis=1) & (self._cost_of(digits @ moves) == np.inf)).any():
            last = (digits * (1 + self.rng.random(digits.shape))).argmax(axis=1)
            digits[is_broken, last[is_broken]] = 0
        return digits

    def points(self, moves: sp.csr_array, digits: Array) -> Array:
        """The point of each sample."""
        return self._placed(self._orders(digits @ moves), size=len(self._state.best))[2]

    def _orders(self, shifts: Array) -> Array:
        order = self._lists.order
        return order[np.argsort((self.corner + shifts)[:, order], kind="stable")]

    def _cost_of(self, shifts: Array) -> Array:
        return self._placed(self._orders(shifts))[0]

    def _placed(self, orders: Array, changes: Array | None = None, size: int = 0) -> list[Array]:
        """Each order's rise in cost with the ties, its times and, given their size, its points.

        The rise is infinite if a row or a bound is broken.
        """
        count, orders = len(orders), np.ascontiguousarray(orders)
        changes = np.zeros(count, np.int64) if changes is None else changes.astype(np.int64)
        values, costs = np.empty(orders.shape), np.empty(count)
        points = np.empty((count if size else 0, size))
        try_orders(self._tables, self._lists, self._state, changes, orders, values, costs, points)
        fits = np.isfinite(costs) & (values <= self._times["upper"]).all(axis=1)
        if self._tables.is_permutation:
            chains = self._times["chain"]
            pieces = np.count_nonzero(np.diff(chains[self._lists.order]))
            fits &= np.count_nonzero(np.diff(chains[orders]), axis=1) <= pieces
        costs[~fits] = np.inf
        costs[fits] += self._ties * (values[fits] - self._values).sum(axis=1) - self._energy
        return [costs, values, points]

    def _order(self, keys: Array) -> list[int]:
        """By these keys, as far as the precedences allow."""
        starts, arcs = self._tables.arc_starts, self._tables.arcs
        waits = np.bincount(arcs["other"][~arcs["is_before"]], minlength=len(keys))
        ready, order = sorted((keys[i], i) for i in np.flatnonzero(waits == 0).tolist()), []
        while ready:
            order.append(i := heapq.heappop(ready)[1])
            own = arcs[starts[i] : starts[i + 1]]
            for j in own["other"][~own["is_before"]].tolist():
                waits[j] -= 1
                if not waits[j]:
                    heapq.heappush(ready, (keys[j], j))
        return order
