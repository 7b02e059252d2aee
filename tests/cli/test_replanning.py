from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def yesterday(workspace):
    Path("a.sol").write_text("x 1\ny 2\n")


def test_a_price_keeps_the_start_and_the_objective_is_the_files(run):
    answer = run("solve plan.lp --start a.sol --change-penalty 2.5 --json").json
    assert answer["sample"] == {"x": 2, "y": 2} and answer["objective"] == 20
    assert (answer["num_changed"], answer["change_cost"]) == (1, 2.5)
    assert answer["status"] == "optimal_with_prices" and answer["bound_with_prices"] == 17.5
    assert "bound" not in answer


@pytest.mark.parametrize(
    ("flags", "sample"),
    [
        ("--fix x=0", [0, 3]),
        ("--start a.sol --fix x", [1, 3]),
        ("--start a.sol --fix * --fix y=0", [1, 0]),
        ("--start a.sol --change-penalty 9 --change-penalty y=0", [1, 3]),
        ("--start a.sol --change-penalty 9 --sampler exact", [1, 2]),
        ("--start a.sol --change-penalty 9 --sampler neal --polish", [1, 2]),
        ("--fix x=0 --sampler dirac3-emulator --polish --seed 0", [0, 3]),
    ],
)
def test_flags(run, flags, sample):
    assert list(run(f"solve plan.lp {flags} --json").json["sample"].values()) == sample


@pytest.mark.parametrize("sampler", ["hybrid", "exact"])
def test_fixings_that_cannot_hold_are_blamed(run, sampler):
    done = run(f"solve plan.lp --fix *=3 --sampler {sampler} --json", code=3)
    assert done.json["status"] == "infeasible_with_fixings"
    assert "fix" in done.stderr and "'load'" in done.stderr
    named = [row["constraint"] for row in done.json["conflict"]["constraints"]]
    assert named[0] == "load" and named[1].startswith("--fix ")


def test_a_checkpoint_keeps_to_its_fixings(run):
    command = "solve plan.lp --decompose --sampler exact --seed 0 --checkpoint run.json --fix x="
    assert run(command + "1").stdout == run(command + "1").stdout
    assert "another value of fixed_variables" in run(command + "2", code=4).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--fix z=1", "no variable 'z'"),
        ("--fix x", "write x=VALUE"),
        ("--fix x=many", "'many' is not a number"),
        ("--fix x=7", "--fix gives 'x' the value 7"),
        ("--change-penalty 1", "needs --start"),
        ("--start a.sol --change-penalty -1", "must be at least 0"),
        ("--fix x=1 --sampler dirac3", "a job file would not remember"),
    ],
)
def test_bad_flags(run, flags, words):
    assert words in run(f"solve plan.lp {flags}", code=2).stderr
