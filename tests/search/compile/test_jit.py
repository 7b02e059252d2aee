import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numba
import pytest
from numba.core.codegen import JITCodeLibrary

from dimod_qudit.search.compile import jit


def test_importing_the_package_leaves_numba_out():
    code = "import sys, dimod_qudit; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_kernel_runs_where_no_cache_can_be_written(caplog, monkeypatch):
    jit.announce.cache_clear()
    monkeypatch.setattr(jit, "ENTRY_POINTS", [])
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # Numba finds no folder for such a function
    kernel = jit.entry_point(namespace["double"])
    with caplog.at_level("INFO", logger="dimod_qudit"):
        jit.prepare(kernel, 1.0)
        jit.prepare(kernel, 1.0)
    assert kernel.signatures == [(numba.float64,)]
    assert kernel(2.0) == 4
    assert caplog.text.count("Compiling") == 1


def test_ctrl_c_in_a_callback_of_llvm_is_heard_and_the_kernel_compiles_later(monkeypatch):
    monkeypatch.setattr(jit, "ENTRY_POINTS", [])
    hook, sent, heard = JITCodeLibrary._object_compiled_hook, [], threading.Event()

    def interrupted(cls, module, code):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))
            heard.wait(10)
        hook(module, code)

    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    kernel = jit.entry_point(namespace["double"])
    engine = kernel.targetctx.codegen()._engine
    engine.set_object_cache(lambda *a: interrupted(None, *a), JITCodeLibrary._object_getbuffer_hook)
    try:
        with pytest.raises(KeyboardInterrupt):
            jit.prepare(kernel, 1.0)
    finally:
        heard.set()
        with numba.core.compiler_lock.global_compiler_lock:
            engine.set_object_cache(hook, JITCodeLibrary._object_getbuffer_hook)
    assert kernel(2.0) == 4


def test_one_file_imports_numba():
    """Threads that import two of its submodules at once leave it half loaded."""
    files = Path(jit.__file__).parents[2].rglob("*.py")
    importers = {f.name for f in files if re.search(r"(from|^ *import) numba", f.read_text(), re.M)}
    assert importers == {"jit.py", "cache.py", "helpers.py"}  # The first imports the others.


def test_threads_can_import_the_kernels_all_at_once():
    code = """
import importlib, pkgutil, sys
from concurrent.futures import ThreadPoolExecutor
from dimod_qudit.search import workers
found = pkgutil.walk_packages(workers.__path__, workers.__name__ + ".")
names = [module.name for module in found if module.name not in sys.modules]
assert len(names) > 10
with ThreadPoolExecutor(len(names) + 1) as pool:
    list(pool.map(importlib.import_module, ["dimod_qudit.nonlinear.lowering.tape", *names]))
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "caching.CacheImpl._locator_classes",
        "caching.IndexDataCacheFile",
        "options.DefaultOptions._nrt",
    ],
)
def test_a_kernel_runs_on_a_numba_that_has_lost_a_private_name(name, tmp_path):
    (script := tmp_path / "twice.py").write_text(f"""
from numba.core import caching, cpu, options
del {name}
if not hasattr(options.DefaultOptions, "_nrt"):
    delattr(next(kind for kind in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(kind)), "_nrt")
from dimod_qudit.search.compile.jit import entry_point
@entry_point
def twice(value):
    return 2 * value
assert twice(4) == 8
""")
    assert subprocess.run([sys.executable, script]).returncode == 0


def test_the_released_path_of_entry_point_still_imports():
    from dimod_qudit.search.jit import entry_point

    assert entry_point is jit.entry_point
