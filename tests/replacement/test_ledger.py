from concurrent.futures import ThreadPoolExecutor

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.dirac.errors import AllocationError
from dimod_qudit.replacement.ledger import BudgetLedger


@pytest.fixture
def ledger(tmp_path):
    ledger = BudgetLedger(str(tmp_path / "ledger"), 120)
    ledger.create()
    return ledger


def test_later_calls_get_what_earlier_ones_leave(ledger):
    assert [ledger.reserve(None)[1] for _ in range(3)] == [60, 20, 10]
    ledger.settle(1, 10)
    assert ledger.reserve(None)[1] == 80 / 5
    assert ledger.reserve(1000)[1] == 64
    with pytest.raises(AllocationError, match=r"120 device seconds.*--max-device-seconds"):
        ledger.reserve(None)


def test_calls_at_the_same_time_never_share_a_second(ledger):
    with ThreadPoolExecutor(8) as pool:
        calls = [pool.submit(ledger.reserve, 7) for _ in range(30)]
    assert sum(call.result()[1] for call in calls if not call.exception()) == 120


@pytest.mark.parametrize("budget", [3, 25])
def test_a_program_that_never_stops_is_billed_no_more_than_its_budget(system, bqm, budget, capsys):
    known = dq.dirac.Calibration.recorded()
    with dq.testing.Dirac3Emulator(seed=0, calibration=known, allocation=1000) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        with dq.replace_leap(device, max_device_seconds=budget):
            with pytest.raises(ValueError, match=r"NaN|finite"):  # and costs nothing
                system.LeapHybridSampler().sample(dimod.BQM({0: float("nan")}, {}, 0, "SPIN"))
            with pytest.raises(AllocationError, match="the program's budget"):
                for _ in range(budget + 1):
                    system.LeapHybridSampler().sample(bqm, time_limit=600)
        assert 1000 - device.remaining_seconds() == budget
    assert f"took {budget} of {budget} " in capsys.readouterr().err


def test_the_default_budget_is_half_of_a_small_account(capsys):
    with (
        dq.testing.Dirac3Emulator(allocation=50) as emulator,
        dq.replace_leap(dq.Dirac3Sampler(emulator.url, emulator.api_token)),
    ):
        notice = capsys.readouterr().err
    assert "25 device seconds" in notice
    assert emulator.api_token not in notice


def test_a_call_that_fails_keeps_its_share_and_the_bill_says_so(system, bqm, capsys):
    with dq.testing.Dirac3Emulator() as emulator:
        emulator.inject("errored")
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        with pytest.raises(dq.Dirac3Error), dq.replace_leap(device):
            system.LeapHybridSampler().sample(bqm)
    assert "1 call took at most 60 of 120" in capsys.readouterr().err
