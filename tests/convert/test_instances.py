"""Published models, converted both ways."""

import warnings

import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from dimod_qudit.exceptions import PrecisionWarning
from dimod_qudit.files import read_model
from dimod_qudit.samplers import IntegerAnnealingSampler

# Their rows have too many digits, or their penalties are too large, for float64.
MAY_BE_INEXACT = ("smallinv", "QPLIB_1976", "ball_mk2_10", "nvs17")


@pytest.mark.slow
def test_every_file_converts_and_keeps_the_energy_of_a_feasible_point(shared):
    paths = sorted((shared / "instances").glob("*.lp"))
    assert len(paths) == 30
    for path in paths:
        cqm = read_model(path)
        found = IntegerAnnealingSampler().sample_cqm(cqm, num_reads=2, num_sweeps=500, seed=0)
        point = found.filter(lambda row: row.is_feasible).first.sample
        for converter in cqm_to_quio, cqm_to_qubo:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                model, invert = converter(cqm)
            assert [w.category for w in caught] == [PrecisionWarning] * (not invert.is_exact)
            if not invert.is_exact:
                assert path.name.startswith(MAY_BE_INEXACT)
                continue
            digits, energy = invert.encode(point), cqm.objective.energy(point)
            assert invert(digits) == point, path.name
            assert model.energy(digits) == pytest.approx(energy, rel=1e-6, abs=1e-6), path.name
