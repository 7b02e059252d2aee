"""Beginning and ending a replacement, in a ``with`` block or for a whole process."""

import atexit
import importlib.util
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from dimod_qudit.replacement import clients, hybrids, qpu
from dimod_qudit.replacement.startup import sitecustomize as startup
from dimod_qudit.replacement.substitute import Substitute, active

_STAND_INS = hybrids.STAND_INS | qpu.STAND_INS | clients.STAND_INS
_ABSENT = object()

_lock = threading.RLock()
# What undoes the changes to Ocean and to the environment, and the names that have been changed.
_patches, _variables, _patched = ExitStack(), ExitStack(), set[tuple[str, Any]]()
_has_joined = False


@contextmanager
def replace_leap(
    sampler: Any = None, *, time_limit: float | None = None, max_device_seconds: float | None = None
) -> Iterator[None]:
    """Let another sampler answer for Leap's hybrid samplers, Stride, Kerberos and a QPU.

    It holds for all threads, and for the processes that are started in the block. Nothing goes to
    D-Wave: a raw ``Client`` or the qubits of a QPU give an error. One line on standard error says
    what stands in. Leaving the block restores Ocean and the environment.

    Args:
        sampler: Any sampler, or a name that ``dimod-qudit run --sampler`` takes. By default
            :class:`LocalHybridSampler` and :class:`LocalNLSampler`.
        time_limit: The seconds of every call, in place of the program's own. On a device these
            are device seconds.
        max_device_seconds: The budget of all calls together, on a device or its emulator. By
            default 120, or half of what the account has left if that is less.
    """
    substitute = Substitute.of(
        "hybrid" if sampler is None else sampler, time_limit, max_device_seconds
    )
    with _opened(substitute):
        _activate(substitute)
        try:
            yield
        finally:
            _deactivate(substitute)


def environment(substitute: Substitute) -> dict[str, str]:
    """The one in which a new Python begins the replacement by itself, for as long as it runs."""
    variables = startup.variables(substitute.to_json(), os.environ)
    if substitute.is_billed:
        return os.environ | variables | {startup.FIRST: "1"}
    _say(substitute.notice())
    return os.environ | variables


def join(settings: str, is_first: bool) -> None:
    """Take up the replacement that this process was started in."""
    global _has_joined
    with _lock:
        was_joined, _has_joined = _has_joined, True
        if not was_joined:
            substitute = Substitute(**json.loads(settings))
            if is_first:
                stack = ExitStack()
                stack.enter_context(_opened(substitute))
                atexit.register(stack.close)  # It runs after the program's own handlers.
            _activate(substitute)
        _patch_imported()


@contextmanager
def _opened(substitute: Substitute) -> Iterator[None]:
    stack, owner = ExitStack(), os.getpid()
    try:
        substitute.open(stack)
        _say(substitute.notice())
        yield
    finally:
        if os.getpid() == owner:  # A forked child must leave them to its parent.
            with stack:
                if substitute.ledger and (bill := substitute.bill()):
                    _say(bill)


def _say(text: str) -> None:
    print(f"dimod-qudit: {text}", file=sys.stderr, flush=True)


def _activate(substitute: Substitute) -> None:
    with _lock:
        active.append(substitute)
        _pass_on()
        if len(active) == 1:
            sys.meta_path.insert(0, watch := startup.ImportWatch(_patch_imported))
            _patches.callback(sys.meta_path.remove, watch)
            _patches.callback(_patched.clear)
            _set(subprocess.Popen, "__init__", startup.passing_on(subprocess.Popen.__init__))
            _patch_imported()


def _deactivate(substitute: Substitute) -> None:
    """Blocks on several threads need not end in the order in which they began."""
    with _lock:
        active.remove(substitute)
        _pass_on()
        if not active:
            _patches.close()


def _pass_on() -> None:
    """Make the environment that of the innermost replacement, or else what it was."""
    _variables.close()
    if not active:
        return
    variables = startup.variables(active[-1].to_json(), os.environ) | clients.variables()
    for name, value in variables.items():
        if name in os.environ:
            _variables.callback(os.environ.__setitem__, name, os.environ[name])
        else:
            _variables.callback(os.environ.pop, name, None)
        os.environ[name] = value
    if importlib.util.find_spec("_posixsubprocess"):
        # The children of a fork server have the environment in which it started, so start another.
        server = vars(importlib.import_module("multiprocessing.forkserver")._forkserver)
        _variables.callback(server.update, server.copy())
        server["_forkserver_pid"] = None


def _patch_imported() -> None:
    with _lock:
        for path, stand_ins in _STAND_INS.items():
            module, _, name = path.partition(":")
            owner: Any = sys.modules.get(module)
            owner = getattr(owner, name, None) if name else owner
            if active and owner is not None and (path, owner) not in _patched:
                found = stand_ins(owner)
                for attribute, value in found.items():
                    _set(owner, attribute, value)
                if found:
                    _patched.add((path, owner))


def _set(owner: Any, name: str, value: Any) -> None:
    if (before := vars(owner).get(name, _ABSENT)) is _ABSENT:
        _patches.callback(delattr, owner, name)
    else:
        _patches.callback(setattr, owner, name, before)
    setattr(owner, name, value)
