import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.model import DQIM, arrays
from tests.strategies import dqims

VERSION_1 = Path(__file__).parents[1] / "formats" / "model-v1.dqim"


def rewritten(dqim, header=(), **members):
    """The model's file with some header entries or members replaced; None drops a member."""
    with zipfile.ZipFile(dqim.to_file()) as archive:
        content = {name: archive.read(name) for name in archive.namelist()}
    content["header.json"] = json.dumps(json.loads(content["header.json"]) | dict(header))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in (content | members).items():
            if data is not None:
                archive.writestr(name, data)
    return buffer.getvalue()


def test_version_1_opens_whole():
    dqim = DQIM.from_file(VERSION_1)
    labels = ["café", ("y", 1), 7, 2.5, frozenset("ab"), b"\x00\xff"]
    assert list(dqim.variables) == labels
    assert [dqim.linear[v] for v in labels] == [3, -0.5, 0, 0.1, 1e-300, 2]
    assert [dqim.lower_bound(v) for v in labels] == [-2, 0, 4, 0, -(2**40), 0]
    assert [dqim.upper_bound(v) for v in labels] == [5, 300, 4, 1, 2**40, 1]
    assert dqim.quadratic == {("café", "café"): 1, ("café", ("y", 1)): 2, (7, b"\x00\xff"): -0.3}
    assert dqim.offset == 1.5


@settings(max_examples=25)
@given(dqims(min_variables=0))
def test_round_trip(dqim):
    loaded = DQIM.from_file(dqim.to_file())
    assert loaded == dqim and list(loaded.variables) == list(dqim.variables)
    assert loaded.to_file().read() == dqim.to_file().read()


def test_paths_files_and_bytes(dqim, tmp_path):
    path = tmp_path / "mon modèle.dqim"
    data = dqim.to_file(path).read()
    with path.open("rb") as file:
        assert all(DQIM.from_file(source) == dqim for source in (path, str(path), file, data))


def test_a_label_that_cannot_be_saved_leaves_the_old_file(dqim, tmp_path):
    path = tmp_path / "model.dqim"
    data = dqim.to_file(path).read()
    dqim.add_variable(range(3), 0, 1)
    with pytest.raises(TypeError, match="range"):
        dqim.to_file(path)
    assert path.read_bytes() == data


def test_truncated_files_are_refused_by_name(dqim, tmp_path):
    data, path = dqim.to_file().read(), tmp_path / "cut.dqim"
    for size in [*range(0, len(data), 13), len(data) - 1]:
        path.write_bytes(data[:size])
        with pytest.raises(FileFormatError, match=r"cut\.dqim"):
            DQIM.from_file(path)


def test_a_damaged_byte_never_gives_another_model(dqim):
    data, refused = dqim.to_file().read(), 0
    for i in range(len(data)):
        try:
            assert DQIM.from_file(data[:i] + bytes([data[i] ^ 0x55]) + data[i + 1 :]) == dqim
        except FileFormatError:
            refused += 1
    assert refused > len(data) / 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"header": {"version": 2}}, "upgrade dimod-qudit"),
        ({"header": {"version": "1"}}, "version is '1'"),
        ({"header": {"format": "dimod-qudit job"}}, "mark"),
        ({"header": {"variables": ["x"]}}, "3 distinct labels"),
        ({"header": {"variables": "abc"}}, "variables"),
        ({"header": {"offset": float("nan")}}, "offset"),
        ({"header": {"offset": None}}, "offset"),
        ({"bias": None}, "bias"),
        ({"bias": b"123"}, "saved model"),
        ({"row": np.array([0, 3], "<i4").tobytes()}, "exceeds"),
        ({"column": np.array([0, -1], "<i4").tobytes()}, "negative"),
        ({"upper_bounds": np.array([9], "<i8").tobytes()}, "upper_bounds"),
        ({"upper_bounds": np.array([-9, 9, 9], "<i8").tobytes()}, "'x' has no integer"),
    ],
)
def test_malformed_files_are_refused(dqim, change, cause):
    with pytest.raises(FileFormatError, match=cause):
        DQIM.from_file(rewritten(dqim, **change))


def test_other_files_are_refused(dqim):
    with pytest.raises(FileFormatError, match="another kind"), dqim.to_qm().to_file() as file:
        DQIM.from_file(file.read())


def test_the_unpacked_size_is_limited(dqim, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(FileFormatError, match="more than 100 bytes"):
        DQIM.from_file(dqim.to_file())
