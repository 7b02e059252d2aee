"""Polynomial models in JSON: ours, and QCi's in each form in which people have it."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.exceptions import FileFormatError, SizeLimitError

FORMATS = Path(__file__).parents[1] / "formats"
RECORDED = Path(__file__).parents[3] / "shared" / "dirac3-recorded"
TERMS = [([0, 0, 1], 2), ([0, 1, 2], -1.5), ([2, 2, 2], 0.25), ([0, 0, 1], 1)]
BARE = {
    "num_variables": 3,
    "min_degree": 1,
    "max_degree": 3,
    "data": [{"idx": idx, "val": val} for idx, val in TERMS],
}
UPLOAD = {"file_name": "mine", "file_config": {"polynomial": BARE}}


def submission(**settings):
    return {"job_submission": {"device_config": {"dirac-3_qudit": settings}}}


@pytest.fixture
def load(tmp_path):
    def load(content, name="model.json", **options):
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return dq.read_model(tmp_path / name, **options)

    return load


def domains(model):
    return [(model.vartype(v).name, model.upper_bound(v)) for v in model.variables]


@pytest.mark.parametrize(
    ("document", "options"),
    [
        (BARE, {"num_levels": [4, 3, 2]}),
        (UPLOAD, {"num_levels": np.array([4, 3, 2])}),
        (UPLOAD | {"num_levels": [4.0, 3.0, 2.0]}, {}),
        ({"polynomial": BARE, "num_levels": [4, 3, 2], "sum_constraint": None}, {}),
        ({"polynomial": BARE, "sum_constraint": 5}, {"num_levels": (4, 3, 2)}),
        ({"uploaded_file": UPLOAD, "job_body": submission(num_levels=[4, 3, 2])}, {}),
    ],
)
def test_each_form_gives_the_same_integers(load, document, options):
    model = load(document, **options)
    assert domains(model) == [("INTEGER", 3), ("INTEGER", 2), ("BINARY", 1)]
    assert model.objective.terms == {("x1",): 3, ("x1", "x2"): -1.5, ("x2", "x2", "x2"): 0.25}
    assert not model.constraints


@pytest.mark.parametrize("levels", [5, [5]])
def test_one_number_of_levels_is_for_all(load, levels):
    assert domains(load(BARE, num_levels=levels)) == [("INTEGER", 4)] * 3


def test_a_sum_makes_the_variables_real(load):
    ran = {"job_info": submission(sum_constraint=2.5)}
    for model in (
        load({"polynomial": BARE, "num_levels": [2]}, sum_constraint=2.5),
        load({"uploaded_file": UPLOAD, "job_body": submission(), "job_results": ran}),
    ):
        assert domains(model) == [("REAL", 2.5)] * 3
        assert model.violations({"x1": 1, "x2": 0.5, "x3": 2}) == {"sum_constraint": 1}


@pytest.mark.parametrize("name", ["m.poly", "M.JSON", "m.poly.gz", "m", "m.lp"])
def test_our_file_is_known_by_its_content(load, name):
    saved = (FORMATS / "polynomial-model-v1.poly").read_bytes()
    assert load(saved, name).to_file().read() == saved


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_encodings(load, encoding):
    assert load(json.dumps(BARE, indent=1).encode(encoding), num_levels=3).degree == 3


def test_labels_keep_their_spelling(load):
    model = dq.PolynomialModel()
    model.add_variables("BINARY", ["\u00e9", "e\u0301"])
    text = json.dumps(json.load(model.to_file()), ensure_ascii=False)
    assert load(text.encode()).variables == model.variables


def test_a_missing_domain_names_both_options(load):
    with pytest.raises(FileFormatError, match=r"model\.json: .*num_levels=.*sum_constraint="):
        load(UPLOAD)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"num_levels": 2, "sum_constraint": 1}, "not both"),
        ({"num_levels": [2, 2]}, "3 variables, and num_levels has 2"),
        ({"num_levels": []}, "num_levels has 0"),
        ({"num_levels": 1}, "num_levels must be"),
        ({"num_levels": "3"}, "num_levels must be"),
        ({"sum_constraint": 0}, "sum_constraint must be"),
    ],
)
def test_bad_options(load, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        load(BARE, **options)


def test_a_file_with_its_own_bounds_takes_no_domain(load):
    ours = (FORMATS / "polynomial-model-v1.poly").read_bytes()
    for content, name in (ours, "m.poly"), (b"Minimize\n x\nEnd\n", "m.lp"):
        with pytest.raises(FileFormatError, match="leave out num_levels="):
            load(content, name, num_levels=2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": [{"idx": [0, 4], "val": 1}]}, "term 1, an index .* from 0 to 3, not 4"),
        ({"data": [{"idx": [-1], "val": 1}]}, "an index"),
        ({"data": [{"idx": [1.5], "val": 1}]}, "an index"),
        ({"data": [{"idx": 1, "val": 1}]}, "term 1"),
        ({"data": [{"idx": [1]}]}, "'val' is missing"),
        ({"data": [{"idx": [1], "val": float("nan")}]}, "finite"),
        ({"data": [{"idx": [1], "val": 10**400}]}, "term 1"),
        ({"data": [{"idx": [1], "val": "1"}]}, "finite"),
        ({"data": {}}, "list of terms"),
        ({"data": None}, "neither"),
        ({"num_variables": 0}, "num_variables"),
        ({"num_levels": [True]}, "num_levels"),
        ({"sum_constraint": 1}, "not both"),
    ],
)
def test_damage_is_named(load, change, cause):
    with pytest.raises(FileFormatError, match=cause):
        load(BARE | {"num_levels": [3]} | change)


def test_what_is_no_whole_document_is_refused(load):
    whole = json.dumps(UPLOAD).encode()
    for content in b"[1]", b"null", b"\xff\0\1", b"[" * 10**5, *(whole[:n] for n in range(99)):
        with pytest.raises(FileFormatError):
            load(content, num_levels=2)


def test_a_huge_declared_size_is_refused(load):
    with pytest.raises(SizeLimitError, match="1,000,000,000,000 variables"):
        load(BARE | {"num_variables": 10**12}, num_levels=2)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("job-v1.json", "Dirac-3 job, not a model; .*dimod-qudit result"),
        ("checkpoint-v2.json", "checkpoint, not a model; .*--checkpoint"),
        ("solution-v1.json", "--start"),
        ("calibration-checkpoint-v1.json", "calibration checkpoint, not a model"),
    ],
)
def test_our_other_files_are_named(name, words):
    with pytest.raises(FileFormatError, match=words):
        dq.read_model(FORMATS / name)


@pytest.mark.skipif(not RECORDED.is_dir(), reason="../shared/dirac3-recorded is absent")
@pytest.mark.parametrize("name", ["integer-6.json", "integer-33.json", "continuous-103.json"])
def test_the_device_reported_the_energies_of_the_model_that_is_read(name):
    model = dq.read_model(RECORDED / name)
    results = json.loads((RECORDED / name).read_text())["job_results"]["results"]
    samples = np.array(results["solutions"]), list(model.variables)
    assert model.energies(samples) == pytest.approx(results["energies"], rel=1e-4)
    assert model.check_feasible((samples[0][0], samples[1]))
