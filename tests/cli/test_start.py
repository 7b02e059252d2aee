from pathlib import Path

import highspy
import pytest

import dimod_qudit as dq
from dimod_qudit.cli.start import read_start

FORMATS = Path(__file__).resolve().parents[1] / "formats"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.sol", "solution status: optimal\nobjective value:  19\nx  3 \t(obj:3)\n"),
        ("a.sol", "# Objective value = 19\r\nx 2.9999999\r\ny -1e-09 # idle\r\n\r\n"),
        ("a.sol", "=obj= 19\nx 3\nquadobjvar 7\n"),
        ("a.MST", "\ufeffx\t3e0"),
        ("a.csv", "x,3\ny,0\n"),
        ("a.csv", "name,amount\n x , 3\n,\n"),
        ("a.csv", "sep=;\nMy plan\nValue;Variable;Note\n3,0;x;full\n"),
        ("a.csv", ",variable,value\n0,x,3\n"),
        ("a.json", '{"x": 3}'),
        ("a.json", '{"objective": 19, "sample": {"x": 3, "y": 0}}'),
    ],
)
def test_forms_of_one_solution(name, text):
    Path(name).write_bytes(text.encode())
    assert read_start(Path(name), dq.read_model("plan.lp")) == {"x": 3, "y": 0}


def test_scips_solution_of_zeros():
    Path("a.sol").write_text("objective value: 10\n")
    assert read_start(Path("a.sol"), dq.read_model("plan.lp")) == {"x": 0, "y": 0}


@pytest.mark.parametrize("style", [0, 4], ids=["whole", "sparse"])
def test_a_solution_from_highs(style):
    highs = highspy.Highs()
    highs.readModel("plan.lp")
    highs.run()
    highs.writeSolution("a.sol", style)
    assert read_start(Path("a.sol"), dq.read_model("plan.lp")) == {"x": 3, "y": 1}


@pytest.mark.parametrize("suffix", ["sol", "csv", "json"])
def test_saved_solutions_of_version_1(suffix):
    start = read_start(FORMATS / f"solution-v1.{suffix}", dq.read_model("plan.lp"))
    assert start == {"x": 3, "y": 1}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.sol", "v 1\nw 2\n", "the model has none of its variables, such as 'v'"),
        ("a.sol", "x 1\nx 2\n", "line 2: 'x' has a value already"),
        ("a.sol", "x 1.5\n", "'x' is 1.5, which this INTEGER variable from 0 to 3"),
        ("a.sol", "x nan\n", "not a number"),
        ("a.sol", "x\n", "line 1: expected a name and a value"),
        ("a.sol", "x 1 2\n", "line 1: expected a name and a value"),
        ("a.sol", "solution status: infeasible\nno solution available\n", "no solution"),
        ("a.sol", "# nothing\n", "no solution"),
        ("a.sol", "", "empty"),
        ("a.csv", "variable,value\n", "no solution"),
        ("a.csv", "variable,value\nx,1,5\n", "line 2: expected a variable and a value"),
        ("a.csv", "x;1,000\n", "not a number"),
        ("a.json", '{"sample": null}', "no solution"),
        ("a.json", '{"x": [1]}', "not a number"),
        ("a.json", '{"x": 1', "line 1"),
        ("a.json", '{"format": "dimod-qudit solution", "version": 2, "sample": {}}', "upgrade"),
        ("a.txt", "x 1\n", ".sol"),
    ],
)
def test_bad_starts(run, name, text, cause):
    Path(name).write_text(text)
    done = run(f"solve plan.lp --start {name}", code=4)
    assert name in done.stderr and cause in done.stderr and not done.stdout


def test_a_file_that_lists_only_the_integers_gets_the_best_reals(run):
    Path("a.lp").write_text(
        "Minimize\n 2 n + 3 t + u\nSubject To\n n + t >= 20.5\n u - t >= 1\n"
        "Bounds\n 5 <= t <= 90\n n <= 12\nGeneral\n n\nEnd\n"
    )
    Path("a.mst").write_text("# MIP start\nn 12\n")
    assert read_start(Path("a.mst"), dq.read_model("a.lp")) == {"n": 12}
    done = run("solve a.lp --start a.mst --fix n --json")
    assert done.json["sample"] == pytest.approx({"n": 12, "t": 8.5, "u": 9.5})
    assert "start" not in done.stderr


def test_an_integer_that_cannot_be_zero_is_filled_in(run):
    Path("a.lp").write_text("Minimize\n x + y\nBounds\n 1 <= y <= 2\nGeneral\n y\nEnd\n")
    Path("a.sol").write_text("x 1\n")
    assert "1 variable new (filled in: 'y')" in run("solve a.lp --start a.sol").stderr


@pytest.mark.parametrize("suffix", ["sol", "csv", "json"])
def test_our_own_file_starts_another_model_with_one_note(run, suffix):
    run(f"solve plan.lp --output a.{suffix}")  # x = 3 and y = 1, so it has no zero
    Path("b.lp").write_text("Maximize\n x + z\nBounds\n x <= 2\n z <= 5\nGeneral\n x z\nEnd\n")
    assert read_start(Path(f"a.{suffix}"), dq.read_model("b.lp")) == {"x": 3}
    assert run(f"solve b.lp --start a.{suffix}").stderr == (
        "Note: the start was adapted to the model: 1 variable gone (ignored: 'y'), 1 variable new "
        "(filled in: 'z'), 1 variable out of bounds (moved inside: 'x').\n"
    )


@pytest.mark.parametrize(
    ("text", "is_replan", "start"),
    [
        ("objective value: 3\nw 1\nx 1\n", False, {"x": 1, "y": 0}),
        ("objective value: 3\nw 1\nx 1\n", True, {"x": 1, "y": 0, "r": 0}),
        ("objective value: 3\nw 0\nx 1\n", False, {"x": 1, "y": 0}),
        ("x 1e-8\n", True, {"x": 0, "y": 0}),
        ("x 1\n", True, {"x": 1, "y": 0}),
        ("w 0\nx 1\n", True, {"x": 1}),
    ],
)
def test_only_a_sparse_file_means_zero(capsys, text, is_replan, start):
    Path("a.lp").write_text("Minimize\n x + y + r\nBinary\n x y\nEnd\n")
    model = dq.read_model("a.lp")
    model.add_variable("BINARY", ("_logic", "helper", 0))
    Path("a.sol").write_text(text)
    assert read_start(Path("a.sol"), model, is_replan) == start
    notes = capsys.readouterr().err
    assert ("leaves out zeros" in notes) == ("y" in start) and "helper" not in notes


@pytest.mark.parametrize("flags", ["", "--sampler anneal", "--decompose --max-rounds 1"])
def test_the_start_reaches_the_sampler(run, flags):
    # A subset sum that no search solves in this time.
    weights = [pow(7, 20 + i, 10**9 + 7) for i in range(36)]
    terms = " + ".join(f"{w} x{i}" for i, w in enumerate(weights))
    names = [f"x{i}" for i in range(36)]
    Path("a.lp").write_text(
        f"Minimize\n 0 x0\nSubject To\n {terms} = {sum(weights[::2])}\n"
        f"Binary\n {' '.join(names)}\nEnd\n"
    )
    Path("a.sol").write_text("".join(f"{v} 1\n" for v in names[::2]))
    sample = run(f"solve a.lp --start a.sol --time-limit 0.2 {flags} --json").json["sample"]
    assert [v for v in names if sample[v]] == names[::2]
