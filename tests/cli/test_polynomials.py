"""Every command on polynomial models, and on models that are one continuous job."""

import itertools
import json
from pathlib import Path

import dimod
import numpy as np
import pytest

import dimod_qudit as dq

# x1 x2 x3 - 2 x1 - x2 - x3 / 2. At three levels its least is -6, at (2, 2, 0); with a sum of 2
# it is -4, at (2, 0, 0).
TERMS = [([1, 2, 3], 1), ([0, 0, 1], -2), ([0, 0, 2], -1), ([0, 0, 3], -0.5)]
BEST = {"x": 1, "('y', 0)": 2, "s": -1}
# The optimum is 1.5, at a = 1 and b = 0.5.
BLEND = "Maximize\n 2 a + 2 b + [ - 2 a^2 - 4 b^2 ] / 2\nSubject To\n all: {}\nEnd\n"
QPLIB = (
    "blend;QCL;maximize;2;1;2;1 1 -2;2 2 -4;2;0;0;2;1 1 1;1 2 1;"
    "1e9;-1e9;0;2;0;0;0;1e9;0;0;0;0;0;0;0;0;0"
)


def cubic():
    model = dq.PolynomialModel()
    model.add_variable("INTEGER", "x", lower_bound=-1, upper_bound=2)
    model.add_variable("INTEGER", ("y", 0), upper_bound=2)
    model.add_variable("SPIN", "s")
    x, y, s = model.symbols()
    model.set_objective(x * y * s - 2 * y - x + s + 7)
    model.add_constraint(x * y <= 2, "area")
    return model


@pytest.fixture(autouse=True)
def files(workspace):
    cubic().to_file("cubic.poly")
    data = [{"idx": idx, "val": val} for idx, val in TERMS]
    Path("bare.json").write_text(json.dumps({"num_variables": 3, "data": data}))
    Path("blend.lp").write_text(BLEND.format("a + b <= 2"))
    Path("blend.qplib").write_text(QPLIB.replace(";", "\n"))
    Path("weighted.lp").write_text(BLEND.format("2 a + b = 2.5"))


@pytest.mark.parametrize(
    "options",
    [
        "--time-limit 0.3",
        *(f"--sampler {name}" for name in ("anneal", "exact", "scip", "gurobi", "tabu")),
        "--sampler neal --polish",
        "--sampler neal --adaptive --max-rounds 3 --polish",
        "--sampler dirac3-emulator --polish",
        "--sampler neal --decompose --max-rounds 4",
    ],
)
def test_each_sampler_solves_a_cubic(run, options):
    for name, module in ("scip", "pyscipopt"), ("gurobi", "gurobipy"):
        if name in options:
            pytest.importorskip(module)
    answer = run(f"solve cubic.poly --seed 0 {options} --json").json
    assert (answer["objective"], answer["sample"]) == (-1, BEST)


def test_a_solution_is_saved_and_started_from(run):
    command = "solve bare.json --num-levels 3 --seed 0 --json"
    for name in "best.sol", "best.csv", "best.json":
        assert run(f"{command} --output {name}").json["objective"] == -6
        assert run(f"{command} --start {name}").json["objective"] == -6
    refusal = run("solve bare.json --num-levels 3,2,2 --start best.sol", 4).stderr
    assert "'x2' is 2" in refusal


def test_a_miss_names_its_constraint(run):
    model = cubic()
    model.add_constraint({("x", "x", "x"): 1}, "==", 7, "cube")
    model.to_file("cubic.poly")
    answer = run("solve cubic.poly --time-limit 0.3 --json", 3).json
    assert answer["violations"] == [{"constraint": "cube", "amount": 1}]


@pytest.mark.parametrize("command", ["solve", "inspect", "convert --to poly"])
def test_the_domain_is_asked_for_in_flags(run, command):
    assert "--num-levels, --sum-constraint" in run(f"{command} bare.json", 4).stderr
    run(f"{command} bare.json --num-levels 2 --sum-constraint 1", 2)
    run(f"{command} bare.json --num-levels 2,x", 2)
    assert "--num-levels" in run(f"{command} plan.lp --num-levels 2", 4).stderr


