import threading

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.samplers.searches.hybrid import enumeration


@pytest.fixture
def no_enumeration(monkeypatch):
    """Small models take the way of large ones."""
    monkeypatch.setattr(enumeration, "MOST_WORK", 1e-9)


@pytest.fixture(scope="session")
def hard():
    """A model that no search settles within minutes. Its kernels are compiled by now."""
    cqm = dimod.CQM.from_bqm(dimod.generators.ran_r(1, 50, seed=0))
    cqm.add_constraint_from_iterable([(v, v % 7 + 1) for v in cqm.variables], "<=", -20)
    dq.LocalHybridSampler().sample_cqm(cqm, time_limit=0.05)
    return cqm


@pytest.fixture
def leftovers():
    """Lists the threads and processes that have started since the test did, and still run."""
    psutil = pytest.importorskip("psutil")

    def running():
        return {*threading.enumerate(), *psutil.Process().children()}

    before = running()
    return lambda: running() - before
