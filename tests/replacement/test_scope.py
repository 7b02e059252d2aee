import os
import subprocess
import sys
from contextlib import ExitStack

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.replacement import scope

ASK = "from dwave.system import LeapHybridSampler as S; print(S().solver.name)"


def state():
    owners = [subprocess.Popen]
    for path in scope._STAND_INS:
        module, _, name = path.partition(":")
        owners += [getattr(sys.modules[module], name)] if name and module in sys.modules else []
    return dict(os.environ), list(sys.meta_path), [dict(vars(owner)) for owner in owners]


@pytest.mark.parametrize("name", ["hybrid", "dirac3-emulator"])
def test_leaving_restores_everything_also_after_an_error(system, name, capsys, monkeypatch):
    pytest.importorskip("hybrid")
    monkeypatch.setenv("QCI_TOKEN", "mine")
    before = state()
    with pytest.raises(KeyError), dq.replace_leap(name):
        assert state() != before
        system.EmbeddingComposite(system.DWaveSampler())
        raise KeyError
    assert state() == before
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), "stands in for" in err) == ("", 1, True)


def test_blocks_nest_and_may_end_in_any_order(system):
    before, first, second = state(), ExitStack(), ExitStack()
    first.enter_context(dq.replace_leap("exact"))
    with dq.replace_leap("anneal"):
        assert system.DWaveSampler().solver.name == "IntegerAnnealingSampler"
    assert system.DWaveSampler().solver.name == "ExactIntegerSolver"
    second.enter_context(dq.replace_leap("tabu"))
    first.close()
    assert system.DWaveSampler().solver.name == "TabuSampler"
    second.close()
    assert state() == before


@pytest.mark.parametrize(
    ("sampler", "options", "error", "message"),
    [
        ("leap", {}, ValueError, "one of .*'hybrid'"),
        (dq.LocalHybridSampler, {}, TypeError, "an instance"),
        ("dirac3", {}, dq.Dirac3Error, "QCI_TOKEN"),
        (None, {"max_device_seconds": 9}, ValueError, "is for a device"),
        (None, {"time_limit": 0}, ValueError, "time_limit"),
    ],
)
def test_bad_arguments_change_nothing(sampler, options, error, message):
    before = state()
    with pytest.raises(error, match=message), dq.replace_leap(sampler, **options):
        pass
    assert state() == before


@pytest.mark.slow
def test_a_child_with_its_own_environment_gets_the_given_sampler(system, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('its own start-up file')")
    own = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path]), "HOME": str(tmp_path)}
    with dq.replace_leap(dimod.ExactSolver()):
        child = subprocess.run([sys.executable, "-c", ASK], env=own, capture_output=True, text=True)
    assert (child.stdout, child.stderr) == ("its own start-up file\nExactSolver\n", "")
    assert own.keys() == {"PYTHONPATH", "HOME"}


def test_a_child_that_needs_no_sampler_imports_nothing():
    code = "import sys; print(sorted({'numpy', 'dimod_qudit'} & set(sys.modules)))"
    with dq.replace_leap():
        assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
