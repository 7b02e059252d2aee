"""The moves around one point, through the kernels."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.decomposition.kernel import chains, together
from dimod_qudit.samplers.composites.decomposition.tables import Columns, Rules, Table, Walk

# Bounds on a round's local work, whatever the size of the model.
_MOST_ATTEMPTS, _ATTEMPTS_PER_WAY, _TERMS_READ = 8000, 40, 12_000_000
_STEPS, _LONGEST_CHAIN, _MOST_ENTRIES = 10, 4096, 200_000


class Neighbourhood:
    """Draws and tests moves from ``centre``. A set of moves is a matrix with one in each row.

    Attributes:
        rules: Hard rows must hold. With ``keeps_soft``, no soft row may get worse either.
    """

    def __init__(
        self,
        program: Program,
        table: Table,
        centre: Array,
        keeps_soft: bool,
        rng: np.random.Generator,
    ) -> None:
        rows = self._rows = program.rows
        self.centre, self.rng, self._table = centre, rng, table
        self.activity = np.ascontiguousarray(rows.activities(centre[None])[0])
        self.gradient = program.objective.gradient(centre)
        self._walk = Walk.at(centre, self.activity, rng)

        is_kept = rows.hard | (keeps_soft & (rows.weight > 0))
        floor = np.where(self.activity < rows.lower - rows.tolerance, self.activity, rows.lower)
        ceiling = np.where(self.activity > rows.upper + rows.tolerance, self.activity, rows.upper)
        self.rules = Rules(
            np.where(is_kept, floor, -np.inf),
            np.where(is_kept, ceiling, np.inf),
            np.array(rows.tolerance),
            np.array(rows.lower),
            np.array(rows.upper),
            np.where(rows.hard, 0.0, rows.weight),
            np.array(rows.squared),
        )

    def draw(self) -> tuple[sp.csr_array, Array]:
        """Moves that break no row, some of them equal, and how often each can be repeated."""
        rules, activity = self.rules, self.activity
        is_tight = np.minimum(activity - rules.floor, rules.ceiling - activity) <= rules.tolerance
        if not (is_tight & (rules.floor < rules.ceiling)).any():
            return self._draw(rules, 1.0)
        # Some moves keep the tight inequalities tight, and so slide along the boundary.
        floor, ceiling = (np.where(is_tight, activity, side) for side in rules[:2])
        sliding = self._draw(rules._replace(floor=floor, ceiling=ceiling), 0.25)
        free = self._draw(rules, 0.75)
        return sp.csr_array(sp.vstack([free[0], sliding[0]])), np.r_[free[1], sliding[1]]

    def _draw(self, rules: Rules, share: float) -> tuple[sp.csr_array, Array]:
        firsts, deltas, lengths = self._first_steps(share**0.5)
        starts = np.zeros(len(firsts) + 1, np.int64)
        moves = Columns(starts, np.empty(_MOST_ENTRIES, np.int32), np.empty(_MOST_ENTRIES))
        reach, queue = np.empty(len(firsts)), np.empty(_LONGEST_CHAIN, np.int32)
        work = int(share * _TERMS_READ)
        count = chains.draw(
            self._table, rules, self._walk, firsts, deltas, lengths, work, queue, moves, reach
        )
        end, shape = starts[count], (count, len(self.centre))
        drawn = sp.csr_array((moves.value[:end], moves.indices[:end], starts[: count + 1]), shape)
        drawn.sort_indices()
        return drawn, reach[:count]

    def _first_steps(self, share: float) -> tuple[Array, Array, Array]:
        """Every variable in either direction in turn, and among them more that go downhill."""
        table, rng, size = self._table, self.rng, len(self.centre)
        room = np.r_[table.upper - self.centre, self.centre - table.lower]
        ways = np.flatnonzero(room > 1e-9)
        count = int(share * min(_MOST_ATTEMPTS, _ATTEMPTS_PER_WAY * len(ways)))
        picked = np.resize(rng.permutation(ways), count)
        descent = np.maximum(np.r_[-self.gradient, self.gradient][ways], 0)
        if descent.any():
            picked[3::4] = rng.choice(ways, count // 4, p=descent / descent.sum())
        firsts = picked % size
        unit = table.unit[firsts]
        # A vast range says nothing about a useful step, so the value itself sets the scale.
        longest = np.minimum(room[picked], 4 * np.abs(self.centre[firsts]) + 1024)
        shortest = np.where(unit, unit, longest / 100)
        steps = shortest * spread_up_to(longest / shortest, rng)
        steps = np.where(unit, np.rint(steps), np.minimum(steps, longest))
        # One chain in k may be k times as long, for moves that must push a whole schedule along.
        lengths = np.minimum(_STEPS / (1 - rng.random(count)), _LONGEST_CHAIN).astype(np.int64)
        return firsts, np.where(picked < size, steps, -steps), lengths

    def room(self, moves: sp.csr_array) -> Array:
        """For each entry of the moves, the distance to the bound that it heads for."""
        i, table = moves.indices, self._table
        return np.abs(np.where(moves.data > 0, table.upper[i], table.lower[i]) - self.centre[i])

    def prices(self, moves: sp.csr_array, times: Array | float = 1.0) -> Array:
        """What the soft rows charge for making each move ``times`` times."""
        prices = np.zeros(moves.shape[0])
        if self.rules.weight.any():
            arguments = Columns.of(moves), prices + times, prices
            together.price_each(self._table, self.rules, self._walk, *arguments)
        return prices

    def pairs(self, moves: sp.csr_array, times: Array) -> tuple[Array, Array]:
        """Symmetric matrices: which pairs conflict, and what the others are charged as a pair."""
        shape, alone = (len(times), len(times)), self.prices(moves, times)
        conflicts, prices = np.zeros(shape, bool), np.zeros(shape)
        together.try_pairs(
            self._table, self.rules, self._walk, Columns.of(moves), times, conflicts, prices
        )
        prices = np.tril(np.where(conflicts, 0, prices - alone), -1)
        if not self.rules.squared[self.rules.weight > 0].all():
            # One move makes up for another once, but a sum over pairs would count it each time.
            prices = np.maximum(prices, 0)
        return conflicts | conflicts.T, prices + prices.T

    def rivalry(self, moves: sp.csr_array) -> Array:
        """From 0 to 1, how much of a slack each pair of moves competes for.

        Three moves can overfill a row or pass a bound that any two of them fit in.
        """
        rules, table, (u, v) = self.rules, self._table, self._rows.pairs.T
        products = moves[:, u].multiply(self.centre[v]) + moves[:, v].multiply(self.centre[u])
        loads = sp.hstack([sp.hstack([moves, products]) @ self._rows.matrix.T, moves], "csr")
        is_seen = (rules.weight > 0) | np.isfinite(rules.floor) | np.isfinite(rules.ceiling)
        upper = np.r_[np.where(is_seen, rules.upper, np.inf), table.upper]
        lower = np.r_[np.where(is_seen, rules.lower, -np.inf), table.lower]
        now = np.r_[self.activity, self.centre]
        slacks = np.r_[upper - now, now - lower]
        slacks[slacks <= 1e-9] = np.inf
        shares = sp.csr_array(sp.hstack([loads, -loads], "csr").maximum(0).multiply(1 / slacks))
        shares.data[shares.data > 0.5] = 0  # these show as conflicts
        shares.data *= np.ravel(shares.sum(axis=0))[shares.indices] > 1
        shares.eliminate_zeros()
        roots = shares.sqrt()
        return np.minimum((roots @ roots.T).toarray(), 1)

    def without_conflicts(self, moves: sp.csr_array, digits: Array) -> Array:
        """The samples, with moves left out at random until no row or bound is broken."""
        digits, made = np.array(digits, float, order="C"), np.zeros(digits.shape[1], np.int64)
        together.drop_conflicts(
            self._table, self.rules, self._walk, Columns.of(moves), digits, made
        )
        return digits


def spread_up_to(most: Array, rng: np.random.Generator) -> Array:
    """Log-uniform numbers from 1 to ``most``, with extra weight on both ends."""
    return most ** rng.uniform(-0.5, 1.2, len(most)).clip(0, 1)
