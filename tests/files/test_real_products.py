"""Continuous variables in quadratic terms, which dimod allows only behind a switch."""

import dimod
import pytest

from dimod_qudit.model.bridge import real_interactions
from tests.files.samples import LP, MPS, describe, domains, polynomial, sample_cqm, saved


@pytest.mark.parametrize("setting", [False, True])
def test_they_are_read_and_the_switch_stays_as_it_was(read, monkeypatch, setting):
    monkeypatch.setattr(dimod, "REAL_INTERACTIONS", setting)
    cqm = read(LP.replace("General\n café\n", "")).cqm
    assert domains(cqm)["café"] == ("REAL", -2, 5)
    assert polynomial(cqm.objective) == polynomial(sample_cqm().objective)
    continuous = "".join(line for line in MPS.splitlines(True) if "MARKER" not in line)
    for content, name in (continuous, "model.mps"), (saved(cqm), "model.cqm"):
        other = read(content, name).cqm
        assert describe(other) == describe(cqm)
        other.objective.add_quadratic("café", "café", 1)
    assert dimod.REAL_INTERACTIONS is setting


def test_a_variable_in_a_product_is_no_range_slack(read):
    text = "Minimize\n [ 2 Rgr ^ 2 ] / 2\nSubject To\n r: x + Rgr = 4\nBounds\n Rgr <= 3\nEnd"
    assert set(read(text).cqm.variables) == {"x", "Rgr"}


def test_blocks_may_end_in_any_order():
    first, second = real_interactions(), real_interactions()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert dimod.REAL_INTERACTIONS
    second.__exit__(None, None, None)
    assert not dimod.REAL_INTERACTIONS
