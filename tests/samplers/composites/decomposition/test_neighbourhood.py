import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings

from dimod_qudit.model import bridge
from dimod_qudit.program import read
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood
from tests import strategies


@settings(max_examples=60)
@given(strategies.any_cqms())
def test_moves_and_their_pairs_are_judged_as_dimod_judges_them(cqm):
    every = strategies.evaluate(cqm).filter(lambda row: row.is_feasible)
    assume(len(every) > 1)
    program, grid = read(cqm).on_integers()
    samples = grid.integers(bridge.sample_columns(every, program.variables))
    penalties = every.record.energy - program.objective.energies(samples)
    price = dict(zip(map(tuple, samples), penalties, strict=True))
    centre = samples[len(samples) // 2]
    around = MoveNeighbourhood(program)
    around.move_to(centre, 0 * centre, np.random.default_rng(0))

    moves, reach, _ = around.draw()
    assert all(tuple(point) in price for point in centre + moves.toarray() * reach[:, None])
    moves = moves[np.unique(moves.toarray(), axis=0, return_index=True)[1]]
    steps = moves.toarray()
    alone = [price[tuple(centre + step)] - price[tuple(centre)] for step in steps]
    assert around.prices(moves) == pytest.approx(alone, abs=1e-9)
    conflicts, together = around.pairs(moves)
    for j, k in itertools.combinations(range(len(steps)), 2):
        both = price.get(tuple(centre + steps[j] + steps[k]))
        assert conflicts[j, k] == (both is None)
        if both is not None:
            expected = both - price[tuple(centre)] - alone[j] - alone[k]
            if not program.rows.squared[~program.rows.hard].all():
                expected = max(expected, 0)
            corners = centre + np.array([steps[j] + steps[k], steps[j], steps[k], 0 * centre])
            expected += program.objective.energies(corners) @ [1, -1, -1, 1]
            assert together[j, k] == pytest.approx(expected, abs=1e-9)
