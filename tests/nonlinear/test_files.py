import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.nonlinear.files import is_nonlinear, read_nonlinear
from tests.nonlinear.small_models import nl


def content():
    model = nl.Model()
    x, order = model.binary(2), model.list(3)
    model.minimize(model.quadratic_model(x, {(0, 1): 2}) + model.constant([4, 5, 6])[order][0])
    model.add_constraint(x.sum() >= 1)
    model.states.resize(1)
    order.set_state(0, [2, 0, 1])
    model.into_file(file := io.BytesIO(), max_num_states=1)
    return file.getvalue()


def changed(ending, new):
    """The file with other content in the members whose names end so."""
    data = content()
    file = io.BytesIO(data[: data.index(b"PK")])
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "a") as archive:
        assert any(name.endswith(ending) for name in old.namelist())
        for name in old.namelist():
            archive.writestr(name, new if name.endswith(ending) else old.read(name))
    return file.getvalue()


def array(values, shape=None):
    np.save(file := io.BytesIO(), values)
    return file.getvalue().replace(b"(1,), }" + b" " * 12, shape or b"(1,), }" + b" " * 12)


def test_a_file_is_known_by_its_name_or_its_first_bytes(tmp_path):
    for name, data in ("a.bin", content()), ("b.NL.gz", gzip.compress(content())):
        (path := tmp_path / name).write_bytes(data)
        assert is_nonlinear(path)
        assert list(read_nonlinear(path).iter_decisions())[1].state(0).tolist() == [2, 0, 1]
    assert not is_nonlinear(tmp_path / "absent.lp")


@pytest.mark.parametrize(
    ("data", "kind", "cause"),
    [
        (b"g3 1 1 0\n", dq.FileFormatError, "AMPL"),
        (b"DWNL\x07\x00" + content()[6:], dq.FileFormatError, "version 7.0"),
        (changed("objective.json", "-9"), dq.FileFormatError, "no symbol"),
        (changed("constraints.json", "[99999]"), dq.FileFormatError, "no symbol"),
        (changed("nodetypes.txt", "BinaryVariable\n"), dq.FileFormatError, "not all there"),
        (changed("coords.npy", array(np.full((2, 3), 7))), dq.FileFormatError, "quadratic term"),
        (changed("linear.npy", array([1.0], b"(1000000000000,), }")), dq.FileFormatError, "header"),
        (changed("0/shape.json", '{"shape": [1000000, 1000000]}'), dq.SizeLimitError, "its state"),
        (
            changed("info.json", json.dumps({"num_nodes": 1, "num_states": 10**12})),
            dq.SizeLimitError,
            "states",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_name(tmp_path, data, kind, cause):
    (path := tmp_path / "model.nl").write_bytes(data)
    with pytest.raises(kind, match=rf"model\.nl.*{cause}"):
        read_nonlinear(path)


def test_a_small_file_of_a_huge_state_is_refused(tmp_path):
    model = nl.Model()
    model.minimize(nl.mathematical.resize(model.binary(1), 10**10).sum())
    model.into_file(str(tmp_path / "model.nl"))
    with pytest.raises(dq.SizeLimitError, match="its state"):
        read_nonlinear(tmp_path / "model.nl")


@settings(max_examples=150)
@given(st.integers(0, len(content()) - 1), st.integers(0, 255), st.booleans())
def test_damage_is_an_error_or_harmless(tmp_path, place, byte, is_cut):
    data = bytearray(content()[: place + 1] if is_cut else content())
    data[place] = byte
    (path := tmp_path / "model.nl").write_bytes(data)
    try:
        model = read_nonlinear(path)
    except (dq.FileFormatError, dq.SizeLimitError):
        return
    assert model.num_nodes() == nl.Model.from_file(io.BytesIO(content())).num_nodes()


def test_a_file_that_is_cut_anywhere_is_refused(tmp_path):
    model, whole, path = nl.Model(), io.BytesIO(), tmp_path / "cut.nl"
    running = nl.symbols.AccumulateZip(nl.expression(lambda a, b: a + b), (model.list(3),), 0)
    model.minimize(running.sum())  # The expression is a whole archive within the file.
    model.into_file(whole)
    for size in range(8, whole.tell() - 1, 13):
        path.write_bytes(whole.getvalue()[:size])
        with pytest.raises(dq.FileFormatError):
            read_nonlinear(path)
