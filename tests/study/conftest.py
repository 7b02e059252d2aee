import pytest

from dimod_qudit.study import Settings, Study, plan

SMALL_SIZES = {"inventory": [(3,)], "knapsack": [(3, 4)]}


@pytest.fixture(autouse=True)
def no_credentials(monkeypatch):
    monkeypatch.delenv("QCI_API_URL", raising=False)
    monkeypatch.delenv("QCI_TOKEN", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def small(monkeypatch):
    """The settings of a study of seven cells, which writes no report."""
    for module in "pandas", "matplotlib", "pyscipopt":
        pytest.importorskip(module)
    monkeypatch.setattr(plan, "QUICK_SIZES", SMALL_SIZES)
    monkeypatch.setattr(plan, "QUICK_LARGE", [])
    monkeypatch.setattr(Study, "_report", lambda self: [])
    return Settings(quick=True, time_limit=60)
