"""HiGHS as a guest in the user's process."""

import os
import subprocess
import sys
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import dimod
import highspy
import pytest

import dimod_qudit as dq
from dimod_qudit.program import read
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.highs.process import HighsProcess


def mixed():
    x, y, cqm = dimod.Integer("x"), dimod.Real("y"), dimod.CQM()
    cqm.set_objective(-3 * x - y)
    cqm.add_constraint(2 * x + y <= 7.5)
    return cqm


def solved():
    """The bound, and whether a child process found it."""
    with closing(HighsProcess()) as process, ThreadPoolExecutor(1) as pool:
        result = pool.submit(process.solve, Linear.of(read(mixed())).problem, bool).result()
        return result["bound"], process._child is not None


def test_the_child_finds_packages_through_the_callers_path(tmp_path, monkeypatch):
    venv.create(tmp_path, symlinks=os.name == "posix")
    monkeypatch.setattr(sys, "executable", str(next(tmp_path.glob("[bS]*/python*"))))
    monkeypatch.delenv("PYTHONPATH", raising=False)
    assert solved() == (-10.5, True)


@pytest.mark.parametrize("executable", ["", None, "host.exe", "missing/python"])
def test_without_an_interpreter_it_runs_in_this_process(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    assert solved() == (-10.5, False)
    assert dq.LocalHybridSampler().sample_cqm(mixed(), 60).info["status"] == "optimal"


@pytest.mark.parametrize(
    ("script", "has_child"),
    [("import time; print('hello'); time.sleep(1.2)", True), ("import os; os._exit(1)", False)],
    ids=["slow and talkative", "broken"],
)
def test_a_bad_start_loses_no_proof(script, has_child, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(script)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert solved() == (-10.5, has_child)
    assert dq.LocalHybridSampler().sample_cqm(mixed(), 60).info["status"] == "optimal"


def test_the_callers_own_highs_keeps_its_threads():
    def callers(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVariable(0, 1, -1)
        return highs.run()

    def program():
        dq.IntegerAnnealingSampler().sample_cqm(mixed(), num_sweeps=5)
        first = callers(3)
        found = dq.IntegerAnnealingSampler().sample_cqm(mixed(), num_sweeps=50, seed=0)
        return first, callers(3), found.first.energy

    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps its state for each thread
        ok = highspy.HighsStatus.kOk
        assert pool.submit(program).result() == (ok, ok, -10.5)


ORPHANING = """
import os
from dimod_qudit.search.exact import pipes
from dimod_qudit.search.exact.highs import process
highs = process.HighsProcess()
pipes.receive(highs._child.stdout)
highs.has_started = True
highs.pause()
print(highs._child.pid, flush=True)
os._exit(0)
"""


@pytest.mark.skipif(os.name != "posix", reason="only there is a process paused")
def test_a_paused_child_ends_with_a_parent_that_is_killed():
    psutil = pytest.importorskip("psutil")
    pid = int(subprocess.run([sys.executable, "-c", ORPHANING], stdout=subprocess.PIPE).stdout)
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(pid)
        for _ in range(300):
            if child.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        child.kill()
        pytest.fail("it was left behind")
