from pathlib import Path

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.cli import conflict
from dimod_qudit.program import read
from dimod_qudit.search.exact import process

SHORT = (
    "Minimize\n x\nSubject To\n spare: x + z <= 9\n demand: 2 x + 2 y >= 16\n balance: y - x <= 1\n"
    "Bounds\n x <= 3\n y <= 20\n z <= 1\nGeneral\n x y z\nEnd\n"
)


@pytest.fixture(autouse=True)
def short(workspace, monkeypatch):
    monkeypatch.setattr(process, "start_python", lambda *arguments: None)
    Path("short.lp").write_text(SHORT)


@pytest.mark.parametrize("sampler", ["hybrid", "neal", "exact", "scip"])
def test_json_has_the_conflict_and_the_nearest_miss(run, sampler):
    if sampler == "scip":
        pytest.importorskip("pyscipopt")
    done = run(f"solve short.lp --sampler {sampler} --json", code=3)
    assert done.json["status"] == "infeasible"
    assert done.json["conflict"] == {
        "irreducible": True,
        "constraints": [
            {"constraint": "demand", "amount": 0, "needed": True},
            {"constraint": "balance", "amount": 1, "needed": True},
        ],
        "bounds": [{"variable": "x", "side": "upper", "value": 3, "needed": True}],
    }
    assert "in conflict: 'demand', 'balance'" in done.stderr


def test_the_text_ends_with_the_conflict(run):
    assert run("solve short.lp --sampler exact", code=3).stdout.splitlines()[-4:] == [
        "conflict: 2 constraints and 1 bound cannot hold together; each of them is needed",
        "  balance: -x + y <= 1  [missed by 1]",
        "  demand: 2 x + 2 y >= 16",
        "  bounds: x <= 3",
    ]


def test_without_a_proof_there_is_no_key(run):
    assert "conflict" not in run("solve plan.lp --sampler exact --json").json


def test_a_conflict_that_only_the_grid_makes(run):
    Path("grid.lp").write_text(
        "Minimize\n r\nSubject To\n low: r >= 0.2\n high: r <= 0.4\nBounds\n r <= 1\nEnd\n"
    )
    done = run("solve grid.lp --sampler exact --real-step 0.5 --json", code=3)
    assert [row["constraint"] for row in done.json["conflict"]["constraints"]] == ["low", "high"]
    assert "not on the grid" in done.stderr


def test_the_proof_stands_if_no_conflict_is_found(run, monkeypatch):
    monkeypatch.setattr(dq, "find_conflict", lambda *arguments: dq.Conflict("unknown"))
    done = run("solve impossible.lp --sampler exact --json", code=3)
    assert (done.json["status"], done.json["conflict"]) == ("infeasible", None)
    assert "'reach' cannot hold" in done.stderr and "no irreducible conflict" in done.stderr


def test_ctrl_c_prints_the_set_so_far(run, monkeypatch):
    def find_conflict(*arguments):
        interrupt, labels = KeyboardInterrupt(), ["spare", "demand", "balance"]
        interrupt.conflict = dq.Conflict("infeasible", labels, [], labels[:2])
        raise interrupt

    monkeypatch.setattr(dq, "find_conflict", find_conflict)
    done = run("solve short.lp --sampler exact", code=130)
    assert "3 constraints cannot hold together; 2 of the constraints may not be" in done.stdout


@pytest.mark.parametrize("is_short", [True, False])
def test_a_long_conflict_is_summed_up_and_cut_on_a_terminal(is_short):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_variables("INTEGER", range(100))
    for k in range(100):
        cqm.add_constraint_from_iterable([(k, 1)], "<=", 1, label=f"cap\n{k}")
    cqm.add_constraint_from_iterable([(k, 1) for k in range(100)], ">=", 101, label="total")
    program, violations = read(cqm), [{"constraint": "total", "amount": 1}]
    answer = {"sample": {}, "violations": violations}
    found = conflict.as_json(dq.find_conflict(cqm), program, answer)
    lines = conflict.as_text(found, program, is_short).splitlines()
    assert lines[1] == r"  (100 like cap\n#, 1 like total)"
    assert lines[2].endswith("+ ... (100 terms) >= 101  [missed by 1]")
    assert (len(lines), "71 more" in lines[-1]) == ((33, True) if is_short else (103, False))
