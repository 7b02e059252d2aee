"""The command takes over its process, so each test starts one."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def start(tmp_path):
    (tmp_path / "dwave.conf").touch()  # Should the replacement fail, Ocean finds no token.
    env = {k: v for k, v in os.environ.items() if not k.startswith(("DWAVE_", "QCI_"))}
    env["DWAVE_CONFIG_FILE"] = str(tmp_path / "dwave.conf")

    def start(*arguments, program=""):
        (tmp_path / "my program.py").write_text(program)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-m", "dimod_qudit", "run", *arguments]
        return subprocess.Popen(command, cwd=tmp_path, env=env, text=True, **pipes)

    return start


ECHO = """
import json, sys
print(json.dumps([__name__, sys.argv[1:], input()]))
sys.exit(42)
"""


@pytest.mark.parametrize("how", [["my program.py"], ["-m", "my program"]])
@pytest.mark.slow
def test_arguments_streams_and_the_exit_code_pass_through(start, how):
    arguments = ["--sampler", "x", "-h", "--", "", "a b", "-m"]
    process = start("--sampler", "exact", *how, *arguments, program=ECHO)
    out, err = process.communicate("typed\n")
    assert (json.loads(out), process.returncode) == (["__main__", arguments, "typed"], 42)
    assert re.fullmatch(r"dimod-qudit: ExactIntegerSolver stands in for .*\n", err)


@pytest.mark.skipif(os.name != "posix", reason="POSIX signals")
@pytest.mark.slow
def test_signals_reach_the_program_once(start):
    program = """
import signal, time
signal.signal(signal.SIGINT, lambda *_: print("caught", flush=True))
print("ready", flush=True)
time.sleep(60)
"""
    with start("my program.py", program=program) as process:
        assert process.stdout.readline() == "ready\n"
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "caught\n"
        process.terminate()
        assert (process.stdout.read(), process.wait()) == ("", -signal.SIGTERM)


CHILDREN = """
import multiprocessing

def bill(_=None):
    import dimod
    from dwave.system import LeapHybridSampler
    sampleset = LeapHybridSampler().sample(dimod.generators.ran_r(1, 6, seed=0))
    print(sampleset.info["device_seconds"], sampleset.info["emulated"], flush=True)

if __name__ == "__main__":
    bill()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.map(bill, [0])
"""


@pytest.mark.slow
def test_one_budget_covers_the_programs_children(start):
    pytest.importorskip("dwave.system")
    flags = "--sampler", "dirac3-emulator", "--max-device-seconds", "8"
    out, err = start(*flags, "my program.py", program=CHILDREN).communicate()
    bills = [float(line.removesuffix(" True")) for line in out.splitlines()]
    assert len(bills) == 2
    assert 2 <= sum(bills) <= 8
    notice, total = err.splitlines()
    assert "not the hardware" in notice
    assert total == f"dimod-qudit: 2 calls took {sum(bills):g} of 8 emulated device seconds."


@pytest.mark.slow
def test_the_readmes_first_command(start):
    pytest.importorskip("dwave.system")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    program = re.search(r"^python3 -m venv .*/dimod-qudit run (\S+)$", readme, re.M)[1]
    out, _ = start(str(ROOT / program)).communicate()
    assert out.startswith("Worth 435:")
    assert out in readme


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["absent.py"], 4, "absent.py: No such file"),
        (["--max-device-seconds", "9", "absent.py"], 2, "needs --sampler dirac3"),
        (["--sampler", "dirac3", "-m", "absent"], 7, "QCI_TOKEN"),
    ],
)
def test_what_cannot_run_is_refused_before_it_starts(arguments, code, message, monkeypatch):
    from click.testing import CliRunner

    from dimod_qudit.cli import main

    monkeypatch.delenv("QCI_TOKEN", raising=False)
    monkeypatch.setattr(os, "execve", lambda *_: pytest.fail("it started"))
    result = CliRunner().invoke(main, ["run", *arguments])
    assert (result.exit_code, message in result.output) == (code, True)
