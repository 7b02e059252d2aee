import dimod
import pytest


@pytest.fixture(autouse=True)
def no_account(monkeypatch, tmp_path):
    """Should a replacement fail, Ocean finds no token and sends nothing."""
    (empty := tmp_path / "dwave.conf").touch()
    monkeypatch.setenv("DWAVE_CONFIG_FILE", str(empty))
    for name in "DWAVE_API_TOKEN", "QCI_API_URL", "QCI_TOKEN":
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def system():
    return pytest.importorskip("dwave.system")


@pytest.fixture
def bqm():
    return dimod.generators.gnp_random_bqm("abcdefg", 0.8, "SPIN", random_state=0)


@pytest.fixture
def least(bqm):
    return pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


@pytest.fixture
def cqm():
    return dimod.generators.random_knapsack(7, seed=0)
