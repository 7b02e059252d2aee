import json
import logging
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import dimod_qudit as dq


def test_version_and_help(run):
    assert dq.__version__ in run("--version").stdout
    for command in ("solve", "result", "inspect", "convert", "study"):
        assert f"  {command} " in run("--help").stdout
        assert "Usage" in run(f"{command} --help").stdout
    run("errors", code=2)


@pytest.mark.parametrize("command", ["solve", "inspect", "convert --to qubo", "result"])
@pytest.mark.parametrize("name", ["absent.lp", "empty.lp", "folder.lp"])
def test_bad_files(run, command, name):
    Path("empty.lp").touch()
    Path("folder.lp").mkdir()
    done = run(f"{command} {name} --json", code=4)
    assert name in done.stderr and done.stderr.count("\n") == 1 and not done.stdout


def test_a_model_too_large_for_the_sampler(run):
    Path("huge.lp").write_text("Minimize\n x\nBounds\n x <= 1000000000\nGeneral\n x\nEnd\n")
    assert "--sampler anneal" in run("solve huge.lp --sampler exact", code=5).stderr


def test_a_missing_extra_names_this_environment(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    message = run("solve plan.lp --sampler scip", code=6).stderr
    assert sys.executable in message and '-m pip install "dimod-qudit[scip]"' in message


@pytest.mark.parametrize(
    ("error", "code"), [(KeyboardInterrupt, 130), (MemoryError, 5), (ZeroDivisionError, 1)]
)
def test_other_errors_are_one_line(run, monkeypatch, error, code):
    def fail(path):
        raise error

    monkeypatch.setattr(dq, "read_problem", fail)
    assert len(run("solve plan.lp", code).stderr.splitlines()) == 1


def test_debug_lets_the_exception_out(run):
    with pytest.raises(FileNotFoundError):
        run("--debug solve absent.lp")


def test_announcements_and_warnings_are_single_lines(run, monkeypatch):
    def noisy(path, read=dq.read_problem):
        logging.getLogger("dimod_qudit").info("Compiling.")
        warnings.warn("too\nwide", dq.PrecisionWarning, stacklevel=1)
        return read(path)

    monkeypatch.setattr(dq, "read_problem", noisy)
    done = run("solve plan.lp --sampler exact --json")
    assert done.stderr == "Compiling.\nWarning: too wide\n"
    assert done.json["objective"] == 21


@pytest.mark.parametrize(("sampler", "module"), [("exact", "dimod"), ("gurobi", "gurobipy")])
@pytest.mark.slow
def test_a_real_process_prints_only_json_and_leaves_the_study_unloaded(sampler, module):
    pytest.importorskip(module)
    command = [sys.executable, "-X", "importtime", "-m", "dimod_qudit", "solve", "plan.lp"]
    done = subprocess.run([*command, "--sampler", sampler, "--json"], capture_output=True)
    assert json.loads(done.stdout)["objective"] == 21
    assert b"dimod_qudit.study" not in done.stderr and b"numba" not in done.stderr


@pytest.mark.parametrize(("sampler", "module"), [("scip", "pyscipopt"), ("gurobi", "gurobipy")])
@pytest.mark.skipif(sys.platform == "win32", reason="needs the C library")
@pytest.mark.slow
def test_what_a_solver_prints_stays_out_of_the_json(sampler, module):
    pytest.importorskip(module)
    # Both print from C on Ctrl-C, whatever their settings.
    script = (
        "import ctypes, dimod_qudit.cli as cli, dimod_qudit.cli.sampling as command\n"
        "def noisy(*arguments, sample=command._sample):\n"
        "    ctypes.CDLL(None).puts(b'pressed CTRL-C')\n"
        "    return sample(*arguments)\n"
        "command._sample = noisy\n"
        f"cli.main(['solve', 'plan.lp', '--sampler', '{sampler}', '--json'])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert json.loads(done.stdout)["objective"] == 21 and b"CTRL-C" in done.stderr


@pytest.mark.parametrize("bound", ["x >= 0", "-inf <= x <= 0"])
def test_a_missing_bound_points_to_the_file(run, bound):
    Path("open.lp").write_text(f"Minimize\n x\nBounds\n {bound}\nGeneral\n x\nEnd\n")
    done = run("solve open.lp --sampler neal", code=5)
    assert "add the bound to the model's file" in done.stderr
