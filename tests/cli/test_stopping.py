"""Ctrl-C and SIGTERM end every sampler, and its best answer is written."""

import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.cli import sampling
from dimod_qudit.cli.start import read_start
from dimod_qudit.search.scheduler import Scheduler

MODULES = {"scip": "pyscipopt", "gurobi": "gurobipy"}


def write(size):
    """A dense model without constraints: any point is an answer, and no proof is near."""
    rng = np.random.default_rng(0)
    pairs = [(i, j) for i in range(size) for j in range(i)]
    terms = " ".join(f"{rng.integers(-9, 10):+} x{i} * x{j}" for i, j in pairs)
    names = " ".join(f"x{i}" for i in range(size))
    Path("hard.lp").write_text(f"Minimize\n [ {terms} ] / 2\nBinary\n {names}\nEnd\n")
    return dq.read_model("hard.lp")


def send(number):
    assert callable(signal.getsignal(number)), "the signal would end the tests"
    signal.raise_signal(number)


@pytest.mark.parametrize(
    ("flags", "number"),
    [
        ("hybrid", signal.SIGTERM),
        ("anneal", signal.SIGTERM),
        ("anneal --decompose --max-rounds 1000000", signal.SIGINT),
        ("neal", signal.SIGINT),
        ("neal --polish", signal.SIGTERM),
        ("tabu", signal.SIGTERM),
        ("exact", signal.SIGINT),
        ("scip", signal.SIGTERM),
        ("gurobi", signal.SIGINT),
    ],
)
@pytest.mark.slow
def test_the_best_answer_is_written(run, monkeypatch, flags, number):
    pytest.importorskip(MODULES.get(flags, "dimod"))
    cqm = write(26 if flags == "exact" else 90)
    monkeypatch.setattr("dimod_qudit.samplers.composites.time_limit._CALL_MILLISECONDS", 100)
    command, sample = f"solve hard.lp --sampler {flags}", sampling._sample
    run(f"{command} --time-limit 0.05", code=None)  # loads what the sampler needs

    def press(began):
        while time.process_time() < began + 0.5:  # which a busy machine does not shorten
            time.sleep(0.01)
        send(number)

    def watched(*arguments):
        threading.Thread(target=press, args=[time.process_time()]).start()
        return sample(*arguments)

    monkeypatch.setattr(sampling, "_sample", watched)
    handlers = [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)]
    answer = run(f"{command} --time-limit 3600 --json -o best.sol", code=128 + number).json
    assert answer["feasible"] and not answer["complete"]
    assert cqm.objective.energy(read_start(Path("best.sol"), cqm)) == answer["objective"]
    assert [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)] == handlers


@pytest.mark.parametrize("flags", ["hybrid", "anneal", "anneal --decompose", "neal --polish"])
def test_a_signal_during_compilation_keeps_what_there_is(run, monkeypatch, flags):
    write(40)
    Path("start.sol").write_text("x1 1\n")
    monkeypatch.setattr(Scheduler, "preparations", lambda _: send(signal.SIGTERM))
    start = "" if "--polish" in flags else "--start start.sol"
    answer = run(f"solve hard.lp --sampler {flags} {start} --json -o best.sol", code=143).json
    assert answer["feasible"] and Path("best.sol").exists()
