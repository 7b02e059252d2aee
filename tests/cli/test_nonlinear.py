import json
import signal
from pathlib import Path

import numpy as np
import pytest

from dimod_qudit.cli import nonlinear
from tests.nonlinear.small_models import nl
from tests.nonlinear.test_composite import knapsack, roots
from tests.nonlinear.test_local import ring


@pytest.fixture(autouse=True)
def files(workspace):
    for name, model in ("sack", knapsack()), ("roots", roots()), ("ring", ring(30)):
        model.into_file(f"{name}.nl")


def test_the_library_reads_the_saved_states_in_both_of_its_ways(run):
    answer = run("solve sack.nl -o out.nl --json").json
    assert (answer["objective"], answer["status"]) == (-33, "optimal")
    assert sorted(answer["sample"]["x0"]) == [0, 2, 3]
    model = knapsack()
    model.states.from_file("out.nl")
    for loaded in model, nl.Model.from_file("out.nl", lock=True):
        assert loaded.objective.state(0) == -33
    assert "objective: -33" in run("solve sack.nl -o out.json").stdout
    assert json.loads(Path("out.json").read_text())["objective"] == -33


def test_a_start_is_a_file_of_states(run):
    model = ring(30)
    model.states.resize(1)
    next(model.iter_decisions()).set_state(0, np.argsort(np.random.default_rng(0).permutation(30)))
    model.states.into_file("start.nl")
    command = "solve ring.nl --start start.nl --sampler exact --decompose --max-rounds 1 --json"
    assert run(command).json["objective"] == 58
    assert "another model" in run("solve roots.nl --start start.nl", 4).stderr


@pytest.mark.parametrize("name", ["sack", "roots"])
@pytest.mark.slow
def test_the_emulator_keeps_to_the_budget(run, name):
    flags = "--sampler dirac3-emulator --decompose --max-device-seconds 5 --seed 0 --json"
    answer = run(f"solve {name}.nl {flags} --checkpoint run.json").json
    assert answer["emulated"]
    assert 0 < answer["device_seconds"] <= 5
    assert (
        run(f"solve {name}.nl {flags} --checkpoint run.json").json["job_ids"] == answer["job_ids"]
    )


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_writes_the_best_states(run, monkeypatch, number, code):
    from contextlib import nullcontext

    def show(share, energy):
        if energy < np.inf:
            signal.raise_signal(number)

    monkeypatch.setattr(nonlinear, "showing_progress", lambda title: nullcontext(show))
    answer = run("solve ring.nl --time-limit 600 -o out.nl --json", code).json
    assert not answer["complete"]
    assert nl.Model.from_file("out.nl", lock=True).objective.state(0) == answer["objective"]


def test_with_nothing_feasible_the_broken_constraints_are_named(run):
    model = roots()
    model.add_constraint(next(model.iter_decisions()).sum() >= 40)
    model.into_file("none.nl")
    assert "'constraint1'" in run("solve none.nl --time-limit 0.2 -o out.nl", 3).stderr
    assert not Path("out.nl").exists()


def test_inspect_tells_which_way_a_device_would_get_it(run):
    facts = run("inspect ring.nl --json").json
    assert (facts["method"], facts["decisions"]) == ("moves", ["1 ListVariable"])
    facts = run("inspect sack.nl --json").json
    assert (facts["method"], facts["variables"]) == ("cqm", 4)
    assert facts["ways"]
    assert "symbols:" in run("inspect roots.nl").stdout


def test_errors(run):
    Path("cut.nl").write_bytes(Path("ring.nl").read_bytes()[:-40])
    for command in "solve", "inspect":
        assert "cut.nl: it is truncated or damaged" in run(f"{command} cut.nl", 4).stderr
    assert "nonlinear" in run("convert ring.nl --to qubo", 4).stderr
    for flags in "-o out.csv", "--polish", "-o ring.nl":
        run(f"solve ring.nl {flags}", 2)
