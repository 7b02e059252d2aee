from pathlib import Path

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.cli.jobs import SavingSampler
from tests.samplers.composites.rounds.conftest import COMPOSITES

SOLVE = "solve plan.lp --sampler dirac3"


def test_solve_saves_its_job_and_result_collects_it(run, device):
    done = run(f"{SOLVE} --json")
    assert done.json["job_files"] == ["plan.job.json"]
    assert done.json["emulated"]  # although dirac3 was asked for
    assert "dimod-qudit result plan.job.json" in done.stderr and "COMPLETED" in done.stderr
    later = run("result plan.job.json --json").json
    assert (later["objective"], later["sample"], later["emulated"]) == (21, {"x": 3, "y": 1}, True)
    assert len(device.jobs) == 1
    assert device.api_token not in done.stdout + done.stderr + Path("plan.job.json").read_text()


def test_the_file_is_written_before_the_wait(run, device):
    device.inject("held")
    done = run(f"{SOLVE} --time-limit 0.05 --json", code=8)
    assert "QUEUED" in done.stderr and not done.stdout
    run("result plan.job.json --timeout 0", code=8)
    device.release()
    assert run("result plan.job.json --json").json["objective"] == 21


def test_ctrl_c_keeps_the_job(run, device, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(dq.dirac.transport.service.Service, "status", interrupt)
        done = run(SOLVE, code=130)
    assert dq.Dirac3Job.load("plan.job.json").job_ids[0] in done.stderr.splitlines()[-1]


def test_an_earlier_file_is_never_overwritten(run, device):
    Path("plan.job.json").write_text("earlier")
    assert run(f"{SOLVE} --json").json["job_files"] == ["plan-2.job.json"]
    assert "exists" in run(f"{SOLVE} --job-file plan.job.json", code=4).stderr
    assert Path("plan.job.json").read_text() == "earlier"
    assert len(device.jobs) == 1


def test_nothing_is_paid_if_the_file_cannot_be_written(run, device):
    assert "absent" in run(f"{SOLVE} --job-file absent/job.json", code=4).stderr
    assert not device.jobs


def test_a_failed_save_does_not_lose_the_answer(run, device, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(dq.Dirac3Job, "save", full)
    done = run(f"{SOLVE} --json")
    assert (done.json["objective"], done.json["job_files"]) == (21, [])
    assert "No space left" in done.stderr


def test_no_credentials(run):
    assert "QCI_TOKEN" in run(SOLVE, code=7).stderr


def test_a_refused_login_leaves_no_file(run, device, monkeypatch):
    monkeypatch.setenv("QCI_TOKEN", "wrong-secret")
    done = run(SOLVE, code=7)
    assert "wrong-secret" not in done.stdout + done.stderr
    assert not list(Path().glob("*.json"))


def test_the_accepted_part_of_a_batch_is_saved(run, device):
    device.inject(400, on="submit", after=1)
    run(f"{SOLVE} --num-reads 101", code=7)
    assert run("result plan.job.json --json").json["objective"] == 21


def test_finished_rounds_are_printed_when_a_later_one_fails(run, device):
    device.inject("errored", after=1)
    done = run(f"{SOLVE} --adaptive --json", code=7)
    assert not done.json["complete"] and done.json["sample"].keys() == {"x", "y"}
    assert done.json["job_files"] == ["plan.job.json", "plan-2.job.json"]
    assert "one round of --adaptive" in run("result plan.job.json").stderr


@pytest.mark.parametrize(
    ("model", "objective", "sample"),
    [
        (dimod.BQM({"a": 1, "b": -2}, {}, 0.5, "SPIN"), -2.5, {"a": -1, "b": 1}),
        (dimod.BinaryPolynomial({"abc": -3}, "BINARY"), -3, {"a": 1, "b": 1, "c": 1}),
        (dq.DQIM.from_arrays([-4], [[1]], 0, -3, 3, ["x"]), -4, {"x": 2}),
        ({("p",): 1, ("q",): 2}, 1, {"p": 1, "q": 0}),
    ],
)
def test_a_job_saved_from_python(run, device, model, objective, sample):
    dq.Dirac3Sampler().submit(model, num_reads=5).save("mine.json")
    answer = run("result mine.json --json").json
    assert answer["feasible"] and answer["objective"] == pytest.approx(objective, abs=0.02)
    assert answer["sample"] == pytest.approx(sample, abs=0.02)


@pytest.mark.filterwarnings("ignore::dimod_qudit.PrecisionWarning")
def test_result_names_violated_constraints(run, device):
    job = dq.Dirac3Sampler().submit(dq.read_model("plan.lp"), lagrange_multiplier=0.01)
    job.save("weak.json")
    done = run("result weak.json --json", code=3)
    assert done.json["violations"] == [{"constraint": "load", "amount": None}]


def test_a_corrupt_job_file(run):
    assert "plan.lp" in run("result plan.lp", code=4).stderr


@pytest.mark.parametrize(
    ("composite", "flag"), [*zip(COMPOSITES, ["--adaptive", "--decompose"], strict=False)]
)
def test_rounds_go_on_from_a_checkpoint_and_name_their_files(run, device, capsys, composite, flag):
    def solve():
        sampler = composite(SavingSampler(Path("mine.job.json"), False, "max", None))
        return sampler.sample_cqm(
            dq.read_model("plan.lp"), max_rounds=2, num_reads=9, checkpoint="run"
        )

    device.inject(400, on="status")
    with pytest.raises(dq.Dirac3Error):
        solve()
    assert solve().info["job_ids"] == [job.job_id for job in device.jobs] and len(device.jobs) == 2
    assert f"Found {device.jobs[0].job_id}" in capsys.readouterr().err
    assert f"one round of {flag}" in run("result mine.job.json").stderr
