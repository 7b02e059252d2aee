"""Whatever is wrong with the cache, a kernel gives today's answer."""

import errno
import importlib.util
import sys

import numba
import pytest
from numba.core import caching

from dimod_qudit.search.compile import cache, jit

SOURCE = """
from dimod_qudit.search.compile import jit
FACTOR = {factor}

@jit.entry_point
def kernel(x):
    return helper(x)

@jit.inline
def helper(x):
    return FACTOR * x {sign} 1
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports the kernel anew, and returns its value at 10 and whether the cache had it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(jit, "ENTRY_POINTS", [])
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def run(factor=2, sign="+", source=SOURCE):
        (path := tmp_path / "toy.py").write_text(source.format(factor=factor, sign=sign))
        spec = importlib.util.spec_from_file_location("toy", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, "toy", module)
        return module.kernel(getattr(module, "ARGUMENT", 10)), bool(module.kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[: len(data) // 2] + bytes(40) + data[len(data) // 2 + 40 :],
    ],
    ids=["empty", "cut off", "zeroed"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(run, tmp_path, suffix, damage):
    assert run() == (21, False)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(21, False), (21, True)]


def test_a_changed_helper_or_constant_is_a_miss(run):
    assert [run(), run()] == [(21, False), (21, True)]
    assert run(sign="-") == (19, False)
    assert run(factor=3, sign="-") == (29, False)


def test_a_disk_that_fills_between_the_index_and_the_code_leaves_no_stale_kernel(run, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run()
    monkeypatch.setattr(cache._Files, "_save_data", full)
    assert [run(factor=3), run(factor=3)] == [(31, False), (31, False)]


@pytest.mark.parametrize("has_home", [True, False])
def test_an_image_that_cannot_be_written_is_still_read(run, monkeypatch, has_home):
    def refuse(locator):
        if not has_home or locator.get_cache_path().endswith("__pycache__"):
            raise PermissionError
        ensure(locator)

    run()
    ensure = caching._CacheLocator.ensure_cache_path
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert run() == (21, True)
    assert run(factor=3) == (31, False)
    assert not has_home or run(factor=3) == (31, True)


def test_a_helper_that_is_called_through_its_module_counts(monkeypatch):
    namespace = {"jit": jit}
    exec("def kernel(): return jit.helper()", namespace)
    stamps = set()
    for helper in (lambda: 1), (lambda: 2):
        monkeypatch.setattr(jit, "helper", jit.inline(helper), raising=False)
        stamps.add(cache.fingerprint(namespace["kernel"]))
    assert len(stamps) == 2


@pytest.mark.parametrize(
    ("argument", "span"),
    [
        ("Span(low=2.0, high=9.0)", "x"),
        ("Outer(Span(low=2.0, high=9.0))", "x.span"),
        ("(1, Span(low=2.0, high=9.0))", "x[1]"),
        ("9.0", "Span(low=2.0, high=x)"),
    ],
)
def test_a_tuple_whose_fields_change_places_is_a_miss(run, argument, span):
    def source(fields):
        return f"""
from collections import namedtuple
from dimod_qudit.search.compile import jit
Span, Outer = namedtuple("Span", "{fields}"), namedtuple("Outer", "span")
ARGUMENT = {argument}

@jit.entry_point
def kernel(x):
    return {span}.high - {span}.low
"""

    assert run(source=source("low high")) == (7, False)
    assert run(source=source("high low")) == (7, False)
