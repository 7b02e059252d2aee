import json
from pathlib import Path

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.convert import Inverter, cqm_to_qubo
from dimod_qudit.exceptions import FileFormatError
from tests import strategies
from tests.convert.oracle import ENCODINGS, as_dqim, convert, integers, model_of

KEPT = Path(__file__).parents[2] / "formats" / "inverter-v1.json"


def kept_model():
    """What the kept file was made from, with one-hot for "x" and a real_step of 0.25."""
    (x,), (y,), (f,) = integers("x", 2, -1), integers([("y", 1)], None), integers([7], 2, 2)
    s, r = dimod.Spin("s"), dimod.Real("r", upper_bound=1)
    rows = x + y + f <= 4, x * s + y >= 0
    return model_of(x * y + 0.5 * s + r + f, *rows, soft=[(r + x == 1, 1.5, "linear")])


@settings(max_examples=40)
@given(strategies.any_cqms(), st.sampled_from(ENCODINGS))
def test_a_saved_inverter_behaves_as_the_original(cqm, encoding):
    model, invert = convert(cqm, encoding, slack_encoding="binary")
    loaded = Inverter.from_dict(json.loads(json.dumps(invert.to_dict(), allow_nan=False)))
    *_, lower, upper, labels = as_dqim(model).to_arrays()
    states = np.random.default_rng(0).integers(lower, upper + 1, (8, len(labels)))
    raw = dimod.SampleSet.from_samples((states, labels), "INTEGER", np.zeros(8))
    decoded = invert.sampleset(raw)
    assert loaded.sampleset(raw) == decoded
    assert loaded.encode(decoded.first.sample) == invert.encode(decoded.first.sample)
    assert (loaded.penalties, loaded.is_exact) == (invert.penalties, invert.is_exact)
    assert loaded.to_dict() == invert.to_dict()


def test_the_kept_version_1_file_opens_whole():
    document = json.loads(KEPT.read_text())
    invert, cqm = Inverter.from_dict(document), kept_model()
    assert invert.to_dict() == document
    assert invert.is_exact
    assert (list(invert.penalties), invert.penalties["s0"]) == (["c0", "c1", "s0"], 1.5)
    points = [
        {"x": -1, ("y", 1): 3, "s": 1, "r": 0.75, 7: 2},
        {"x": 2, ("y", 1): 1, "s": -1, "r": 0.0, 7: 2},
    ]
    words = list(map(invert.encode, points))
    assert list(map(invert, words)) == points
    record = invert.sampleset(dimod.SampleSet.from_samples(words, "BINARY", [0, 0])).record
    expected = strategies.evaluate(cqm, points).record
    for name in "energy", "is_feasible", "is_satisfied":
        assert np.array_equal(record[name], expected[name])
    assert record.is_valid.all()


def test_another_json_writer_may_drop_the_decimal_points():
    document = json.loads(KEPT.read_text(), parse_float=lambda t: _whole_if_possible(float(t)))
    assert Inverter.from_dict(document).to_dict()["sha256"] == document["sha256"]


def _whole_if_possible(number):
    return int(number) if number.is_integer() else number


def test_any_missing_or_changed_entry_is_refused():
    document = json.loads(KEPT.read_text())
    damaged = [{k: v for k, v in document.items() if k != key} for key in document]
    damaged += [None, [], "text", document | {"is_exact": False}]
    for part in "model", "constraints", "digits":
        damaged += [document | {part: document[part] | {key: [9]}} for key in document[part]]
    for wrong in damaged:
        with pytest.raises(FileFormatError, match="as a saved inverter"):
            Inverter.from_dict(wrong)


def test_a_newer_document_asks_for_an_upgrade():
    with pytest.raises(FileFormatError, match=r"version 3.*upgrade"):
        Inverter.from_dict(json.loads(KEPT.read_text()) | {"version": 3})


def test_a_label_that_json_cannot_hold_is_named():
    _, invert = cqm_to_qubo(model_of(dimod.Binary(range(3))))
    with pytest.raises(TypeError, match=r"range\(0, 3\) cannot be saved"):
        invert.to_dict()


@pytest.mark.parametrize(
    ("name", "word", "energy"),
    [
        ("inverter-v2.json", [0, 1, 1, 5, 1], -5.5),
        ("inverter-v2-cqm.json", [-1, 1, 1, 2.5, -1, 1, -2], -5.5 + 2 * 2**2),
    ],
)
def test_the_files_of_version_2_open(name, word, energy):
    """Of polynomial-model-v1.poly: a HUIO without the soft constraint, and a CQM with it."""
    document = json.loads(KEPT.with_name(name).read_text())
    invert, point = Inverter.from_dict(document), {"x": -1, ("s", 0): 1, 7: 1, "r": 2.5}
    assert (document["version"], invert.to_dict()) == (2, document)
    sample = invert.encode(point)
    assert list(sample.values()) == word
    best = invert.sampleset(dimod.SampleSet.from_samples(sample, "REAL", 0)).first
    assert (best.sample, best.energy, best.is_feasible) == (point, energy, True)
