import warnings

from dimod_qudit._precompile import UNSAVED


def test_it_fails_where_nothing_can_be_saved(run, monkeypatch):
    calls = []
    monkeypatch.setattr("dimod_qudit.precompile", lambda: calls.append(1))
    assert "compiled" in run("compile").stdout and calls == [1]
    monkeypatch.setattr("dimod_qudit.precompile", lambda: warnings.warn(UNSAVED, RuntimeWarning, 2))
    assert UNSAVED in run("compile", code=4).stderr
