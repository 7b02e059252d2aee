import json
import signal
import threading
from pathlib import Path

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

EXTRAS = {"scip": "pyscipopt", "gurobi": "gurobipy"}
LOCAL = ["anneal", "neal", "tabu", "exact", "scip", "gurobi", "dirac3-emulator"]


def needs(sampler):
    if sampler in EXTRAS:
        pytest.importorskip(EXTRAS[sampler])


@pytest.mark.parametrize("sampler", ["hybrid", *LOCAL])
def test_every_sampler_reports_the_files_own_sense(run, sampler):
    needs(sampler)
    answer = run(f"solve plan.lp --sampler {sampler} --seed 4000000000 --json").json
    assert (answer["objective"], answer["feasible"]) == (21, True)
    assert answer["sample"] == {"x": 3, "y": 1}
    assert answer["emulated"] is (sampler == "dirac3-emulator")
    assert answer.get("bound", 21) == pytest.approx(21)
    assert not list(Path().glob("*.json"))


def test_text(run):
    lines = run("solve plan.lp --seed 0").stdout.splitlines()
    assert lines[:2] == ["objective: 21", "feasible: yes"]
    assert lines[-3:] == ["sample:", "  x = 3", "  y = 1"]
    assert "not from Dirac-3" in run("solve plan.lp --sampler dirac3-emulator --seed 0").stdout


def test_a_public_instance(run, shared):
    done = run(["solve", str(shared / "instances" / "QPLIB_0067.lp"), "--seed", "0"])
    assert done.stdout.startswith("objective: -110942\n")


@pytest.mark.parametrize("sampler", ["neal", "dirac3-emulator"])
def test_adaptive_and_polish(run, sampler):
    flags = "--adaptive --max-rounds 2 --polish --seed 0 --json"
    answer = run(f"solve plan.lp --sampler {sampler} {flags}").json
    assert answer["objective"] == 21
    assert {"raw_objective", "raw_feasible"} <= answer.keys()
    assert len(answer.get("job_ids", [])) <= 2


@pytest.mark.parametrize("sampler", ["anneal", "neal", "exact", "dirac3-emulator"])
def test_real_step(run, sampler):
    if sampler != "anneal":
        assert "--real-step" in run(f"solve real.lp --sampler {sampler}", code=5).stderr
    answer = run(f"solve real.lp --sampler {sampler} --real-step 0.5 --seed 0 --json").json
    assert answer["sample"] == {"r": 1.5, "x": 1}
    assert type(answer["sample"]["x"]) is int


@pytest.mark.parametrize("sampler", LOCAL)
def test_a_proof_of_infeasibility_still_prints_one_object(run, sampler):
    needs(sampler)
    done = run(f"solve impossible.lp --sampler {sampler} --json", code=3)
    assert (done.json["feasible"], done.json["sample"]) == (False, {"x": 1, "y": 1})
    (row,) = done.json["conflict"]["constraints"]
    assert row == {"constraint": "reach", "amount": 1, "needed": True}
    assert "no feasible sample" in done.stderr and "'reach'" in done.stderr


@pytest.mark.parametrize("sampler", ["hybrid", "anneal", "exact", "scip", "gurobi"])
def test_the_most_violated_constraints_are_named(run, sampler):
    needs(sampler)
    done = run(f"solve odd.lp --sampler {sampler} --seed 0 --json", code=3)
    amounts = {v["constraint"]: v["amount"] for v in done.json["violations"]}
    cqm = dimod.lp.load("odd.lp")
    assert amounts == cqm.violations(done.json["sample"], skip_satisfied=True)
    assert not done.json["feasible"]
    assert f"most violated: {next(iter(amounts))!r}" in done.stderr


def test_a_solvers_proof_comes_with_a_nearest_miss(run):
    needs("scip")
    Path("open.lp").write_text(
        "Minimize\n r\nSubject To\n a: r + s + t >= 3\n b: r + s + t <= 2\n"
        "Bounds\n r free\n s free\n t free\nEnd\n"
    )
    done = run("solve open.lp --sampler scip --json", code=3)
    assert (done.json["status"], done.json["bound"]) == ("infeasible", None)
    assert sum(miss["amount"] for miss in done.json["violations"]) == pytest.approx(1, abs=1e-4)
    assert "cannot all hold" in done.stderr


@pytest.mark.parametrize(
    ("flags", "culprit"),
    [
        ("--encoding unary", "--encoding"),
        ("--sampler scip --num-reads 3", "--num-reads"),
        ("--sampler gurobi --real-step 1", "--real-step"),
        ("--sampler exact --adaptive", "--adaptive"),
        ("--sampler neal --max-rounds 2", "--max-rounds"),
        ("--sampler neal --adaptive --encoding unary", "--encoding"),
        ("--sampler neal --encoding native", "needs bits"),
        ("--sampler dirac3 --encoding binery", "binery"),
        ("--sampler dirac3-emulator --job-file a.json", "--job-file"),
        ("--sampler hybrid --num-reads 3", "--num-reads"),
        ("--sampler hybrid --decompose", "--decompose"),
        ("--sampler neal --start a.sol", "with --decompose"),
        ("--sampler neal --adaptive --decompose", "one of"),
        ("--sampler neal --decompose --encoding unary", "--encoding"),
        ("--decompose --real-step 1", "--real-step"),
        ("--sampler dirac3 --checkpoint run", "--checkpoint needs"),
        ("--sampler dirac3 --max-device-seconds 9", "--max-device-seconds needs"),
        ("--sampler neal --decompose --max-device-seconds 9", "--max-device-seconds"),
        ("--sampler dirac3 --noise 0", "--noise"),
        ("--time-bins", "--time-bins"),
        ("--time-limit nan", "--time-limit"),
        ("--time-limit 0", "--time-limit"),
        ("--seed -1", "--seed"),
    ],
)
def test_usage_errors(run, flags, culprit):
    done = run(f"solve plan.lp {flags} --json", code=2)
    assert culprit in done.stderr and not done.stdout


