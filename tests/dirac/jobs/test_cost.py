import warnings
from dataclasses import replace

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.dirac import AllocationError, Calibration, Price


def bits(count):
    return dimod.BQM(dict.fromkeys(range(count), 1), {}, 0, "BINARY")


def metered(seconds):
    return dq.testing.Dirac3Emulator(calibration=Calibration.recorded(), allocation=seconds)


@pytest.mark.parametrize(("size", "seconds", "reads"), [(2, 60, 250), (50, 30, 29), (100, 9, 100)])
def test_a_refusal_names_the_most_reads_that_the_account_pays_for(connect, size, seconds, reads):
    with metered(seconds) as emulator:
        sampler = connect(emulator)
        with pytest.raises(AllocationError, match="exceed_allocation=True") as caught:
            sampler.sample(bits(size), num_reads=reads)
        most = int(str(caught.value).split("Take num_reads=")[1].split()[0])
        with pytest.raises(AllocationError):
            sampler.submit(bits(size), num_reads=most + 1)
        assert "upload" not in {request.step for request in emulator.requests}
        assert sampler.sample(bits(size), num_reads=most).info["device_seconds"] <= seconds


@pytest.mark.parametrize(
    ("device", "size", "degree", "schedule", "reads", "real"),
    [
        ("dirac-3", 816, 2, 2, 8, 88),
        ("dirac-3s", 833, 2, 2, 8, 31),
        ("dirac-3", 103, 3, 1, 30, 141),
    ],
)
def test_a_continuous_job_is_estimated_and_billed_near_its_recorded_bill(
    device, size, degree, schedule, reads, real
):
    terms, job = {(i,) * degree: 1 for i in range(size)}, {"relaxation_schedule": schedule}
    with metered(1.25 * real) as emulator:
        sampler = dq.Dirac3Sampler(emulator.url, emulator.api_token, device)
        with pytest.raises(AllocationError, match=r"\(\d+ to \d+, at the prices of 2026-"):
            sampler.sample_continuous(terms, num_reads=2 * reads, **job)
        bill = sampler.sample_continuous(terms, num_reads=reads, **job).info["device_seconds"]
        assert real / 1.25 < bill < real * 1.25
        sampler.submit(terms, time_limit=bill, exceed_allocation=True, **job)
    assert emulator.jobs[1].config["num_samples"] == reads


def test_the_degree_of_an_integer_job_is_estimated_and_billed(connect):
    cubic = replace(Calibration.recorded(), price=Price(1, 0, term_rate=0.5))
    polynomial = dimod.BinaryPolynomial({"abc": 1}, "BINARY")  # of ten possible cubic terms
    with dq.testing.Dirac3Emulator(calibration=cubic) as emulator:
        sampler = connect(emulator, calibration=cubic)
        assert sampler.min_time_limit(polynomial) == 60
        assert sampler.sample_poly(polynomial, time_limit=20).info["device_seconds"] == 18


def test_a_user_can_insist(connect):
    with metered(3) as emulator:
        with pytest.raises(AllocationError, match="smaller model"):
            connect(emulator).sample(bits(100))
        assert (
            connect(emulator).sample(bits(100), exceed_allocation=True).info["device_seconds"] > 3
        )


def test_an_estimate_far_beyond_the_records_says_so(connect):
    with metered(50) as emulator, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        sampler = connect(emulator)
        sampler.min_time_limit(bits(150))
        for call in sampler.min_time_limit, sampler.sample:
            with pytest.raises(RuntimeWarning, match="far beyond"):
                call(bits(400))
        with pytest.raises(RuntimeWarning, match="relaxation_schedule=4"):
            sampler.sample_continuous({(0, 1): 1}, relaxation_schedule=4)
        assert not emulator.jobs


@pytest.mark.parametrize("wrap", [lambda child: child, dq.PolishComposite, dq.EncodingComposite])
def test_a_qpus_keyword_is_ignored_and_a_misspelt_one_costs_nothing(sampler, emulator, bqm, wrap):
    with pytest.raises(TypeError, match="chain_strenght"):
        wrap(sampler).sample(bqm, chain_strenght=2)
    assert not emulator.jobs
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="chain_strength"):
        found = wrap(sampler).sample(bqm, chain_strength=2, num_reads=3)
    assert found.record.energy[0] == 2 and "qpu_access_time" in found.info["timing"]
    assert emulator.jobs[0].config["num_samples"] == 3


def test_rounds_on_a_device_that_is_cheaper_than_its_estimate_end_without_a_refusal(connect):
    cqm = dq.generators.quadratic_knapsack(3, 3, seed=0)
    dear = replace(Calibration.recorded(), price=Price(4, 0))
    with dq.testing.Dirac3Emulator(seed=0, seconds_per_read=1, allocation=7) as emulator:
        sampler = dq.AdaptivePenaltyComposite(connect(emulator, calibration=dear))
        found = sampler.sample_cqm(cqm, max_device_seconds=7)
    assert 4 < found.info["device_seconds"] <= 7  # The fifth is estimated at more than is left.
