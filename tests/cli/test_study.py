import sys
from pathlib import Path

import pytest

from dimod_qudit.study import Settings
from dimod_qudit.study.store import Store

STUDY = "study --out kept --quick --solver scip"


@pytest.fixture(autouse=True)
def extras():
    for module in ("pandas", "matplotlib", "pyscipopt"):
        pytest.importorskip(module)


def test_other_settings_than_the_folders_are_a_usage_error(run):
    Store("kept", Settings(quick=False)).create()
    assert "quick" in run(STUDY, code=2).stderr


def test_a_corrupt_folder_is_a_bad_file(run):
    Path("kept").mkdir()
    Path("kept/study.json").write_text("{")
    assert "study.json" in run(STUDY, code=4).stderr


def test_a_missing_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "dimod-qudit[plot]" in run(STUDY, code=6).stderr
