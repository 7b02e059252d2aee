import inspect
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import dimod_qudit as dq
from dimod_qudit.cli import main
from dimod_qudit.dirac.transport import service

MODELS = {
    # The optimum is 21, at x = 3 and y = 1.
    "plan.lp": "Maximize\n 3 x + 2 y + 10\nSubject To\n load: x + y <= 4\n"
    "Bounds\n x <= 3\n y <= 3\nGeneral\n x y\nEnd\n",
    # The bounds alone rule this one out.
    "impossible.lp": "Minimize\n x\nSubject To\n reach: x + y >= 3\nBinary\n x y\nEnd\n",
    # Only a search rules this one out. The nearest miss has two ones, and passes `few` by 1.
    "odd.lp": "Minimize\n x + y + z\nSubject To\n a: 5 x + 5 y >= 5\n b: 5 y + 5 z >= 5\n"
    " c: 5 x + 5 z >= 5\n few: x + y + z <= 1\nBinary\n x y z\nEnd\n",
    "real.lp": "Maximize\n r + 2 x\nSubject To\n cap: r + x <= 2.5\n"
    "Bounds\n r <= 2\nBinary\n x\nEnd\n",
}


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    """A working directory with the models in it, and no real credentials."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QCI_API_URL", raising=False)
    monkeypatch.delenv("QCI_TOKEN", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(service, "PATIENCE", 0.15)
    for name, text in MODELS.items():
        Path(name).write_text(text)


@pytest.fixture
def run():
    """Runs a command and checks its exit code. With --json, `.json` is the parsed output."""

    # Before click 8.2, the runner must be asked to keep standard error apart.
    apart = {"mix_stderr": False} if "mix_stderr" in inspect.signature(CliRunner).parameters else {}

    def run(command, code=0):
        done = CliRunner(**apart).invoke(main, command, catch_exceptions=False)
        assert code in (None, done.exit_code), done.stdout + done.stderr
        if "--json" in command and done.stdout:
            done.json = json.loads(done.stdout, parse_constant=pytest.fail)
        return done

    return run


@pytest.fixture
def device(monkeypatch):
    """An emulator in the place of the service."""
    with dq.testing.Dirac3Emulator(resolution=None, seed=0) as emulator:
        monkeypatch.setenv("QCI_API_URL", emulator.url)
        monkeypatch.setenv("QCI_TOKEN", emulator.api_token)
        yield emulator