@pytest.mark.parametrize("sampler", ["anneal", "exact", "dirac3-emulator"])
def test_a_time_limit_is_accepted(run, sampler):
    assert "objective" in run(f"solve plan.lp --sampler {sampler} --time-limit 0.2 --json").json


def spy_on(monkeypatch, sampler):
    seen, sample = {}, sampler.sample

    def spy(self, bqm, **parameters):
        seen.update(parameters, size=bqm.num_variables)
        return sample(self, bqm, **parameters)

    monkeypatch.setattr(sampler, "sample", spy)
    return seen


def test_neal_is_interrupted_among_many_reads(run, monkeypatch):
    seen = spy_on(monkeypatch, SimulatedAnnealingSampler)
    run("solve plan.lp --sampler neal --time-limit 0.1 --seed 0 --encoding one-hot --polish")
    assert seen["num_reads"] >= 100 and callable(seen["interrupt_function"])
    assert seen["size"] >= 8  # four bits for each of x and y


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_stops_neal(run, monkeypatch):
    sample, reads = SimulatedAnnealingSampler.sample, []

    def interrupted(self, bqm, **parameters):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        reads.append(len(sample(self, bqm, **parameters)))

    monkeypatch.setattr(SimulatedAnnealingSampler, "sample", interrupted)
    done = run("solve plan.lp --sampler neal --num-reads 100000", code=130)
    assert done.stderr == "Error: interrupted\n"
    assert sum(reads) < 100000


def test_tabu_shares_the_time_among_its_reads(run, monkeypatch):
    seen = spy_on(monkeypatch, TabuSampler)
    run("solve plan.lp --sampler tabu --time-limit 0.2 --num-reads 4 --seed 0")
    assert seen["num_reads"] == 4 and 1 <= seen["timeout"] <= 50


def test_odd_labels_stay_apart_and_on_their_line(run):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.Binary(1) - dimod.Binary("1") + dimod.Binary(("é", 2)))
    Path("labels.cqm").write_bytes(cqm.to_file().read())
    sample = run("solve labels.cqm --sampler exact --json").json["sample"]
    assert sample == {"1": 0, "'1'": 1, "('é', 2)": 0}

    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.Binary("a\nb"))
    Path("labels.cqm").write_bytes(cqm.to_file().read())
    assert run("solve labels.cqm --sampler exact").stdout.endswith("  a\\nb = 0\n")


@pytest.mark.parametrize("sampler", ["hybrid", "anneal", "scip", "gurobi", "exact", "neal"])
@pytest.mark.parametrize("objective", ["3 x + y", "3 x + [ 2 x * y ] / 2"])
def test_a_runaway_objective_has_one_code(run, sampler, objective):
    needs(sampler)
    Path("a.lp").write_text(
        f"Maximize\n {objective}\nSubject To\n x - y <= 4\nGeneral\n x y\nEnd\n"
    )
    limit = "--seed 0" if sampler == "anneal" else "--time-limit 0.5"
    line = run(f"solve a.lp --sampler {sampler} {limit}", code=5).stderr.splitlines()[-1]
    assert "add the bound to the model's file" in line


@pytest.mark.parametrize("sampler", ["hybrid", "scip"])
@pytest.mark.slow
def test_an_answer_that_the_numbers_leave_unproven_says_so(run, monkeypatch, sampler):
    needs(sampler)
    monkeypatch.setattr("dimod_qudit.search.exact.conditioning.has_sound_rows", lambda _: False)
    monkeypatch.setattr("dimod_qudit.search.exact.proofs._MOST_ATTEMPTS", 1)
    done = run(f"solve real.lp --sampler {sampler} --time-limit 3 --json")
    assert (done.json["status"], done.json["objective"]) == ("imprecise", 3.5)
    assert done.json["bound"] >= 3.5 and "spread too far" in done.stderr


@pytest.mark.parametrize("flags", ["", "--seed 1", "--stall-seconds 60 --relative-gap 0"])
def test_the_log_has_a_line_for_each_improvement_in_the_files_sense(run, flags):
    result = run(f"solve plan.lp --log --json {flags}")
    heading, *lines = (line.split() for line in result.stderr.splitlines() if line[0] == " ")
    assert heading == ["seconds", "objective", "bound", "gap", "method"]
    assert float(lines[-1][1]) == json.loads(result.stdout)["objective"] == 21
    assert lines[-1][2:4] == ["21", "0.00%"]


@pytest.mark.parametrize("flag", ["--log", "--stall-seconds 1", "--relative-gap 0"])
def test_only_the_hybrid_is_watched(run, flag):
    assert "these can: hybrid" in run(f"solve plan.lp --sampler anneal {flag}", code=2).stderr
