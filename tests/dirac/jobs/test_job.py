import json
import os
import pickle
import subprocess
import sys
import time
import types
from pathlib import Path

import dimod
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit import dirac
from dimod_qudit.dirac import Dirac3Job, Dirac3Sampler
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.model import DQIM
from dimod_qudit.testing.backend import Refusal
from tests.dirac.replay import ReplayClient

pytestmark = pytest.mark.filterwarnings(
    "ignore::dimod_qudit.exceptions.PrecisionWarning", "ignore:none of the device"
)

FORMATS = Path(__file__).parents[2] / "formats"
SAMPLES = {"cqm": FORMATS / "job-v1.json", "bqm": FORMATS / "job-v1-bqm.json"}


def knapsack():
    x, y = dimod.Integer("x", lower_bound=1, upper_bound=3), dimod.Integer(("y", 0), upper_bound=2)
    cqm = dimod.CQM()
    cqm.set_objective(-2 * x - 3 * y)
    cqm.add_constraint(x + y == 4, label="room")
    return cqm


def wait_for_first(job):
    """Poll until the first job of a batch has been downloaded; return the timeout."""
    while True:
        with pytest.raises(dirac.JobTimeoutError) as caught:
            job.result(timeout=0.02)
        if caught.value.sampleset is not None:
            return caught.value


def test_sampling_returns_before_the_job_runs(sampler, emulator, bqm):
    emulator.inject("held")
    sampleset = sampler.sample(bqm, num_reads=9)
    assert not sampleset.done()
    assert sampleset.wait_id() == emulator.jobs[0].job_id
    emulator.release()
    assert sampleset.first.sample == {"a": 1, "b": 0}
    assert sampleset.done()


def test_changing_the_model_after_submitting_does_not_change_the_answer(sampler, bqm):
    job = sampler.submit(bqm, num_reads=9)
    bqm.scale(10)
    assert job.result().first.energy == 2


def test_a_timeout_keeps_the_finished_samples_and_the_rest_follow(sampler, emulator, bqm):
    emulator.inject("held", after=1)
    job = sampler.submit(bqm, num_reads=130)
    error = wait_for_first(job)
    assert isinstance(error, TimeoutError)
    assert error.job_ids == job.job_ids
    assert error.sampleset.record.num_occurrences.sum() == 100
    assert job.status() == "QUEUED"
    seen = []
    sampleset = job.result(on_status=lambda status: (seen.append(status), emulator.release()))
    assert (seen[0], seen[-1]) == ("QUEUED", "COMPLETED")
    assert sampleset.record.num_occurrences.sum() == 130
    assert len(emulator.jobs) == 2


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        ("errored", dirac.JobFailedError, "ERRORED: injected device fault"),
        ("malformed", dirac.ResultError, "malformed"),
        ("out-of-range", dirac.ResultError, "out of range"),
    ],
)
def test_one_bad_job_does_not_cost_the_others(sampler, emulator, bqm, fault, error, message):
    emulator.inject(fault)
    with pytest.raises(error, match=message) as caught:
        sampler.sample(bqm, num_reads=230).resolve()
    assert caught.value.job_ids == [job.job_id for job in emulator.jobs]
    assert caught.value.sampleset.record.num_occurrences.sum() == 130
    assert caught.value.sampleset.first.energy == 2
    assert len(emulator.jobs) == 3


def test_cancelling_spares_what_has_finished(sampler, emulator, bqm):
    emulator.inject("held", after=1)
    job = sampler.submit(bqm, num_reads=101)
    wait_for_first(job)
    emulator.inject("lose-reply", on="cancel")
    job.cancel()
    assert [sent.status for sent in emulator.jobs] == ["COMPLETED", "CANCELLED"]
    assert job.status() == "CANCELLED"
    with pytest.raises(dirac.JobCancelledError) as caught:
        job.result()
    assert caught.value.sampleset.record.num_occurrences.sum() == 100


def press_ctrl_c(*arguments):
    raise KeyboardInterrupt


def test_ctrl_c_while_waiting_keeps_the_work(sampler, emulator, bqm):
    emulator.inject("held", after=1)
    job = sampler.submit(bqm, num_reads=101)
    wait_for_first(job)
    with pytest.raises(KeyboardInterrupt, match=job.job_ids[1]) as caught:
        job.result(on_status=press_ctrl_c)
    assert not isinstance(caught.value, Exception)
    assert caught.value.sampleset.record.num_occurrences.sum() == 100
    assert [sent.status for sent in emulator.jobs] == ["COMPLETED", "QUEUED"]


