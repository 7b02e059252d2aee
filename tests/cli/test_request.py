"""The sampler that a plain `solve` chooses, and what it says of its answer."""

import re
from pathlib import Path

import dimod
import pytest

import dimod_qudit as dq


@pytest.mark.parametrize(
    ("flags", "sampler"),
    [
        ("", "hybrid"),
        ("--seed 1 --time-limit 5", "hybrid"),
        ("--polish --real-step 0.5", "hybrid"),
        ("--seed 0", "anneal"),
        ("--num-reads 2 --time-limit 0.1", "anneal"),
        ("--decompose --max-rounds 4 --seed 0", "anneal"),
    ],
)
@pytest.mark.slow
def test_the_default_sampler(run, flags, sampler):
    done = run(f"solve real.lp {flags} --json")
    assert (done.json["sampler"], done.json["objective"]) == (sampler, pytest.approx(3.5))
    assert "need not repeat" not in done.stderr


@pytest.mark.slow
def test_a_seed_alone_repeats(run):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(dimod.quicksum(dimod.Binaries(range(40))) == 20)
    Path("many.cqm").write_bytes(cqm.to_file().read())
    first, again, other = (run(f"solve many.cqm --seed {seed}").stdout for seed in (5, 5, 6))
    assert first == again != other


def test_the_hybrid_says_that_a_seed_is_not_enough(run):
    assert "need not repeat" in run("solve plan.lp --sampler hybrid --seed 0").stderr


@pytest.mark.parametrize(
    ("flags", "advice"),
    [("--seed 0", "--sampler hybrid"), ("--sampler dirac3-emulator --seed 0", "--decompose")],
)
def test_nothing_feasible_comes_with_flags_to_try(run, flags, advice):
    Path("parity.lp").write_text(
        "Minimize\n x\nSubject To\n a: x + y = 1\n b: y + z = 1\n c: x + z = 1\n"
        "Binary\n x y z\nEnd\n"
    )
    assert advice in run(f"solve parity.lp {flags}", code=3).stderr.splitlines()[-1]


def test_an_unbounded_model_is_no_success(run):
    Path("open.lp").write_text("Maximize\n x + y\nSubject To\n x - y <= 1\nGeneral\n x\nEnd\n")
    done = run("solve open.lp --json", code=5)
    assert done.json["status"] == "unbounded" and "is unbounded" in done.stderr
    assert "may be unbounded" in run("solve open.lp --seed 0", code=5).stderr


def test_files_that_solvers_read_alike(run, shared):
    files = sorted((shared / "faults").glob("*.mps"))
    assert files
    for file in files:
        right = re.search(r"Right.*?(?:: |objective )(-?\d+)", file.read_text())[1]
        assert run(["solve", str(file), "--json"]).json["objective"] == pytest.approx(int(right))


def test_ctrl_c_while_polishing_keeps_the_samples(run, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(dq.PolishComposite, "polish", interrupt)
    answer = run("solve plan.lp --sampler exact --polish --json", code=130).json
    assert (answer["objective"], answer["complete"]) == (21, False)
