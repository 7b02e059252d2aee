"""Every example in the README, the manual and the docstrings runs as it is printed."""

import doctest
import importlib
import pkgutil
import re
import shutil
from pathlib import Path

import pytest

import dimod_qudit

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [found.name for found in pkgutil.walk_packages(dimod_qudit.__path__, "dimod_qudit.")]


def page_test(page):
    # A blank line ends the expected output, and keeps the line numbers right.
    text = re.sub(r"(?m)^ *```.*$", "", page.read_text(encoding="utf-8"))
    return doctest.DocTestParser().get_doctest(text, {"__name__": "page"}, page.name, str(page), 0)


def all_tests():
    tests = [page_test(page) for page in PAGES]
    for name in ["dimod_qudit", *MODULES]:
        tests += doctest.DocTestFinder().find(importlib.import_module(name))
    return [test for test in tests if test.examples]


@pytest.mark.parametrize("test", all_tests(), ids=lambda test: test.name)
@pytest.mark.slow
def test_examples_in_text(test, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QCI_API_URL", raising=False)
    monkeypatch.delenv("QCI_TOKEN", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed = runner.run(test, out=report.append).failed
    if missing := re.search(
        r"Error: (this needs \w+|No module named 'dwave.system')", "".join(report)
    ):
        pytest.skip(missing[1])
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", sorted(set(dimod_qudit.__all__)))
def test_the_reference_has_every_public_name(name):
    assert re.search(rf"\b{name}\b", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
