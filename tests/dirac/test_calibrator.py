import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.dirac import Calibration, Price, calibrate
from dimod_qudit.dirac.calibration.planted import PROBES
from dimod_qudit.testing import Dirac3Emulator

RECORDED = Calibration.recorded()
SAMPLE = Path(__file__).parents[1] / "formats" / "calibration-checkpoint-v1.json"
NEWEST = SAMPLE.with_name("calibration-checkpoint-v2.json")
pytestmark = pytest.mark.filterwarnings("ignore:only .* jobs were run")


def measure(emulator, *arguments, **options):
    sampler = dq.Dirac3Sampler(emulator.url, emulator.api_token)
    return calibrate(sampler, *arguments, **{"show": None, **options})


def bill(emulator):
    return sum(job.outcome.get("device_usage_s", 0) for job in emulator.jobs)


@pytest.fixture
def unfitted(monkeypatch):
    """For tests of the jobs alone."""
    monkeypatch.setattr("dimod_qudit.dirac.calibration.fit._fit_search", lambda _, known: known)


@pytest.fixture
def device(unfitted):
    with Dirac3Emulator(seed=0, calibration=RECORDED) as emulator:
        yield emulator


@pytest.mark.parametrize("probe", PROBES, ids=lambda probe: probe.name)
def test_nothing_beats_the_planted_point(probe):
    small = replace(probe, variables=4 if probe.levels > 2 else 9, levels=min(probe.levels, 5))
    points = list(itertools.product(range(small.levels), repeat=small.variables))
    if probe.continuous:  # the vertices, the centres of faces, and points near the planted one
        near = small.planted + np.array(points) / 100
        points = [x / sum(x) for x in (*np.array(points[1:]), *near)]
    assert small.problem.polynomial.energies(points).min() == pytest.approx(small.problem.optimum)
    assert probe.problem.polynomial.used().all()
    assert probe.problem.predict(RECORDED, 5).min() >= probe.problem.optimum - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    "hidden",
    [
        replace(
            RECORDED,
            price=Price(0.7, 0.0004, continuous=Price(0.12, 8e-6, term_rate=3.2e-5, growth=0.5)),
            sweeps=5,
            resolution=40,
            continuous_steps=30,
            continuous_shots=400,
        ),
        replace(
            RECORDED,
            price=Price(0.2, 0.00005),
            sweeps=28,
            resolution=900,
            annealed_levels=80,
            continuous_steps=200,
            continuous_shots=8000,
        ),
        RECORDED,
    ],
)
def test_it_recovers_hidden_settings_on_a_trial_account(hidden):
    with Dirac3Emulator(seed=0, calibration=hidden, free_tier=True, allocation=600) as emulator:
        found = measure(emulator)
    assert found.emulated and 100 < bill(emulator) <= 120
    for size in (5, 10), (100, 200), (150, 600):
        assert found.seconds_per_read(*size) == pytest.approx(hidden.seconds_per_read(*size), 0.1)
    for size, degree in (20, 2), (100, 2), (70, 3):
        job = {"variables": size, "total_levels": 0, "degree": degree, "continuous": True}
        assert found.seconds_per_read(**job) == pytest.approx(hidden.seconds_per_read(**job), 0.2)
    assert found.continuous_steps == pytest.approx(hidden.continuous_steps, rel=0.35)
    assert found.continuous_shots == pytest.approx(hidden.continuous_shots, rel=0.35)
    assert found.date != RECORDED.date and 1 <= found.price_error < 2
    tries = [known.sweeps * (100 / 40) ** known.decay for known in (found, hidden)]
    assert tries[0] == pytest.approx(tries[1], rel=0.25)
    assert found.resolution == pytest.approx(hidden.resolution, rel=0.2)
    assert found.annealed_levels == hidden.annealed_levels


@pytest.mark.parametrize("budget", [7, 30.5, 120])
@pytest.mark.parametrize(
    "price",
    [Price(6, 0), Price(0.05, 0.004), Price(3, 0.002, continuous=Price(1, 1e-4, term_rate=4e-4))],
)
def test_it_keeps_within_its_budget_whatever_the_price(unfitted, price, budget):
    with Dirac3Emulator(calibration=replace(RECORDED, price=price)) as emulator:
        found = measure(emulator, budget)
    assert 0 < bill(emulator) == sum(m.seconds for m in found.measurements) <= budget


def test_it_keeps_within_the_allocation_and_warns_of_what_it_left_out(unfitted):
    with Dirac3Emulator(calibration=RECORDED, allocation=9) as emulator:
        with pytest.warns(RuntimeWarning, match="partly the earlier one"):
            measure(emulator)
        assert bill(emulator) <= 9


