"""The command in a real process, on a pseudo-terminal."""

import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pty = pytest.importorskip("pty")


@pytest.fixture
def hard():
    """A maximization of 120 bits with a positive optimum, too dense for a quick proof."""
    rng = np.random.default_rng(0)
    terms = " ".join(f"{rng.integers(-9, 10):+} x{i} * x{j}" for i in range(120) for j in range(i))
    names = " ".join(f"x{i}" for i in range(120))
    Path("hard.lp").write_text(f"Maximize\n [ {terms} ] / 2\nBinary\n {names}\nEnd\n")


def on_a_terminal(arguments, interrupt_at=None):
    ours, its = pty.openpty()
    command = [sys.executable, "-m", "dimod_qudit", "solve", *arguments.split()]
    process, screen = subprocess.Popen(command, stdout=its, stderr=its), ""
    os.close(its)
    try:
        while select.select([ours], [], [], 120)[0] and (chunk := read(ours)):
            screen += chunk
            if interrupt_at and re.search(interrupt_at, screen):
                process.send_signal(signal.SIGINT)
                interrupt_at = None
        return process.wait(10), screen
    finally:
        process.kill()
        os.close(ours)


def read(descriptor):
    try:
        return os.read(descriptor, 2**16).decode()
    except OSError:  # how Linux says that the other end is closed
        return ""


@pytest.mark.slow
def test_ctrl_c_prints_and_writes_the_best_that_was_shown(hard):
    best = r"hybrid \d+:\d\d  best ([1-9][\d.]*) "
    code, screen = on_a_terminal("hard.lp --time-limit 100 -o best.sol", interrupt_at=best)
    objective = re.search(r"[\r\n]objective: ([\d.]+)", screen)[1]
    assert code == 130 and float(objective) >= float(re.search(best, screen)[1])
    header, *values, products = Path("best.sol").read_text().splitlines()
    assert header.endswith(f"= {objective}") and len(values) == 120
    assert products.startswith("quadobjvar ")
    ones = [line.split()[0] for line in values if line.endswith(" 1")]
    assert re.findall(r"  (x\d+) = ", screen) == ones
    assert f"{120 - len(ones)} of 120 values are 0" in screen


@pytest.mark.slow
def test_any_sampler_shows_the_time(hard):
    code, screen = on_a_terminal("hard.lp --sampler tabu --time-limit 0.5")
    assert code == 0 and re.search(r"\rtabu 0:\d\d\r +\robjective: ", screen)


def test_a_pipe_gets_every_value_and_no_progress(run, hard):
    done = run("solve hard.lp --sampler tabu --time-limit 0.3")
    assert done.stdout.count(" = ") == 120 and not done.stderr
