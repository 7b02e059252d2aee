"""Damaged text is refused or read, and sound random models are read as they were written."""

import re
import warnings

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files import read_problem, source
from tests.files.samples import LP, MPS, QPLIB, describe, polynomial, sample_cqm

TEXTS = {"lp": LP, "mps": MPS, "qplib": QPLIB}
PIECES = [
    *"\n \t+-*^/:[]()<>=,$\\.",
    *("", "0", "2", "1e999", "nan", "inf", "free", "b", "cap", "End", "\nst\n", "\nBounds\n"),
    *("\nRANGES\n", "\nOBJNAME\n", "\nQMATRIX\n", "\nQCMATRIX cap\n", "FR", "N", "'MARKER'"),
]


@pytest.mark.parametrize("extension", TEXTS)
@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 999), st.sampled_from(PIECES)), min_size=1, max_size=4))
def test_damaged_text_gives_a_finite_model_or_a_refusal(tmp_path_factory, extension, edits):
    pieces = re.findall(r"\s+|\S+", TEXTS[extension])
    for position, piece in edits:
        pieces[position % len(pieces)] = piece
    path = tmp_path_factory.getbasetemp() / f"damaged.{extension}"
    path.write_text("".join(pieces), encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            cqm, _ = read_problem(path)
    except FileFormatError as error:
        assert path.name in str(error)
    else:
        for expression in (cqm.objective, *(row.lhs for row in cqm.constraints.values())):
            assert np.isfinite(list(polynomial(expression).values())).all()


@pytest.mark.parametrize("extension", ["lp", "mps"])
@pytest.mark.parametrize("seed", range(15))
def test_random_models_come_back_as_highs_wrote_them(tmp_path, extension, seed):
    rng, highs = np.random.default_rng(seed), highspy.Highs()
    highs.silent()

    def limits():
        low, high = np.sort(rng.integers(-9, 10, 2)).tolist()
        return [(low, high), (-np.inf, high), (low, np.inf), (low, low)][rng.integers(4)]

    costs, matrix = rng.integers(1, 99, 5) / 8, rng.integers(-2, 3, (6, 5)) / 4
    bounds, sides = [limits() for _ in costs], [limits() for _ in matrix]
    for j, (cost, (lower, upper)) in enumerate(zip(costs, bounds, strict=True)):
        highs.addVariable(lower, upper, cost, name=f"x{j}")
    for row, (lower, upper) in zip(matrix, sides, strict=True):
        highs.addRow(lower, upper, 5, np.arange(5), row)
    highs.writeModel(str(path := tmp_path / f"random.{extension}"))

    objective, constraints, variables = describe(read_problem(path).cqm)
    assert objective == {f"x{j}": cost for j, cost in enumerate(costs)}
    assert variables == {f"x{j}": ("REAL", *np.clip(b, -1e30, 1e30)) for j, b in enumerate(bounds)}
    assert [constraint[1:] for constraint in constraints] == [
        ({f"x{j}": bias for j, bias in enumerate(row) if bias}, sense, rhs)
        for row, (lower, upper) in zip(matrix, sides, strict=True)
        for sense, rhs in ([("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)])
        if np.isfinite(rhs)
    ]


@pytest.mark.parametrize("block", [1, 7, 40])
def test_the_size_of_a_block_changes_nothing(read, refusal, monkeypatch, block):
    monkeypatch.setattr(source, "_BLOCK", block)
    for extension, text in TEXTS.items():
        assert describe(read(text, f"model.{extension}").cqm) == describe(sample_cqm())
    assert "line 7: " in refusal(LP.replace("<= 5", "<= <="))
    assert "line 13: " in refusal(MPS.replace("b         floor", "b         flour"), "model.mps")