def test_the_cost_is_stated_before_anything_is_sent(device):
    lines = []
    measure(device, 40, show=lambda line: lines.append((line, len(device.jobs))))
    assert "at most 40 device seconds" in lines[0][0] and lines[0][1] == 0
    assert "recorded" in lines[-1][0] and "emulated" in lines[-1][0]


@pytest.mark.parametrize(
    ("fault", "step", "warning"),
    [(400, "submit", None), (400, "download", None), ("lose-reply", "submit", "not confirmed")],
)
def test_it_goes_on_from_a_stop_and_pays_for_nothing_twice(
    device, tmp_path, recwarn, fault, step, warning
):
    device.inject(fault, on=step, after=3)
    with pytest.raises(dq.Dirac3Error):
        measure(device, checkpoint=tmp_path / "run")
    found = measure(device, checkpoint=tmp_path / "run")
    assert measure(device, checkpoint=tmp_path / "run") == found
    names = [job.submission["job_name"] for job in device.jobs]
    assert len(set(names)) == len(names) == len(PROBES) and bill(device) <= 120
    assert len(found.measurements) == len(PROBES) - bool(warning)
    assert not warning or any(warning in str(caught.message) for caught in recwarn)


@pytest.mark.parametrize(
    ("fault", "step"), [("errored", "job"), ("malformed", "job"), (404, "status")]
)
def test_one_bad_job_does_not_cost_the_others(device, fault, step):
    device.inject(fault, on=step, after=2)
    with pytest.warns(RuntimeWarning, match="goes on without"):
        assert len(measure(device).measurements) == len(PROBES) - 1
    assert bill(device) <= 120


def test_the_file_holds_nothing_of_the_account(device, tmp_path):
    found = measure(device, 20)
    found.save(tmp_path / "mine.json")
    assert Calibration.load(tmp_path / "mine.json") == found
    private = device.url, device.api_token, *(job.job_id for job in device.jobs)
    assert not any(text in (tmp_path / "mine.json").read_text() for text in private)


def test_version_1_of_the_checkpoint_opens_whole(device, tmp_path):
    path, jobs = shutil.copy(SAMPLE, tmp_path), json.loads(SAMPLE.read_text())["jobs"].values()
    found = measure(device, sum(job["seconds"] for job in jobs), checkpoint=path)
    assert not device.jobs
    assert [m.reads for m in found.measurements] == [len(job["solutions"]) for job in jobs]
    assert found.measurements[0].gap == 0  # The problems are still those that were sent.
    with pytest.raises(ValueError, match="relaxation_schedule=1"):
        measure(device, checkpoint=path, relaxation_schedule=2)


def test_version_2_of_the_checkpoint_opens_whole(device, tmp_path):
    path, jobs = shutil.copy(NEWEST, tmp_path), json.loads(NEWEST.read_text())["jobs"].values()
    found = measure(device, sum(job["seconds"] for job in jobs), checkpoint=path)
    assert not device.jobs and {found.date} == {job["date"] for job in jobs}
    assert [m.continuous for m in found.measurements] == [False, True]
    assert found.measurements[1].gap < 0.02  # The problems are still those that were sent.


def test_the_dirac_3s_is_measured_at_its_own_price(device):
    sampler = dq.Dirac3Sampler(device.url, device.api_token, "dirac-3s")
    found, job = calibrate(sampler, show=None), {"degree": 3, "continuous": True}
    assert {m.device for m in found.measurements} == {"dirac-3s"}
    price = sampler.device.seconds_per_read(100, 0, **job)
    assert found.seconds_per_read(100, 0, **job) == pytest.approx(price, rel=0.1)
    assert price < RECORDED.seconds_per_read(100, 0, **job) / 2


@pytest.mark.parametrize("job", [0, 1])
@pytest.mark.parametrize(
    "key", ["reads", "reserved", "job_id", "solutions", "seconds", "emulated", "date"]
)
def test_a_spoilt_checkpoint_is_refused(device, tmp_path, key, job):
    document = json.loads(NEWEST.read_text())
    list(document["jobs"].values())[job][key] = [[-1]]
    (tmp_path / "bad").write_text(json.dumps(document))
    with pytest.raises(dq.FileFormatError):
        measure(device, checkpoint=tmp_path / "bad")
    assert not device.jobs


@pytest.mark.parametrize("budget", [0, -1, np.nan, np.inf, 0.5])
def test_a_budget_that_buys_nothing_is_refused(device, budget):
    with pytest.raises(ValueError, match="max_device_seconds"):
        measure(device, budget)
    assert not device.jobs
