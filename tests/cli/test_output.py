import csv
import json
import os
from pathlib import Path

import click
import dimod
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.cli import output
from dimod_qudit.cli.console import as_names
from dimod_qudit.cli.start import read_start

# Each name is best at its own bound, and `r` at 0.1.
BEST = {"#a": 1, "x[1,2]": 2, "name": 3, "=b": 4, "é": 5, "ENDATA.1": 6, "007": 7, "a'b": 8}


@pytest.fixture
def awkward():
    columns = "".join(f"    {v} obj 1 cap 1\n" for v in BEST)
    bounds = "".join(f" UP b {v} {x}\n" for v, x in BEST.items())
    Path("awkward.mps").write_text(
        "NAME t\nOBJSENSE\n    MAX\nROWS\n N obj\n L cap\nCOLUMNS\n"
        f"    M 'MARKER' 'INTORG'\n{columns}    z obj -1 cap 1\n    M 'MARKER' 'INTEND'\n"
        f"    r obj 1 cap 1\nRHS\n    rhs cap 100\nBOUNDS\n{bounds} UP b r 0.1\n UP b z 5\n"
        "ENDATA\n",
        encoding="utf-8",
    )
    return BEST | {"z": 0, "r": 0.1}


def test_scip_reads_ours_and_we_read_its(run, awkward):
    model = pytest.importorskip("pyscipopt").Model()
    run("solve awkward.mps --output ours.sol")
    model.readProblem("awkward.mps")
    read = model.readSolFile("ours.sol")
    assert {v.name: read[v] for v in model.getVars()} == pytest.approx(awkward)
    assert model.checkSol(read, original=True)
    assert model.getSolObjVal(read) == pytest.approx(36.1)
    model.optimize()
    model.writeBestSol("its.sol")
    assert read_start(Path("its.sol"), dq.read_model("awkward.mps")) == pytest.approx(awkward)


def test_gurobi_reads_ours_and_we_read_its(run, awkward):
    model = pytest.importorskip("gurobipy").read("awkward.mps")
    run("solve awkward.mps --output ours.sol")
    assert Path("ours.sol").read_bytes().startswith(b"# Objective value = 36.1")
    model.read("ours.sol")
    model.update()
    assert {v.VarName: v.Start for v in model.getVars()} == pytest.approx(awkward)
    model.optimize()
    model.write("its.sol")
    assert read_start(Path("its.sol"), dq.read_model("awkward.mps")) == pytest.approx(awkward)


_ROWS = "Bounds\n x <= 3\n {}\nGeneral\n x\nBinary\n b\nEnd\n"
WITH_AUXILIARIES = {
    "products.lp": "Maximize\n 9 x + [ 6 b^2 - 4 x^2 + 2 x * b ] / 2\nSubject To\n x + b <= 3\n"
    + _ROWS.format(""),
    "range.lp": "Minimize\n 5 Constant - x - 2 b\nSubject To\n c: x + b - Rgc = 1\n"
    + _ROWS.format("Rgc <= 2\n Constant = 1"),
    "pinned.lp": "Minimize\n 7 ONE_VAR_CONSTANT - x - b\nSubject To\n"
    " c: x + b + ONE_VAR_CONSTANT + Rgc = 4\n c_e_ONE_VAR_CONSTANT: ONE_VAR_CONSTANT = 1\n"
    + _ROWS.format("1 <= Rgc <= 2"),
    "products.mps": "NAME t\nOBJSENSE\n    MAX\nROWS\n N obj\n L c\nCOLUMNS\n    x obj 9 c 1\n"
    "    b c 1\nRHS\n    rhs c 3\nBOUNDS\n UI b x 3\n BV b b\nQUADOBJ\n    x x -4\n    x b 1\n"
    "    b b 6\nENDATA\n",
}


@pytest.mark.parametrize("name", WITH_AUXILIARIES)
def test_scip_accepts_the_solution_of_a_file_with_auxiliary_variables(run, name):
    model = pytest.importorskip("pyscipopt").Model()
    Path(name).write_text(WITH_AUXILIARIES[name])
    answer = run(f"solve {name} --sampler exact -o a.sol --json").json
    model.readProblem(name)
    read = model.readSolFile("a.sol")
    assert len(model.getVars()) > 2 and model.checkSol(read, original=True)
    assert model.getSolObjVal(read) == pytest.approx(answer["objective"])
    assert read_start(Path("a.sol"), dq.read_model(name)) == answer["sample"]


WITH_LOGIC = (
    "Maximize\n 3 x + 2 y - 3 z - b\nSubject To\n few: b = 0 -> x + y <= 3\n"
    " many: b = 0 -> x - z >= 6\n same: b = 0 -> x - y = 7\n other: b = 0 -> x - y = -7\n"
    " kept: b = 1 -> x + z = 5.5\nBounds\n 2 <= x <= 5\n y <= 4\n z <= 9\nBinaries\n b\n"
    "Semi-continuous\n x\nSOS\n s: S1 :: y:1 z:2\nEnd\n"
)


