"""First use, in processes with an empty cache."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from dimod_qudit.search.compile.parallel import Compilers

PROVE = """
import json, sys, psutil, dimod_qudit as dq
from tests.search.workers.lns.test_worker import cover
cqm = cover(0)
for v in list(cqm.variables)[: 10 * int(sys.argv[1])]:
    cqm.objective.set_linear(v, 1e6)
result = dq.LocalHybridSampler().sample_cqm(cqm, time_limit=600)
from dimod_qudit.search.compile import jit
loaded = [kernel.__name__ for kernel in jit.ENTRY_POINTS if kernel.signatures]
print(json.dumps([result.info["status"], loaded, len(psutil.Process().children())]))
"""
# A search in which the only kernel is a small one.
COMPILE = """
import json, dimod_qudit as dq
from dimod_qudit.search.compile import jit
from dimod_qudit.search.run import Options, Search
from dimod_qudit.search.worker import Portfolio, Task
from dimod_qudit.search.workers.lns import dijkstra
from dimod_qudit.search.workers.lns.neighbourhoods.connected import prepare
Search(lambda clock: Task(Portfolio([]), clock), Options.checked(), prepare=prepare).run()
print(json.dumps([len(dijkstra.grow.stats.cache_hits), len(dijkstra.grow.signatures)]))
"""
AS_A_COMPILER = """
from dimod_qudit.search.compile import helpers
helpers.skip_machine_code_of_helpers()
"""


def cold(request, folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    command, root = [sys.executable, "-c", *arguments], request.config.rootpath
    done = subprocess.run(command, capture_output=True, text=True, cwd=root, env=environment)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
@pytest.mark.parametrize("has_huge_costs", "01")
def test_a_proof_does_not_wait_for_the_kernels(request, tmp_path, has_huge_costs):
    pytest.importorskip("psutil")
    assert cold(request, tmp_path, PROVE, has_huge_costs) == ["optimal", [], 0]


@pytest.mark.slow
def test_another_process_compiles_and_this_one_loads(request, tmp_path):
    assert cold(request, tmp_path, COMPILE) == [1, 1]
    assert cold(request, tmp_path, AS_A_COMPILER + COMPILE) == [1, 1]  # and so does the next


@pytest.mark.slow
def test_a_process_that_fails_leaves_the_other_jobs_to_the_rest(tmp_path):
    jobs = [partial(os._exit, 1), *(partial(Path.touch, tmp_path / name) for name in "abc")]
    with Compilers(jobs, 2) as compilers:
        while not compilers.wait(1):
            pass
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "c"]


def test_where_no_process_can_be_started_nothing_is_waited_for(monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    with Compilers([print], 2) as compilers:
        assert compilers.wait(0)