@pytest.mark.parametrize(
    ("model", "form", "best"),
    [
        ("bare.json --num-levels 3", "HUIO", -6),
        ("bare.json --sum-constraint 2", "continuous", -4),
        ("blend.lp", "continuous", 1.5),
        ("weighted.lp", "continuous", 1.5),
        ("blend.qplib", "continuous", 1.5),
    ],
)
def test_the_inspected_job_is_sent_and_collected(run, device, model, form, best):
    seen = run(f"inspect {model} --json").json
    (row,), direct = seen["encodings"], seen["ways"][0]
    assert (row["form"], row["fits"], direct["jobs"]) == (form, True, 1)
    answer = run(f"solve {model} --sampler dirac3 --job-file sent.json --json").json
    assert answer["objective"] == pytest.approx(best, abs=0.01)
    rehearsal = run(f"solve {model} --sampler dirac3-emulator --json").json
    assert rehearsal["device_seconds"] == direct["device_seconds"]
    assert run("result sent.json --json").json["sample"] == answer["sample"]
    assert "dimod-qudit result" in run("solve sent.json", 4).stderr


def test_inspect_says_what_stands_in_the_way(run):
    text = run("inspect cubic.poly").stdout
    assert "degree: 3\nterms: 6\n" in text
    Path("capped.lp").write_text(BLEND.format("a + b <= 2\nBounds\n a <= 1"))
    assert "cannot keep 'a' below its upper bound" in run("inspect capped.lp").stdout
    data = [{"idx": [1, 2, 3], "val": 1}]
    Path("wide.json").write_text(json.dumps({"num_variables": 136, "data": data}))
    seen = run("inspect wide.json --sum-constraint 1 --json").json
    assert "at degree 3" in seen["encodings"][0]["refused"]
    assert [way["fits"] for way in seen["ways"]] == [False, False, True]


def converted(run, command):
    written = run(f"convert {command} --json").json
    document = json.loads(Path(written["inverter"]).read_text())
    return Path(written["model"]), dq.Inverter.from_dict(document)


@pytest.mark.parametrize("form", ["huio", "qci", "cqm", "quio", "qubo"])
def test_the_optimum_of_each_form_decodes_to_the_models(run, form):
    path, invert = converted(run, f"cubic.poly --to {form}")
    solver = dq.ExactIntegerSolver()
    if form in ("quio", "qubo"):
        model = (dq.DQIM if form == "quio" else dimod.BQM).from_file(path.read_bytes())
        best = (solver.sample_dqim if form == "quio" else solver.sample)(model)
    else:
        best = (solver.sample_cqm if form == "cqm" else solver.sample_poly)(dq.read_model(path))
    if form == "cqm":
        best = best.filter(lambda row: row.is_feasible)
    assert list(invert(best.first.sample).values()) == list(BEST.values())


def test_a_continuous_model_is_written_with_its_slack(run):
    path, invert = converted(run, "blend.lp --to qci")
    document = json.loads(path.read_text())
    assert document["sum_constraint"] == 2
    assert document["file_config"]["polynomial"]["num_variables"] == 3
    point = {"x1": 1, "x2": 0.5, "x3": 0.5}
    assert dq.read_model(path).energy(point) == -1.5
    assert invert(point) == {"a": 1, "b": 0.5}
    assert "without weights" in run("convert weighted.lp --to qci", 5).stderr
    assert "--real-step" in run("convert real.lp --to qci", 5).stderr


def test_a_cqm_becomes_a_polynomial_file_without_an_inverter(run):
    assert run("convert plan.lp --to poly --json").json["inverter"] is None
    model, cqm = dq.read_model("plan.poly"), dq.read_model("plan.lp")
    points = np.array(list(itertools.product(range(4), repeat=2))), ["x", "y"]
    assert model.energies(points).tolist() == cqm.objective.energies(points).tolist()
    assert model.violations({"x": 3, "y": 3}) == {"load": 2}
    assert "--encoding needs" in run("convert plan.lp --to cqm --encoding unary", 2).stderr