def test_ctrl_c_while_submitting_keeps_the_work(client_class, emulator, bqm):
    class Interrupted(client_class):
        def submit_job(self, *, job_body):
            return press_ctrl_c() if emulator.jobs else super().submit_job(job_body=job_body)

    sampler = Dirac3Sampler(client=Interrupted(url=emulator.url, api_token=emulator.api_token))
    with pytest.raises(dirac.Dirac3Interrupt, match="one more job may be queued") as caught:
        sampler.sample(bqm, num_reads=300)
    assert caught.value.job.result().record.num_occurrences.sum() == 100
    assert len(emulator.jobs) == 1


def test_polls_start_fast_and_end_gentle(emulator, bqm, monkeypatch):
    emulator.inject("held")
    job = Dirac3Sampler(emulator.url, emulator.api_token).submit(bqm)
    pauses = []
    clock = types.SimpleNamespace(monotonic=lambda: sum(pauses), sleep=pauses.append)
    monkeypatch.setattr(dirac.jobs.job, "time", clock)
    with pytest.raises(dirac.JobTimeoutError):
        job.result(timeout=1000)
    assert (pauses[0], max(pauses)) == (0.003, 60)
    assert sum(pauses) == pytest.approx(1000)


@pytest.mark.parametrize(
    "model",
    [
        knapsack(),
        DQIM.from_arrays([1, -30], [[0, 1], [0, 1]], 2, [-3, 0], [2, 40], [b"x", frozenset("y")]),
        dimod.BQM({("a", 1): 1, 2.5: 0}, {}, 3, "SPIN"),
        dimod.BinaryPolynomial({"abc": -1, "": 2}, "SPIN"),
        dimod.BinaryPolynomial({}, "SPIN"),
        {("x", "x", "y"): -1},
    ],
)
def test_a_loaded_job_gives_the_same_samples(emulator, tmp_path, model):
    path = tmp_path / "job.json"
    job = Dirac3Sampler(emulator.url, emulator.api_token).submit(model, num_reads=5)
    job.save(path, metadata={"sense": "max"})
    loaded = Dirac3Sampler(emulator.url, emulator.api_token).load_job(path)
    assert loaded.metadata == {"sense": "max"}
    assert loaded.result() == job.result()
    assert loaded.result().info == job.result().info
    assert loaded.result().record.dtype == job.result().record.dtype
    assert emulator.api_token not in path.read_text()
    assert "127.0.0.1" not in path.read_text()


def test_another_process_collects_the_job(emulator, tmp_path):
    sampler = Dirac3Sampler(emulator.url, emulator.api_token)
    sampler.submit(knapsack(), num_reads=30, lagrange_multiplier=5).save(tmp_path / "job.json")
    script = """
import sys, dimod_qudit.dirac, dimod_qudit.testing
assert not {"requests", "http.server", "qci_client", "numba"} & set(sys.modules)
best = dimod_qudit.dirac.Dirac3Job.load("job.json").result().first
print(best.sample["x"], best.sample["y", 0], best.energy, best.is_feasible)
"""
    env = {**os.environ, "QCI_API_URL": emulator.url, "QCI_TOKEN": emulator.api_token}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env)
    assert output.split() == [b"2", b"2", b"-10.0", b"True"]
    assert len(emulator.jobs) == 1


def test_what_cannot_be_saved_still_samples(sampler, bqm, tmp_path):
    job = sampler.submit(bqm.relabel_variables({"a": int}), num_reads=9)
    with pytest.raises(TypeError, match="cannot be saved"):
        job.save(tmp_path / "job.json")
    with pytest.raises(TypeError, match="metadata"):
        job.save(tmp_path / "job.json", metadata={"when": object()})
    assert list(tmp_path.iterdir()) == []
    assert job.result().first.sample[int] == 1


