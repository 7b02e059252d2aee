"""After ``precompile``, nothing compiles."""

import json
import subprocess
import sys

import pytest

import dimod_qudit as dq
from dimod_qudit.search.compile import jit

# In a process of its own, since other tests load kernels too.
CHECK = """
import importlib, json, pkgutil, warnings
import dimod, dimod_qudit as dq
from numba.core import event
from dimod_qudit.search.compile import jit
from tests import spread_models

dq.precompile()
for module in pkgutil.walk_packages(dq.__path__, "dimod_qudit."):
    source = module.module_finder.find_spec(module.name).loader.get_source(module.name) or ""
    assert "cache=True" not in source, f"{module.name} must use jit.entry_point"
    if "entry_point" in source:
        importlib.import_module(module.name)
unreached = [f"{k.__module__}.{k.__name__}" for k in jit.ENTRY_POINTS if not k.signatures]

warnings.simplefilter("ignore")
before = {k: len(k.signatures) for k in jit.ENTRY_POINTS}
dqm = dimod.DQM()
for v in range(12):
    dqm.add_variable(4, v)
    dqm.set_quadratic(v, 0, {(1, 2): 1.5}) if v else None
bqm = dimod.generators.ran_r(3, 40, seed=0)
cqms = [spread_models.case(seed)[1] for seed in range(3)] + [dq.generators.quadratic_knapsack(9, 5)]
emulator = dq.testing.Dirac3Emulator(noise=0.01)
with event.install_recorder("numba:compile") as compiled, emulator as e:
    device = dq.Dirac3Sampler(e.url, e.api_token)
    for sampler, limit in [
        (dq.LocalHybridSampler(), {"time_limit": 0.05}),
        (dq.PolishComposite(dq.IntegerAnnealingSampler()), {"num_sweeps": 5}),
        (dq.DecompositionComposite(device), {"max_rounds": 2}),
    ]:
        sampler.sample_dqm(dqm, **limit)
        sampler.sample(dimod.BQM(bqm, dtype="float32"), **limit)
        for cqm in cqms:
            sampler.sample_cqm(cqm, **limit)
        for terms in {(0, 1): -1, (1, 2): -2}, {(0, 1, 1): -1, (1, 2, 3, 4, 5): -2}:
            sampler.sample_poly(terms, bounds=(-400, 500), **limit)
            sampler.sample_continuous(terms, 2, **limit)
later = [k.__name__ for k in before if len(k.signatures) > before[k]]
later += [str(news.data["dispatcher"]) for _, news in compiled.buffer]
print(json.dumps([len(before), unreached, later]))
"""


@pytest.mark.slow
def test_every_kernel_is_reached_with_the_types_that_it_is_called_with(request):
    command = [sys.executable, "-c", CHECK]
    done = subprocess.run(command, capture_output=True, text=True, cwd=request.config.rootpath)
    assert done.returncode == 0, done.stderr
    count, unreached, later = json.loads(done.stdout)
    assert count > 10
    assert not unreached, "add a model to search/compile/examples.py, or a call to _precompile.py"
    assert not later


def test_a_cache_that_cannot_be_written_is_reported(monkeypatch):
    for part in "_searches", "_composites", "_emulator":
        monkeypatch.setattr(f"dimod_qudit._precompile.{part}", bool)
    monkeypatch.setattr(jit, "ENTRY_POINTS", [])
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # Numba finds no folder for such a function
    jit.entry_point(namespace["double"])(1)
    with pytest.warns(RuntimeWarning, match="NUMBA_CACHE_DIR"):
        dq.precompile()
