import io
import struct
import zipfile

import dimod
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files import read_model
from tests.files.samples import describe, sample_cqm, saved

SAVED = saved(sample_cqm())


def overwritten(member, marker, offset, patch):
    """The sample with bytes changed inside a member, under a checksum that still holds."""
    file = io.BytesIO(SAVED[: SAVED.index(b"PK")])
    with zipfile.ZipFile(io.BytesIO(SAVED)) as source, zipfile.ZipFile(file, "a") as target:
        for name in source.namelist():
            content = bytearray(source.read(name))
            if name == member:
                start = content.index(marker) + offset
                content[start : start + len(patch)] = patch
            target.writestr(name, bytes(content))
    return file.getvalue()


@pytest.mark.parametrize("compress", [False, True])
def test_labels_order_weights_and_one_hot_marks_survive(read, compress):
    cqm = sample_cqm(("x", 1))
    for label in [*range(20, 0, -1), "km/h", ("é", 2)]:
        cqm.add_constraint(dimod.Binary("b") + 1 <= 2, label=label)
    cqm.add_constraint(dimod.Spin("s") >= 0, label="soft", weight=3, penalty="quadratic")
    cqm.add_discrete("pq", label="choice")

    loaded, sense = read(saved(cqm, compress=compress), "model.cqm")
    assert (describe(loaded), sense) == (describe(cqm), "min")
    soft = loaded.constraints["soft"].lhs
    assert (soft.weight(), soft.penalty(), loaded.num_soft_constraints()) == (3, "quadratic", 1)
    assert set(loaded.discrete) == {"choice"}


@pytest.mark.parametrize(("version", "cause"), [(b"\3\0", "newer"), (b"\1\3", "save it again")])
def test_other_versions_are_refused(refusal, version, cause):
    assert cause in refusal(SAVED[:8] + version + SAVED[10:], "model.cqm")


@pytest.mark.parametrize(
    ("member", "marker", "offset", "patch", "cause"),
    [
        ("objective", b"INDX", 8, struct.pack("i", 10**9), "variable indices"),
        ("objective", b"INDX", 8, struct.pack("ii", 0, 0), "linear terms"),
        ("objective", b"QUAD", 12, struct.pack("i", 10**9), "quadratic terms"),
        ("objective", b"LINB", 8, struct.pack("d", float("nan")), "coefficients"),
        ('constraints/"cap"/lhs', b"INDX", 8, struct.pack("i", -1), "variable indices"),
        ("varinfo", b"VTYP", 8, b"\x09", "variable types"),
        ("varinfo", b"VTYP", 9, struct.pack("d", 99), "bounds"),
    ],
)
def test_bad_contents_are_refused(refusal, member, marker, offset, patch, cause):
    assert f"invalid {cause}" in refusal(overwritten(member, marker, offset, patch), "model.cqm")


def test_size_limit_covers_the_unpacked_members(read):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_variables("BINARY", 10_000)
    content = saved(cqm, compress=True)
    with pytest.raises(SizeLimitError, match="unpacked size"):
        read(content, "model.cqm", max_bytes=10 * len(content))


@settings(max_examples=200)
@given(st.integers(0, len(SAVED) - 1), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(tmp_path_factory, position, flip):
    content = bytearray(SAVED)
    content[position] ^= flip
    path = tmp_path_factory.getbasetemp() / "flipped.cqm"
    path.write_bytes(content)
    try:
        cqm = read_model(path)
    except (FileFormatError, SizeLimitError):
        return
    assert describe(cqm) == describe(sample_cqm())
