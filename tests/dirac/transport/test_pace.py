"""Pauses, on a clock that only sleeping moves. Without its mark, the emulator is a real service."""

import json

import pytest

from dimod_qudit import dirac
from dimod_qudit.dirac.jobs import job as jobs
from dimod_qudit.dirac.transport import service
from dimod_qudit.testing import emulator as emulation

PATIENCE = service.PATIENCE


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in jobs, service:
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(service, "PATIENCE", PATIENCE)
    return clock


@pytest.fixture(params=[True, False], ids=["real", "emulated"])
def is_real(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(emulation, "_reply", lambda s, body: (s, json.dumps(body).encode()))
    return request.param


def count(emulator, step):
    return sum(request.step == step for request in emulator.requests)


@pytest.mark.parametrize("step", ["login", "allocation", "upload", "status", "download"])
def test_an_outage_is_sat_out_for_four_minutes(sampler, emulator, bqm, clock, is_real, step):
    emulator.inject(503, on=step, times=13)
    assert sampler.sample(bqm).first.energy == 2
    assert clock.now > 230 or not is_real


def test_a_lasting_outage_ends_sooner_on_an_emulator(sampler, emulator, bqm, clock, is_real):
    emulator.inject(503, on="allocation", times=100)
    with pytest.raises(dirac.ServiceError, match="503"):
        sampler.sample(bqm)
    assert clock.now == pytest.approx(240 if is_real else 10, rel=0.05)


def test_an_address_that_never_answered_is_given_up_soon(sampler, emulator, bqm, clock):
    emulator.inject("drop", on="login", times=100)
    with pytest.raises(dirac.ServiceError, match="QCI_API_URL"):
        sampler.sample(bqm)
    assert 5 < clock.now <= 10


def test_attempts_that_take_minutes_use_up_the_patience(clock):
    class Stubborn:
        def get_job_status(self, job_id):
            clock.sleep(250)
            raise OSError("too many 503 error responses")

    with pytest.raises(dirac.ServiceError):
        service.Service(Stubborn()).status("a", patience=PATIENCE)
    assert clock.now < 510


def test_a_queue_is_polled_gently(sampler, emulator, bqm, clock, is_real):
    emulator.inject("held")
    with pytest.raises(dirac.JobTimeoutError):
        sampler.submit(bqm).result(timeout=10)
    assert 4 <= count(emulator, "status") <= (6 if is_real else 16)
