import json
import math
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.dirac import Calibration, Price
from dimod_qudit.samplers.composites.rounds.journal import Journal

SAMPLE = Path(__file__).parents[2] / "formats" / "calibration-v1.json"
NEWEST = SAMPLE.with_name("calibration-v2.json")


def test_version_1_opens_whole(tmp_path):
    known = Calibration.load(SAMPLE)
    assert known.seconds_per_read(10, 40, 3) == pytest.approx(1.8)
    assert known.seconds_per_read(10, 40, 3, degree=5) == pytest.approx(1.8)
    assert known.on("dirac-3s").seconds_per_read(20, 0, 3, continuous=True) == pytest.approx(2.6)
    assert known.continuous_steps is known.date is known.price_error is None
    known.save(tmp_path / "again.json")
    old, new = (json.loads(path.read_text()) for path in (SAMPLE, tmp_path / "again.json"))
    for path in set(entries(old)) - {("version",)}:
        before, after = (reduce(getitem, path, document) for document in (old, new))
        assert isinstance(before, dict | list) or before == after


def test_version_2_opens_whole(tmp_path):
    known = Calibration.load(NEWEST)
    assert known.seconds_per_read(100, 0, 2, continuous=True) == pytest.approx(2.4)
    assert "2026-01-31" in repr(known) and "factor of 1.5" in repr(known)
    known.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(NEWEST.read_text())


def test_the_devices_carry_the_recorded_price():
    known = Calibration.recorded()
    for device in dq.DIRAC3, dq.DIRAC3_FREE_TIER:
        assert known.applied_to(device) == device
    assert len(known.measurements) == 56
    assert not known.emulated


def test_it_knows_where_its_measurements_end():
    known = Calibration.load(SAMPLE)
    assert known.doubt(12, 48) is None
    assert "far beyond" in known.doubt(20, 80)
    assert "relaxation_schedule=4" in known.doubt(10, 40, relaxation_schedule=4)
    assert "no measured bill" in replace(known, measurements=()).doubt(2, 4)
    assert "no measured continuous bill" in known.doubt(2, 0, continuous=True)
    assert "degree 5" in known.doubt(10, 40, degree=5)
    known = Calibration.load(NEWEST)
    assert known.doubt(16, 0, degree=3, continuous=True) is None
    assert "continuous job, of 16" in known.doubt(30, 0, continuous=True)


def entries(document, path=()):
    for key, value in enumerate(document) if isinstance(document, list) else document.items():
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from entries(value, (*path, key))


@pytest.mark.parametrize("bad", ["two words", math.nan, -5, {"x": 1}, "misspelt"])
@pytest.mark.parametrize("sample", [SAMPLE, NEWEST], ids=["v1", "v2"])
def test_any_spoilt_entry_is_refused(tmp_path, bad, sample):
    for *parents, key in entries(json.loads(sample.read_text())):
        document = holder = json.loads(sample.read_text())
        for parent in parents:
            holder = holder[parent]
        if bad != "misspelt":
            holder[key] = bad
        elif isinstance(key, str):
            holder[key + "s"] = holder.pop(key)
        else:
            continue
        (tmp_path / "bad.json").write_text(json.dumps(document))
        with pytest.raises(dq.FileFormatError, match=r"bad\.json"):
            Calibration.load(tmp_path / "bad.json")


@pytest.mark.filterwarnings("ignore:this may cost")
def test_a_sampler_estimates_from_its_calibration(connect, bqm):
    dear = replace(Calibration.recorded(), price=Price(2, 0.25, (1, 1, 1, 2)), resolution=50)
    with dq.testing.Dirac3Emulator(calibration=dear, allocation=100, free_tier=True) as emulator:
        sampler = connect(emulator, calibration=dear)
        assert (sampler.device.seconds_per_read(2, 4), sampler.device.resolution) == (4, 50)
        assert sampler.min_time_limit(bqm) == 40
        for schedule, reads in (1, 6), (4, 3):
            found = sampler.sample(bqm, time_limit=25, relaxation_schedule=schedule)
            assert (found.record.num_occurrences.sum(), found.info["device_seconds"]) == (reads, 24)
        assert sampler.remaining_seconds() == 52


def test_an_unmetered_account_has_no_end(sampler):
    assert sampler.remaining_seconds() == math.inf


def test_levels_are_planned_by_the_samplers_calibration(connect, emulator):
    wide = dq.DQIM.from_arrays([-1] * 30, np.zeros((30, 30)), 0, 0, 15)
    known = Calibration.recorded()
    for calibration in None, replace(known, sweeps=100), replace(known, annealed_levels=949):
        connect(emulator, calibration=calibration).submit(wide)
    with Journal("search", 0).in_use():  # a round has been priced as it stands
        connect(emulator).submit(wide)
    assert [max(job.config["num_levels"]) for job in emulator.jobs] == [4, 16, 16, 16]
