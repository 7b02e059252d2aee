import gzip
import itertools
import json
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.dirac import BuiltinClient, Calibration
from dimod_qudit.dirac.calibration.benchmark import Benchmark
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.dirac.jobs.polynomial import Polynomial
from dimod_qudit.dirac.transport.service import UNDER_WAY
from dimod_qudit.testing import annealing
from dimod_qudit.testing.imprecision import Imprecision

PATIENT = replace(Calibration.recorded(), sweeps=300, decay=0, annealed_levels=0)


def random_problem(seed, degree):
    rng = np.random.default_rng(seed)
    factors = np.sort(rng.integers(6, size=(12, degree)), axis=1)
    polynomial = Polynomial(factors, rng.normal(size=12), 5).simplified()
    return polynomial, rng.integers(2, 5, size=5)


def sample(polynomial, levels, calibration, reads=5, **imprecision):
    config = {"num_samples": reads, "relaxation_schedule": 1, "num_levels": list(levels)}
    blur, rng = Imprecision(**{"resolution": None, **imprecision}), np.random.default_rng(0)
    return annealing.sample(polynomial, config, blur, rng, calibration)


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(1, 5), st.booleans())
def test_a_long_descent_ends_in_a_local_minimum(seed, degree, time_bins):
    polynomial, levels = random_problem(seed, degree)
    for x in sample(polynomial, levels, PATIENT, time_bins=time_bins):
        assert ((x >= 0) & (x < levels)).all()
        neighbours = np.clip(x + np.r_[np.eye(5), -np.eye(5)], 0, levels - 1)
        assert polynomial.energies(neighbours).min() >= polynomial.energies([x])[0] - 1e-5


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 5))
def test_the_energy_of_a_random_point_is_the_mean_of_all(seed, degree):
    polynomial, levels = random_problem(seed, degree)
    every = polynomial.energies(list(itertools.product(*map(range, levels))))
    assert Benchmark(polynomial, levels, 0).random_energy == pytest.approx(every.mean())


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_the_energy_of_a_random_point_of_the_simplex_is_the_mean_of_many(degree):
    polynomial, levels = random_problem(0, degree)
    drawn = polynomial.energies(3 * np.random.default_rng(0).dirichlet(np.ones(5), 4000))
    exact = Benchmark(polynomial, levels, 0, total=3).random_energy
    assert abs(exact - drawn.mean()) < 3 * drawn.std() / np.sqrt(len(drawn))


def test_a_calibration_without_continuous_steps_leaves_continuous_jobs_to_the_annealer():
    polynomial = Polynomial.from_terms([((1, 1), 1), ((2, 2), 3)], 2)
    config = {"num_samples": 20, "relaxation_schedule": 1, "sum_constraint": 4}
    plain, old, recorded = (
        annealing.sample(polynomial, config, Imprecision(None), np.random.default_rng(0), known)
        for known in (None, replace(PATIENT, continuous_steps=None), PATIENT)
    )
    assert (plain == old).all() and plain[:, 0].std() < 0.002 < recorded[:, 0].std()
    assert recorded.mean(axis=0) == pytest.approx([3, 1], abs=0.05)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("convex-3", 600 / 11),
        ("cubic-2", -86.225),
        ("qplib0018-2025-08-28", -6.386),
        ("qplib2712-2025-08-28", 0.0129),
    ],
)
def test_continuous_answers_are_like_the_records(shared, name, optimum):
    path = shared / "dirac3-recorded" / "more" / f"simplex-{name}.json.gz"
    job = json.loads(gzip.decompress(path.read_bytes()))
    terms = [(term["idx"], term["val"]) for term in job["polynomial"]["data"]]
    polynomial = Polynomial.from_terms(terms, job["polynomial"]["num_variables"])
    config, rng = {**job, "num_samples": 40, "num_levels": []}, np.random.default_rng(0)
    reads = annealing.sample(polynomial, config, Imprecision(), rng, Calibration.recorded())
    real = np.average(job["energies"], weights=job["counts"])
    assert 0.5 < (polynomial.energies(reads).mean() - optimum) / (real - optimum) < 2


def test_rounding_and_noise_still_apply():
    polynomial = Polynomial.from_terms([((1,), 1), ((2,), 0.001)], 2)
    for options, is_seen in ({}, True), ({"resolution": 200}, False), ({"noise": 0.1}, False):
        assert sample(polynomial, [2, 2], PATIENT, 30, **options)[:, 1].any() != is_seen


def test_seconds_per_read_overrides_the_calibrations_price(connect, bqm):
    with dq.testing.Dirac3Emulator(calibration=PATIENT, seconds_per_read=3) as emulator:
        assert connect(emulator).sample(bqm, num_reads=2).info["device_seconds"] == 6


def replayed(job, seed, reads):
    """The bill and the energies of a recorded job, sent to the emulator exactly as it was."""
    tuning = {"num_reads": reads, "relaxation_schedule": job["relaxation_schedule"]}
    with dq.testing.Dirac3Emulator(seed=seed, calibration=Calibration.recorded()) as emulator:
        client = BuiltinClient(url=emulator.url, api_token=emulator.api_token)
        file = client.upload_file(file={"file_config": {"polynomial": job["polynomial"]}})
        domain = {"num_levels": job["num_levels"]}
        sent = client.submit_job(
            job_body=JobParameters(**tuning).body(0, "dirac-3", file["file_id"], domain)
        )
        while (
            client.get_job_status(**(job_id := {"job_id": sent["job_id"]}))["status"] in UNDER_WAY
        ):
            time.sleep(0.01)
        answer = client.get_job_results(**job_id)
    energies = np.repeat(answer["results"]["energies"], answer["results"]["counts"])
    return answer["job_info"]["job_result"]["device_usage_s"], energies


@pytest.mark.slow
def test_the_emulator_answers_and_bills_like_every_record_of_24_variables_or_more(shared):
    checked = 0
    for path in sorted((shared / "dirac3-recorded" / "replays").glob("*.json")):
        job = json.loads(path.read_text())
        levels, reads = np.array(job["num_levels"]), job["num_samples"]
        if len(levels) < 24:
            continue
        bills, energies = zip(*(replayed(job, seed, reads) for seed in range(5)), strict=True)
        assert all(1 / 1.4 < bill / job["device_seconds"] < 1.4 for bill in bills), path.name
        terms = [(term["idx"], term["val"]) for term in job["polynomial"]["data"]]
        polynomial = Polynomial.from_terms(terms, len(levels))
        if job["energies"] is None:  # Only the best two distinct solutions were kept.
            real = polynomial.energies(job["solutions"]).mean()
            energies = [np.unique(each)[:2].mean() for each in energies]
        else:
            real = np.average(job["energies"], weights=job["counts"])
        optimum = job["optimum"] if "optimum" in job else min(job["energies"])
        gap = Benchmark(polynomial, levels, optimum).gap
        assert 0.4 < (gap(np.mean(energies)) + 0.002) / (gap(real) + 0.002) < 2.5, path.name
        checked += 1
    assert checked == 12