@pytest.mark.parametrize(
    ("name", "solution", "sample", "energy"),
    [
        ("bqm", [1, 0], {"a": 1, "b": -1, ("idle", 0): -1}, -0.5),
        ("cqm", [0, 1], {"x": 2, ("y", 0): 2}, -10),
    ],
)
def test_version_1_files_open_whole(tmp_path, name, solution, sample, energy):
    client = ReplayClient({"results": {"solutions": [solution], "counts": [3]}})
    job = Dirac3Job.load(SAMPLES[name], client=client)
    assert (job.result().first.sample, job.result().first.energy) == (sample, energy)
    assert job.metadata == {"sense": "min"}
    job.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(
        SAMPLES[name].read_text()
    )


def test_a_file_cannot_choose_the_host(emulator, tmp_path):
    document = json.loads((SAMPLES["bqm"]).read_text())
    (tmp_path / "job.json").write_text(json.dumps({**document, "url": emulator.url}))
    with pytest.raises(dirac.AuthenticationError, match="QCI_API_URL"):
        Dirac3Job.load(tmp_path / "job.json", api_token=emulator.api_token)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "upgrade dimod-qudit"),
        ({"format": "dimod-qudit model"}, "lacks the mark"),
        ({"job_ids": ["../files"]}, "not a valid id"),
        ({"job_ids": ["a", "a"]}, "twice"),
        ({"job_ids": []}, "do not go with"),
        ({"decoder": {}}, "'variables' is missing"),
        (None, "job.json"),
    ],
)
def test_bad_files_are_refused(tmp_path, change, message):
    text = (SAMPLES["bqm"]).read_text()
    text = text[:99] if change is None else json.dumps({**json.loads(text), **change})
    (tmp_path / "job.json").write_text(text)
    with pytest.raises(FileFormatError, match=message):
        Dirac3Job.load(tmp_path / "job.json")


@pytest.mark.filterwarnings("ignore:invalid value encountered in cast")
@settings(max_examples=100)
@given(st.sampled_from(["bqm", "cqm"]), st.data())
def test_a_damaged_file_is_refused_or_still_decodes(tmp_path, name, data):
    parent = document = json.loads((SAMPLES[name]).read_text())
    key = "decoder"
    while isinstance(parent[key], dict | list) and parent[key] and data.draw(st.integers(0, 5)):
        parent = parent[key]
        key = data.draw(
            st.sampled_from(list(parent) if type(parent) is dict else range(len(parent)))
        )
    parent[key] = data.draw(st.sampled_from([None, -1, 99, 0.5, 10**30, "x", [], [[]], {}]))
    (tmp_path / "job.json").write_text(json.dumps(document))
    client = ReplayClient({"results": {"solutions": [[1, 1]], "counts": [3]}})
    try:
        job = Dirac3Job.load(tmp_path / "job.json", client=client)
    except FileFormatError:
        return
    assert job.result().first.num_occurrences == 3


@pytest.mark.parametrize("step", ["status", "record"])
@pytest.mark.parametrize("status", [404, 500, 200])
def test_a_job_that_cannot_be_read_does_not_hide_the_others(sampler, emulator, bqm, step, status):
    job = sampler.submit(bqm, num_reads=230)
    while any(sent.status != "COMPLETED" for sent in emulator.jobs):
        time.sleep(0.01)
    serve = getattr(emulator._backend, step)

    def spoilt(job_id):
        if job_id == job.job_ids[0]:
            raise Refusal(status, "not what was asked for")
        return serve(job_id)

    setattr(emulator._backend, step, spoilt)
    with pytest.raises(dirac.ResultError if status == 200 else dirac.ServiceError) as caught:
        job.result()
    assert caught.value.sampleset.record.num_occurrences.sum() == 130
    setattr(emulator._backend, step, serve)
    assert job.result().record.num_occurrences.sum() == 230
    assert len(emulator.jobs) == 3


def test_a_job_refuses_to_be_pickled_with_its_token(sampler):
    with pytest.raises(TypeError, match="use save"):
        pickle.dumps(sampler.submit(knapsack()))


def test_the_file_of_version_3_opens():
    """Of a b² - 3 a, with a >= 1 and 2 a + b <= 6. The last column is the slack."""
    client = ReplayClient({"results": {"solutions": [[2, 1.5, 0.5]], "counts": [2]}})
    best = Dirac3Job.load(FORMATS / "job-v3.json", client=client).result().first
    assert (best.sample, best.energy, best.is_feasible) == ({"a": 2, ("b", 0): 1.5}, -1.5, True)
