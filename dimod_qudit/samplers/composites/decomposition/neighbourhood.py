"""The moves around one point, through the ejection-chain engine."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.decomposition.kernels import drawing, interactions
from dimod_qudit.samplers.composites.decomposition.kernels.move_sets import MoveSet
from dimod_qudit.search.engine import tables

# Bounds on a round's local work, whatever the size of the model.
_FIRST_STEPS, _TERMS_READ, _MOST_ENTRIES = 2500, 500_000, 100_000
_REPEATS, _ENOUGH = 3, 300
_LONGEST_CHAIN, _LARGEST_CLUSTER = 64, 16
# Each pass prices a broken row at so many typical steps of the objective, and tries so many
# variables for mending it. A low price lets a chain follow the objective further before it closes.
_PASSES = (8.0, 64), (0.5, 32), (2.0, 4)
# Moves stay where float64 holds every integer, even if the model gives no bound.
_FARTHEST = 2.0**53


class MoveNeighbourhood:
    """Draws and tests moves from a ``centre``. A set of moves is a matrix with one in each row.

    The program has no spins. A hard row that the centre misses may not get worse.

    Attributes:
        gradient: The objective's at the centre, with the bias.
        activity, floor, ceiling: Each row's left side at the centre, and the range that it keeps.
        has_prices: Whether any row is soft.
    """

    def __init__(self, program: Program) -> None:
        self.program, rows = program, program.rows
        self.lower, self.upper = np.clip([program.lower, program.upper], -_FARTHEST, _FARTHEST)
        boxed = replace(program, lower=self.lower, upper=self.upper)
        self._model, self._state = tables.build(boxed, _LONGEST_CHAIN)
        self._rows = self._state.rows.copy()
        self._blank = self._state._replace(x=0 * self.lower, gradient=0 * self.lower)
        self.has_prices = not rows.hard.all()

    def move_to(self, centre: Array, bias: Array, rng: np.random.Generator) -> None:
        """Look from this point, with ``bias`` added to the objective's linear terms."""
        state, rows = self._state, self._state.rows
        state.x[:], rows[:], state.random[0] = centre, self._rows, rng.integers(2**63)
        drawing.centre(self._model, state)
        state.gradient[:] += bias
        self.centre, self.rng, self.gradient = centre, rng, state.gradient
        self.activity, self.floor, self.ceiling = (
            rows["activity"].copy(),
            rows["lower"],
            rows["upper"],
        )
        missed = np.flatnonzero(rows["hard"] & (rows["miss"] > 0))
        self.floor[missed] = np.minimum(self.floor[missed], self.activity[missed])
        self.ceiling[missed] = np.maximum(self.ceiling[missed], self.activity[missed])
        rows["miss"][missed] = state.totals["violated"] = 0

    def release(self, rows: Array) -> None:
        """Let the moves ignore these rows, which hold, until the next :meth:`move_to`."""
        self.floor[rows], self.ceiling[rows] = -np.inf, np.inf

    def draw(self) -> tuple[sp.csr_array, Array, Array]:
        """Moves that break no row, some of them equal; their most repeats; their square terms."""
        model, state, size = self._model, self._state, len(self.centre)
        room = np.r_[self.upper - self.centre, self.centre - self.lower]
        typical = float(np.abs(self.gradient).mean() if size else 0) or 1.0
        is_plain = not len(state.rows) and room.max(initial=0) <= 1
        starts = np.zeros((len(_PASSES) + 1) * _FIRST_STEPS + _ENOUGH + 1, np.int64)
        moves = MoveSet(starts, np.empty(_MOST_ENTRIES, np.uint32), np.empty(_MOST_ENTRIES))
        facts, count, weights = np.empty((len(starts), 2)), 0, state.rows["weight"].copy()

        def add(count: int, price: float, partners: int) -> int:
            state.rows["weight"] = np.where(state.rows["hard"], price * typical / 4, 1) * weights
            firsts = self._first_steps(room)
            return drawing.draw(model, state, *firsts, partners, _TERMS_READ, moves, facts, count)

        for done, settings in enumerate(_PASSES[:1] if is_plain else _PASSES * _REPEATS):
            # Where few chains close within the work of a pass, a job would go half empty.
            if done >= len(_PASSES) and (count >= _ENOUGH or state.totals["work"] < _TERMS_READ):
                break
            count = add(count, *settings)
        with self._tight_rows_held() as is_any:
            count = add(count, *_PASSES[0]) if is_any else count
        state.rows["weight"] = weights
        end, shape = starts[count], (count, size)
        drawn = sp.csr_array(
            (moves.amounts[:end], moves.variables[:end], starts[: count + 1]), shape
        )
        drawn.sort_indices()
        return drawn, facts[:count, 0], facts[:count, 1]

    @contextmanager
    def _tight_rows_held(self) -> Iterator[bool]:
        """As equalities, so that a chain also takes up the slack that it frees."""
        sides, rows = (self.floor.copy(), self.ceiling.copy()), self._state.rows
        slack = np.minimum(self.activity - self.floor, self.ceiling - self.activity)
        held = np.flatnonzero(rows["hard"] & (slack <= 1e-9) & (self.floor < self.ceiling))
        self.floor[held] = self.ceiling[held] = self.activity[held]
        yield len(held) > 0
        self.floor[:], self.ceiling[:] = sides

    def _first_steps(self, room: Array) -> tuple[Array, Array]:
        """Every variable in either direction, in an order that favours the steps downhill."""
        rng, size, ways = self.rng, len(self.centre), np.flatnonzero(room > 1e-9)
        slopes = np.r_[self.gradient, -self.gradient][ways]
        noise = rng.normal(0, (slopes.std() if len(ways) else 0) or 1.0, len(ways))
        picked = ways[np.argsort(slopes + noise)]
        wide = picked[room[picked] > 1]
        # A wide variable tries steps of several sizes.
        picked = np.r_[picked, np.tile(wide, 3)][:_FIRST_STEPS]
        firsts = picked % max(size, 1)
        is_real = self.program.is_real[firsts]
        # A vast range says nothing about a useful step, so the value itself sets the scale.
        longest = np.minimum(room[picked], 4 * np.abs(self.centre[firsts]) + 1024)
        shortest = np.where(is_real, longest / 100, 1)
        steps = shortest * spread_up_to(longest / shortest, rng)
        steps = np.where(is_real, np.minimum(steps, longest), np.rint(steps))
        return firsts, np.where(picked < size, steps, -steps)

    def clusters(
        self, moves: sp.csr_array, costs: Array, seeds: Array
    ) -> tuple[sp.csr_array, Array]:
        """Which moves belong to each cluster that grows from one of the seeds, and its cost."""
        members, totals = np.empty((len(seeds), _LARGEST_CLUSTER), np.int64), np.empty(len(seeds))
        members[:, 0] = seeds
        arguments = MoveSet.of(moves), costs, self.couplings(moves), np.empty(len(costs))
        drawing.grow(self._model, self._state, *arguments, members, totals)
        members, totals = members[totals < np.inf], totals[totals < np.inf]
        is_member = members >= 0
        parts = np.ones(is_member.sum()), members[is_member], np.r_[0, is_member.sum(1).cumsum()]
        return sp.csr_array(parts, (len(totals), len(costs))), totals

    def couplings(self, moves: sp.csr_array) -> Array:
        """What the objective adds for each pair of moves; infinity if they pass a bound."""
        i, couplings = moves.indices, np.empty((moves.shape[0],) * 2)
        room = np.abs(np.where(moves.data > 0, self.upper[i], self.lower[i]) - self.centre[i])
        interactions.couple(self._model, self._blank, MoveSet.of(moves), room, couplings)
        return couplings

    def prices(self, moves: sp.csr_array) -> Array:
        """What the soft rows charge for each move."""
        prices = np.zeros(moves.shape[0])
        if self.has_prices:
            interactions.try_pairs(
                self._model, self._state, MoveSet.of(moves), prices, np.empty((0, 0))
            )
        return prices

    def pairs(self, moves: sp.csr_array) -> tuple[Array, Array]:
        """Symmetric matrices: which pairs conflict, and what the others cost as a pair."""
        rows, couplings = self.program.rows, self.couplings(moves)
        prices, alone = np.where(couplings < np.inf, 0.0, np.inf), np.zeros(len(couplings))
        if len(rows):
            interactions.try_pairs(self._model, self._state, MoveSet.of(moves), alone, prices)
        prices = np.tril(prices - alone, -1)
        if not rows.squared[~rows.hard].all():
            # One move makes up for another once, but a sum over pairs would count it each time.
            prices = np.maximum(prices, 0)
        couplings += prices + prices.T
        return couplings == np.inf, np.where(couplings < np.inf, couplings, 0)

    def competition(self, moves: sp.csr_array) -> Array:
        """From 0 to 1, how much of a slack each pair of moves competes for.

        Three moves can overfill a row or pass a bound that any two of them fit in.
        """
        rows, now = self.program.rows, np.r_[self.activity, self.centre]
        slacks = np.array(
            [np.r_[self.ceiling, self.upper] - now, now - np.r_[self.floor, self.lower]]
        )
        slacks[slacks <= 1e-9] = np.inf
        steps = np.r_[self._state.scales["stride"], np.ones(len(self.centre))]
        slacks[slacks == steps] = np.inf
        if not np.isfinite(slacks).any():
            return np.zeros((moves.shape[0],) * 2)
        terms, (u, v) = moves, rows.pairs.T
        if len(u):
            products = moves[:, u].multiply(self.centre[v]) + moves[:, v].multiply(self.centre[u])
            terms = sp.hstack([moves, products], "csr")
        loads = sp.csr_array(sp.hstack([sp.csr_array((rows.matrix @ terms.T).T), moves], "csr"))
        places = loads.indices + len(now) * (loads.data < 0)
        shares = np.abs(loads.data) / slacks.ravel()[places]
        shares[shares > 0.5] = 0  # these show as conflicts
        shares *= np.bincount(places, shares)[places] > 1
        roots = sp.csr_array((np.sqrt(shares), places, loads.indptr), (loads.shape[0], slacks.size))
        roots.eliminate_zeros()
        return np.minimum((roots @ roots.T).toarray(), 1)

    def without_conflicts(self, moves: sp.csr_array, digits: Array) -> Array:
        """The samples, with moves left out at random until no row or bound is broken."""
        digits, made = np.array(digits, float, order="C"), np.zeros(digits.shape[1], np.int64)
        interactions.drop_conflicts(self._model, self._state, MoveSet.of(moves), digits, made)
        return digits


def spread_up_to(most: Array, rng: np.random.Generator) -> Array:
    """Log-uniform numbers from 1 to ``most``, with extra weight on both ends."""
    return most ** rng.uniform(-0.5, 1.2, len(most)).clip(0, 1)
