import dimod
import numpy as np
import pytest
from hypothesis import given

from dimod_qudit.search.workers.bits.elimination import Elimination
from tests.search.bit_models import bqms, energies, objective_of


@given(bqms())
def test_each_point_of_the_rest_has_the_energy_of_its_best_completion(bqm):
    elimination, every = Elimination(objective_of(bqm)), np.array(list(np.ndindex((2,) * len(bqm))))
    values = energies(bqm, every)
    for point in np.unique(every[:, elimination.kept], axis=0)[:8]:
        least = values[(every[:, elimination.kept] == point).all(axis=1)].min()
        expected = pytest.approx(least, abs=1e-12 * abs(values).max())
        assert elimination.objective.energies(point[None])[0] == expected
        assert energies(bqm, elimination.restore(point))[0] == expected


def test_a_long_ring_is_solved():
    size = 5001
    bqm = dimod.BQM({}, {(i, (i + 1) % size): 1 + i for i in range(size)}, 0, "SPIN")
    bqm.change_vartype("BINARY")
    elimination = Elimination(objective_of(bqm))
    assert not len(elimination.kept)
    assert energies(bqm, elimination.restore(np.empty(0)))[0] == 2 - size * (size + 1) / 2


def test_nothing_is_removed_after_the_deadline():
    objective = objective_of(dimod.BQM({}, {"ab": 1}, 0, "BINARY"))
    assert Elimination(objective, deadline=-np.inf).objective is objective
