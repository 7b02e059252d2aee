from pathlib import Path

import pytest

import dimod_qudit as dq


@pytest.mark.parametrize("sampler", ["neal", "tabu", "exact", "dirac3-emulator"])
def test_decompose_improves_on_its_start(run, sampler):
    Path("start.sol").write_text("y 1\n")
    flags = "--decompose --max-rounds 4 --num-reads 2 --start start.sol --seed 0 --json"
    assert run(f"solve plan.lp --sampler {sampler} {flags}").json["objective"] == 21


@pytest.mark.parametrize("way", ["--adaptive", "--decompose"])
def test_the_same_command_goes_on_and_pays_once(run, device, way):
    command = f"solve plan.lp --sampler dirac3 {way} --max-rounds 2 --checkpoint run --json"
    device.inject(400, on="status")
    run(command, code=7)
    assert len(device.jobs) == 1
    assert run(command).json["job_ids"] == [job.job_id for job in device.jobs]
    assert len(device.jobs) == 2


def test_a_job_that_ended_with_its_emulator_is_run_again(run, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    command = "solve plan.lp --sampler dirac3-emulator --adaptive --max-rounds 2 --checkpoint run"
    with monkeypatch.context() as patch:
        patch.setattr(dq.dirac.transport.service.Service, "status", interrupt)
        run(command, code=130)
    assert len(run(f"{command} --seed 0 --json").json["job_ids"]) == 2


def test_the_emulator_leaves_a_paid_job_in_the_checkpoint(run, device):
    command = "solve plan.lp --decompose --max-rounds 1 --checkpoint run --sampler dirac3"
    device.inject(400, on="status")
    run(command, code=7)
    run(f"{command}-emulator", code=7)
    assert run(f"{command} --json").json["job_ids"] == [job.job_id for job in device.jobs]
    assert len(device.jobs) == 1


def test_a_checkpoint_never_replaces_the_model(run):
    model = Path("plan.lp").read_text()
    run("solve plan.lp --sampler neal --adaptive --checkpoint plan.lp", code=4)
    assert Path("plan.lp").read_text() == model


def test_the_emulator_rehearses_a_budget_with_noise(run, monkeypatch):
    seen, emulator = {}, dq.testing.Dirac3Emulator
    monkeypatch.setattr(dq.testing, "Dirac3Emulator", lambda **k: seen.update(k) or emulator(**k))
    answer = run(
        "solve plan.lp --sampler dirac3-emulator --noise 0.005 --time-bins --seconds-per-read 10 "
        "--decompose --num-reads 2 --max-device-seconds 50 --seed 0 --json"
    ).json
    assert (seen["noise"], seen["time_bins"], answer["device_seconds"]) == (0.005, True, 40)


@pytest.mark.parametrize("flags", ["", "--encoding binary", "--adaptive"])
def test_a_refusal_for_size_points_to_decompose(run, flags):
    names = [f"x{i}" for i in range(500)]
    Path("wide.lp").write_text(
        f"Minimize\n [ {' + '.join(f'{x} * x0' for x in names[1:])} ] / 2 - {' - '.join(names)}\n"
        f"Binary\n {' '.join(names)}\nEnd\n"
    )
    assert "--decompose" in run(f"solve wide.lp --sampler dirac3-emulator {flags}", code=5).stderr
