import math

import dimod
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from tests.samplers.composites.rounds.conftest import COMPOSITES, Billing


@settings(max_examples=20)
@given(
    st.sampled_from(COMPOSITES),
    st.integers(5, 200),
    st.integers(1, 30),
    st.sampled_from([0.4, 1, 5]),
)
def test_the_budget_is_never_passed_and_is_used(composite, budget, reads, price):
    child, cqm = (
        Billing([price], max_seconds_per_read=5),
        dq.generators.quadratic_knapsack(3, 9, seed=0),
    )
    found = composite(child).sample_cqm(
        cqm, max_rounds=5, num_reads=reads, max_device_seconds=budget
    )
    spent = sum(call["bill"] for call in child.calls)
    assert 0 < spent <= budget + 1e-9 and found.info["device_seconds"] == pytest.approx(spent)
    if found.info["stopped_by"] == "max_device_seconds":
        assert spent + price * reads > budget
    else:
        assert found.info["stopped_by"] in ("max_rounds", "search")


def test_prices_that_vary_leave_a_margin(composite, cqm):
    child = Billing([1, 2, 3])
    composite(child).sample_cqm(cqm, num_reads=10, max_device_seconds=55)
    assert [call["bill"] for call in child.calls] == [10, 20]


def test_a_budget_below_one_read_is_refused_unpaid(composite, cqm):
    child = Billing(max_seconds_per_read=5)
    with pytest.raises(ValueError, match="max_device_seconds=4 may not pay for one read"):
        composite(child).sample_cqm(cqm, max_device_seconds=4)
    assert not child.calls


def test_a_bill_that_is_not_reported_still_counts(composite, cqm, tmp_path):
    child = Billing([math.nan], max_seconds_per_read=5)
    composite(child).sample_cqm(
        cqm, num_reads=2, max_device_seconds=20, checkpoint=tmp_path / "run"
    )
    assert len(child.calls) == 2


def test_the_time_limit_counts_billed_seconds(composite, cqm):
    found = composite(Billing([400])).sample_cqm(cqm, time_limit=1000)
    assert (len(found.info["rounds"]), found.info["stopped_by"]) == (3, "time_limit")


def test_the_time_limit_does_not_count_the_queue(composite, cqm, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])

    class Queued(Billing):
        def sample_dqim(self, dqim, **parameters):
            clock[0] += 30 * 3600
            return super().sample_dqim(dqim, **parameters)

    assert len(composite(Queued()).sample_cqm(cqm, max_rounds=3, time_limit=9).info["rounds"]) == 3


def test_progress_rises_to_one_with_the_best_feasible_energy(composite, cqm):
    seen = []
    found = composite(Billing()).sample_cqm(
        cqm, max_rounds=4, num_reads=30, progress=lambda *report: seen.append(report)
    )
    shares, energies = map(list, zip(*seen, strict=True))
    assert shares == sorted(shares) and {0, 0.5, 1} <= set(shares)
    assert energies == sorted(energies, reverse=True)
    assert energies[-1] == found.filter(lambda row: row.is_feasible).first.energy


def test_progress_is_infinite_until_a_sample_is_feasible(cqm):
    seen = []
    sampler = dq.AdaptivePenaltyComposite(dimod.NullSampler())
    sampler.sample_cqm(cqm, progress=lambda _, energy: seen.append(energy))
    assert set(seen) == {math.inf}


def test_the_bar_goes_to_standard_error(composite, cqm, capsys):
    composite(Billing()).sample_cqm(cqm, max_rounds=2, progress=True)
    out, err = capsys.readouterr()
    assert not out and "100%" in err


def test_the_label_reaches_a_child_that_lists_it(composite, cqm):
    child = Billing()
    found = composite(child).sample_cqm(cqm, max_rounds=2, label="mine")
    assert [call["label"] for call in child.calls] == ["mine"] * 2
    assert found.info["problem_label"] == "mine"


@pytest.mark.parametrize(
    "bad", [{"max_device_seconds": 0}, {"progress": "yes"}, {"checkpoint": 3}, {"num_reads": 0}]
)
def test_a_bad_argument_is_named_before_any_call(composite, cqm, bad):
    child = Billing()
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        composite(child).sample_cqm(cqm, **bad)
    assert not child.calls
