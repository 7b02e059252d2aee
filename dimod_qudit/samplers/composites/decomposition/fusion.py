"""Fusion moves (Lempitsky et al., 2010): each bit switches one integer to a far value.

A polynomial's minima often lie in corners far apart, and no short move leads from one to another.
"""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.samplers.composites.decomposition.search import MoveSearch
from dimod_qudit.samplers.composites.rounds import Frame, RoundOutcome
from dimod_qudit.samplers.composites.rounds.search import MOST_SAMPLES

# Every pair of switches is scored on the model itself.
_SWITCHES = 24


class FusionSearch(MoveSearch):
    """The search of a polynomial: while it gains nothing, every other round is one of fusion."""

    _is_fusing = False

    def frame(self) -> Frame | None:
        incumbent, source, fusion = self._incumbent, self._source, None
        is_over = incumbent.energy <= self._floor or incumbent.fruitless >= self.patience()
        if incumbent.is_feasible and incumbent.fruitless % 2 and not is_over:
            wide = np.flatnonzero(
                ~source.is_real & (source.upper - source.lower > 1 + source.is_spin)
            )
            fusion = self._fusion(wide, np.random.default_rng([self._seed, self._round, 2]))
        self._is_fusing = fusion is not None
        return fusion or super().frame()

    def _fusion(self, wide: Array, rng: np.random.Generator) -> Frame | None:
        source, centre = self._source, self._incumbent.point
        chosen = rng.permutation(wide)[: min(_SWITCHES, self._capacity.variables)]
        at, reach = centre[chosen], 8 + 8 * np.abs(centre[chosen])
        ends = np.clip([at - reach, at + reach], source.lower[chosen], source.upper[chosen])
        down, up = np.abs(ends - at)
        steps = np.zeros((len(chosen), len(centre)))
        steps[np.arange(len(chosen)), chosen] = np.where(
            rng.random(len(at)) * (up + down) < up, up, -down
        )
        alone = self._changes(steps)
        steps, alone = steps[np.isfinite(alone)], alone[np.isfinite(alone)]
        u, v = np.tril_indices(len(steps), -1)
        pairs = self._changes(steps[u] + steps[v]) - alone[u] - alone[v]
        # A cost far above anything that could be gained says no more than a smaller one.
        cap = 2 * -np.r_[alone, pairs].min(initial=0)
        if not cap:
            return None
        linear, pairs = (
            np.rint(np.minimum(c / cap, 1) * self._capacity.resolution) for c in (alone, pairs)
        )
        function = Quadratic.from_terms(linear, u[pairs != 0], v[pairs != 0], pairs[pairs != 0], 0)
        return Frame(function, np.full(len(steps), 2), centre, sp.csr_array(steps.T))

    def _changes(self, steps: Array) -> Array:
        energies, is_feasible = self.score(self._incumbent.point + steps)
        return np.where(is_feasible, energies - self._incumbent.energy, np.inf)

    def learn(self, frame: Frame, digits: Array, counts: Array) -> RoundOutcome:
        if not self._is_fusing:
            return super().learn(frame, digits, counts)
        self._round += 1
        kept = np.argsort(frame.function.energies(digits), kind="stable")[:MOST_SAMPLES]
        points, facts = frame.points(digits[kept]), {"gain": 0.0, "violation": 0.0}
        if len(points) and (facts := self._keep_best(points))["gain"]:
            for walker in self._walkers:
                walker.walk.return_to(self._incumbent.point)
        return RoundOutcome(
            points, counts[kept], {**facts, "style": "fusion", "walks": 1, "dropped_share": 0.0}
        )

    def state(self) -> dict[str, object]:
        return {**super().state(), "is_fusing": self._is_fusing}

    def restore(self, state: dict[str, object]) -> None:
        super().restore(state)
        self._is_fusing = bool(state["is_fusing"])
