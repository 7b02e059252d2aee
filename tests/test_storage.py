import json
import math
import os
from fractions import Fraction

import numpy as np
import pytest

from dimod_qudit import _storage
from dimod_qudit.exceptions import FileFormatError


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "kept"
    _storage.write_atomically(path, b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*kept"):
        _storage.write_atomically(path, b"new")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_writing_follows_a_link(tmp_path):
    (tmp_path / "link").symlink_to("target")
    _storage.write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "target").read_bytes() == b"new"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_survives_an_editors_encoding(tmp_path, encoding):
    path = tmp_path / "document.json"
    _storage.write_json(path, _storage.stamp("thing", 2))
    path.write_text(path.read_text(), encoding)
    assert _storage.check_stamp(_storage.read_json(path), "thing", newest=3) == 2


def test_json_is_strict(tmp_path):
    with pytest.raises(ValueError, match="JSON"):
        _storage.write_json(tmp_path / "document.json", {"energy": math.nan})


def test_a_missing_entry_is_named_with_its_source():
    message = "my file as a saved thing: the entry 'size'"
    with pytest.raises(FileFormatError, match=message), _storage.reading("my file", "thing"):
        json.loads("{}")["size"]


@pytest.mark.parametrize(
    "label", ["é", None, True, 2**70, np.int8(3), 0.1, b"\xff", (), ("a", (1, frozenset({2, "b"})))]
)
def test_labels_round_trip(label):
    assert _storage.label_from_json(json.loads(json.dumps(_storage.label_to_json(label)))) == label


@pytest.mark.parametrize("label", [math.nan, math.inf, Fraction(1, 3), ("a", object())])
def test_labels_that_would_change_are_refused(label):
    with pytest.raises(TypeError, match="relabel"):
        _storage.label_to_json(label)