@pytest.mark.parametrize("name", ["logic.lp", "logic.mps"])
def test_gurobi_takes_the_solution_of_a_file_with_logic(name):
    gp = pytest.importorskip("gurobipy")
    Path("source.lp").write_text(WITH_LOGIC)
    gp.read("source.lp").write(name)
    variables, file = dq.read_model(name).variables, output.Output(Path("a.sol"), [])
    file.check_labels(variables)
    file.add_variables_of(Path(name), variables)
    file.write({"objective": 12.5, "sample": {"x": 5, "y": 0, "z": 0.5, "b": 1}})

    assert [line.split()[0] for line in Path("a.sol").read_text().splitlines()] == list("#xyzb")
    gurobi = gp.read(name)
    gurobi.read("a.sol")
    gurobi.update()
    assert [v.Start for v in gurobi.getVars()] == [5, 0, 0.5, 1]


@pytest.mark.parametrize("name", ["a.sol", "a.csv", "a.json"])
def test_answers_and_starts_have_only_the_variables_of_a_file_with_logic(run, name):
    Path("logic.lp").write_text(WITH_LOGIC)
    first = run(f"solve logic.lp -o {name} --json").json
    assert first["sample"] == pytest.approx({"x": 5, "y": 0, "z": 0.5, "b": 1})
    assert "_logic" not in Path(name).read_text()
    again = run(f"solve logic.lp --start {name} --fix * --json")
    assert again.json["objective"] == pytest.approx(12.5) and "adapted" not in again.stderr


def test_json_is_the_printed_object_with_a_version(run):
    printed = run("solve plan.lp --sampler exact -o best.JSON --json").json
    stamp = {"format": "dimod-qudit solution", "version": 1}
    assert json.loads(Path("best.JSON").read_text()) == stamp | printed


def model_of(labels):
    cqm = dimod.ConstrainedQuadraticModel()
    for label in labels:
        cqm.add_variable("REAL", label, lower_bound=-1e30, upper_bound=1e30)
    return cqm


def test_labels_stay_text_in_a_spreadsheet():
    risky = ["=1+1", "+a", "-a", "@a", "\t=a", " =a", "'a", "007", "1e5", "1-2", "TRUE", "mar1"]
    plain = ["x", "a;=b", 'a,"b"', "12", "market1"]
    output.Output(Path("a.csv"), []).write({"sample": dict.fromkeys(risky + plain, -1)})
    with open("a.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["variable"] for row in rows] == [f"'{v}" for v in risky] + plain
    assert {row["value"] for row in rows} == {"-1"}


WORDS = st.sampled_from(["variable", "value", "sample", "format", "#", "=obj=", "Constant", "'"])
LABELS = WORDS | st.text("ab1é#=',;\"*/ \t\n", max_size=4) | st.integers(0, 2)


@settings(max_examples=120)
@given(
    st.dictionaries(LABELS, st.floats(-1e30, 1e30), min_size=1, max_size=5),
    st.sampled_from(["a.sol", "a.csv", "a.json"]),
)
def test_what_is_accepted_comes_back(sample, name):
    file = output.Output(Path(name), [])
    try:
        file.check_labels(sample)
    except click.BadParameter:
        assert name != "a.json" and any(
            len(v.split()) != 1 or v != v.strip() for v in as_names(sample)
        )
        return
    file.write(
        {"objective": 1, "sample": dict(zip(as_names(sample), sample.values(), strict=True))}
    )
    assert read_start(file.path, model_of(sample)) == sample


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("-o absent/a.sol", 4),
        ("-o folder.sol", 4),
        ("-o a.txt", 2),
        ("-o plan.lp", 2),
        ("-o link.sol", 2),
        ("-o plan.job.json", 2),
        ("-o a.json --job-file ./a.json", 2),
        ("-o a.json --adaptive --checkpoint a.json", 2),
    ],
)
def test_a_bad_path_is_refused_before_the_run(run, device, flags, code):
    Path("folder.sol").mkdir()
    os.link("plan.lp", "link.sol")
    assert not run(f"solve plan.lp --sampler dirac3 {flags}", code).stdout
    assert not device.jobs and Path("plan.lp").read_text().startswith("Maximize")


def test_a_name_that_sol_cannot_hold_is_refused_before_the_run(run):
    Path("a.cqm").write_bytes(model_of([("x", 1)]).to_file().read())
    done = run("solve a.cqm -o a.sol", code=2)
    assert "('x', 1)" in done.stderr and not done.stdout


def test_a_miss_does_not_replace_a_solution(run):
    Path("a.sol").write_text("earlier")
    assert "not written" in run("solve odd.lp --sampler exact -o a.sol", code=3).stderr
    assert Path("a.sol").read_text() == "earlier"


def test_a_full_disk_loses_neither_the_answer_nor_the_old_file(run, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("a.sol").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert run("solve plan.lp --sampler exact -o a.sol --json", code=4).json["objective"] == 21
    assert Path("a.sol").read_text() == "earlier"
