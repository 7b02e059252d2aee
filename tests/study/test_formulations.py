import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.convert import QUBO_ENCODINGS, QUIO_ENCODINGS

pytest.importorskip("pandas")


@pytest.fixture
def cqm():
    """Two items from 0 to 7, and a slack from 0 to 30."""
    return dq.generators.quadratic_knapsack(2, 7, weights=[2, 3], capacity=30, seed=0)


def test_every_encoding_gets_a_row(cqm):
    table = dq.study.compare_formulations(cqm).set_index("encoding")
    assert list(table.index) == [*QUIO_ENCODINGS, "planned", *QUBO_ENCODINGS]
    counts = table[["form", "variables", "levels"]]
    assert counts.loc["native"].tolist() == ["QUIO", 3, 8 + 8 + 31]
    assert counts.loc["binary"].tolist() == ["QUBO", 3 + 3 + 5, 22]
    assert counts.loc["unary"].tolist() == ["QUBO", 7 + 7 + 30, 88]
    assert table.loc["binary", "interactions"] == dq.cqm_to_qubo(cqm)[0].num_interactions
    assert table["exact"].all()
    assert table["refused"].isna().all()


def test_fitting_is_judged_for_the_given_device(cqm):
    device = dq.Device("small", total_levels=30)
    table = dq.study.compare_formulations(cqm, ["native", "planned"], device=device)
    assert table["fits"].tolist() == [False, True]


def test_a_refused_encoding_keeps_its_row_and_says_why(cqm):
    table = dq.study.compare_formulations(cqm, ["binary", "unary"], max_terms=100)
    assert table["variables"].isna().tolist() == [False, True]
    assert table["variables"].dtype == "Int64"
    assert "max_terms" in table["refused"][1]


def test_options_reach_the_converter_and_the_condition_number_is_optional(cqm):
    table = dq.study.compare_formulations(
        cqm, "native", lagrange_multiplier=0.5, condition_number=True
    )
    assert table["exact"].tolist() == [False]
    assert table["condition_number"][0] == dq.metrics.condition_number(dq.cqm_to_quio(cqm, 0.5)[0])
    assert "condition_number" not in dq.study.compare_formulations(cqm, "native")


def test_bad_input_is_named(cqm):
    with pytest.raises(TypeError, match="cqm must be"):
        dq.study.compare_formulations(dimod.BQM("SPIN"))
    with pytest.raises(ValueError, match="'grey'"):
        dq.study.compare_formulations(cqm, ["grey"])
