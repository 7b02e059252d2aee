import os
import signal
import subprocess
import sys
import threading

import numba
import pytest
from numba.core.codegen import JITCodeLibrary

from dimod_qudit.search import jit


def test_importing_the_package_leaves_numba_out():
    code = "import sys, dimod_qudit; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_kernel_runs_where_no_cache_can_be_written(caplog, monkeypatch):
    monkeypatch.setattr(jit._Watcher, "has_announced", False)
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
