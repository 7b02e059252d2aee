from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from dimod_qudit.dirac import Calibration, Price


@pytest.fixture
def dear():
    replace(Calibration.recorded(), price=Price(7, 0)).save("dear.json")


@pytest.mark.slow
def test_it_asks_first_then_saves_and_does_not_pay_again(run, device, monkeypatch):
    device._backend._calibration = Calibration.recorded()
    monkeypatch.setattr("click.confirm", lambda *_, **__: False)
    assert "at most 120 device seconds" in run("calibrate", code=1).stdout and not device.jobs
    assert "recorded" in run("calibrate --yes -o mine.json").stdout
    sent = len(device.jobs)
    assert len(Calibration.load("mine.json").measurements) == sent > 0
    assert Path("mine.png").exists() == (find_spec("matplotlib") is not None)
    assert "not sent again" in run("calibrate -o mine.json").stdout and len(device.jobs) == sent


def test_a_file_that_cannot_be_written_costs_nothing(run, device):
    run("calibrate --yes -o missing/mine.json", code=4)
    assert not device.jobs


def test_the_emulator_bills_the_recorded_price_or_the_users(run, dear):
    command = "solve plan.lp --sampler dirac3-emulator --num-reads 100 --json"
    assert 26 <= run(command).json["device_seconds"] <= 28
    assert run(f"{command} --calibration dear.json").json["device_seconds"] == 700
    assert run(f"{command} --seconds-per-read 2").json["device_seconds"] == 200
    run(f"{command} --calibration plan.lp", code=4)


def test_inspect_prices_by_the_calibration(run, dear):
    direct, *_ = run("inspect plan.lp --calibration dear.json --json").json["ways"]
    assert direct["device_seconds"] == 70
    assert "up to 2026-10-06 (nine in ten bills within" in run("inspect plan.lp").stdout


def test_a_job_past_the_allocation_needs_a_flag(run, device):
    device._backend._allocation = 2
    command = "solve plan.lp --sampler dirac3 --num-reads 50"
    assert "--exceed-allocation" in run(command, code=7).stderr and not device.jobs
    run(f"{command} --exceed-allocation")
    assert len(device.jobs) == 1
