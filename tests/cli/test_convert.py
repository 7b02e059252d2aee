import json
from pathlib import Path

import dimod
import pytest

import dimod_qudit as dq


def load_inverter(path):
    return dq.Inverter.from_dict(json.loads(Path(path).read_text()))


def test_another_tool_can_sample_a_qubo(run):
    written = run("convert plan.lp --to qubo --encoding domain-wall --json").json
    assert (written["model"], written["sense"], written["exact"]) == ("plan.bqm", "max", True)
    bqm = dimod.BQM.from_file(Path("plan.bqm").read_bytes())
    best = dimod.ExactSolver().sample(bqm).first
    assert load_inverter(written["inverter"])(best.sample) == {"x": 3, "y": 1}
    assert (best.energy, bqm.num_variables) == (-21, written["variables"])


def test_a_quio_is_made_to_fit(run):
    Path("wide.lp").write_text("Minimize\n x\nBounds\n x <= 2000\nGeneral\n x\nEnd\n")
    done = run("convert wide.lp --to quio --device dirac-3-free-tier -o small.dqim")
    assert "inverter: small.dqim.inverter.json" in done.stdout
    assert dq.DQIM.from_file("small.dqim").total_levels <= 500


def test_options_reach_the_converter(run):
    run("convert real.lp --to quio --real-step 0.5 --lagrange-multiplier 7")
    invert = load_inverter("real.dqim.inverter.json")
    assert invert.penalties == {"cap": 7}
    best = dq.ExactIntegerSolver().sample_dqim(dq.DQIM.from_file("real.dqim")).first
    assert invert(best.sample) == {"r": 1.5, "x": 1}


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("plan.lp --to qubo --device dirac-3", 2),
        ("plan.lp --to qubo --encoding radix-4", 2),
        ("plan.lp --to qubo --lagrange-multiplier big", 2),
        ("plan.lp --to qubo -o plan.lp", 2),
        ("impossible.lp --to qubo", 3),
        ("plan.lp --to qubo -o absent/plan.bqm", 4),
        ("real.lp --to quio", 5),
    ],
)
def test_a_failure_writes_nothing(run, arguments, code):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert not run(f"convert {arguments} --json", code).stdout
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
