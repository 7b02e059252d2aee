from pathlib import Path

import dimod
import pytest


def rows(done):
    return {row["encoding"]: row for row in done.json["encodings"]}


def test_the_tier_decides_what_fits(run):
    Path("wide.lp").write_text("Minimize\n x\nBounds\n x <= 600\nGeneral\n x\nEnd\n")
    paid, free = (
        rows(run("inspect wide.lp --json")),
        rows(run("inspect wide.lp --free-tier --json")),
    )
    assert (paid["native"]["variables"], paid["native"]["levels"]) == (1, 601)
    assert (paid["binary"]["variables"], paid["binary"]["levels"]) == (10, 20)
    assert paid["native"]["fits"] and not free["native"]["fits"] and free["planned"]["fits"]


def test_the_table_explains_an_encoding_that_is_too_large(run):
    Path("huge.lp").write_text("Minimize\n [x^2]/2\nBounds\n x <= 1000000\nGeneral\n x\nEnd\n")
    text = run("inspect huge.lp").stdout
    assert "density" in text and "coefficient range" in text and "unary was not built" in text
    assert rows(run("inspect huge.lp --json"))["unary"]["levels"] is None


def test_it_says_what_was_reformulated(run):
    Path("logic.lp").write_text(
        "Minimize\n x + y\nSubject To\n b = 0 -> x >= 1\n b = 1 -> y >= 2\nBounds\n x <= 3\n"
        " y <= 3\nGeneral\n x y\nSOS\n S1:: x:1 y:2\nEnd\n"
    )
    text = run("inspect logic.lp").stdout
    assert "reformulated: 2 indicator constraints, 1 SOS1 set\nauxiliary variables: 2\n" in text
    run("convert logic.lp --to cqm")
    saved = run("inspect logic.cqm --json").json
    assert saved["auxiliary_variables"] == 2 and "reformulated" not in saved
    assert "auxiliary" not in run("inspect plan.lp").stdout


def ways(done):
    return {row["way"]: (row["jobs"], row["device_seconds"]) for row in done.json["ways"]}


@pytest.mark.slow
def test_the_estimated_jobs_are_those_that_solve_sends(run, device):
    estimates = ways(run("inspect plan.lp --num-reads 101 --json"))
    assert estimates["direct"] == (2, 28)
    for way, flag in ("direct", ""), ("adaptive", "--adaptive"):
        done = run(f"solve plan.lp --sampler dirac3 --num-reads 101 {flag} --json")
        assert len(done.json["job_ids"]) == estimates[way][0]


@pytest.mark.parametrize("options", ["", "--num-reads 20 --max-device-seconds 60"])
@pytest.mark.slow
def test_the_estimated_bill_of_a_decomposition_is_near_the_real_one(run, options):
    glass = dimod.generators.ran_r(3, 80, seed=0)
    glass.relabel_variables({v: f"x{v}" for v in glass.variables})
    with open("glass.lp", "w") as file:
        dimod.lp.dump(dimod.CQM.from_bqm(glass.change_vartype("BINARY", inplace=False)), file)
    jobs, seconds = ways(run(f"inspect glass.lp {options} --json"))["decomposed"]
    command = f"solve glass.lp --sampler dirac3-emulator --decompose --seed 0 {options} --json"
    done = run(command).json
    assert jobs == pytest.approx(len(done["job_ids"]), rel=0.3)
    assert seconds == pytest.approx(done["device_seconds"], rel=0.3)


def test_only_decomposition_fits_a_large_model(run):
    names = [f"x{i}" for i in range(101)]
    Path("many.lp").write_text(f"Minimize\n {' + '.join(names)}\nBinary\n {' '.join(names)}\nEnd\n")
    estimates = ways(run("inspect many.lp --free-tier --json"))
    assert estimates["direct"] == estimates["adaptive"] == (None, None)
    assert 0 < estimates["decomposed"][0] <= 32
    assert "device seconds" in run("inspect many.lp").stdout


def test_only_decomposition_takes_continuous_variables_without_a_grid(run):
    done = run("inspect real.lp --json")
    assert [way for way, (jobs, _) in ways(done).items() if jobs] == ["decomposed"]
    assert not rows(done) and "--real-step" in run("inspect real.lp").stdout
    assert ways(run("inspect real.lp --real-step 0.5 --json"))["direct"][0] == 1


def test_an_estimate_far_beyond_the_records_says_so(run):
    names = [f"x{i}" for i in range(400)]
    Path("many.lp").write_text(f"Minimize\n {' + '.join(names)}\nBinary\n {' '.join(names)}\nEnd\n")
    assert "far beyond" in run("inspect many.lp").stdout
    assert "far beyond" not in run("inspect plan.lp").stdout
