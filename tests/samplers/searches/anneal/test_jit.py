import subprocess
import sys

import numba

from dimod_qudit.samplers.searches.anneal.kernel import jit


def test_importing_the_package_leaves_numba_out():
    code = "import sys, dimod_qudit; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_kernel_runs_where_no_cache_can_be_written(caplog):
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # Numba finds no folder for such a function
    kernel = jit.entry_point(namespace["double"])
    with caplog.at_level("INFO", logger="dimod_qudit"):
        jit.prepare(kernel, 1.0)
        jit.prepare(kernel, 1.0)
    assert kernel.signatures == [(numba.float64,)]
    assert kernel(2.0) == 4
    assert caplog.text.count("Compiling") == 1
