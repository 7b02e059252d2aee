"""Imports of optional dependencies."""

import importlib
import os
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}; install it with: {_command(extra)}") from error


def _command(extra: str) -> str:
    # The project is in no index, so only the pip of this very environment knows its extras.
    python = (subprocess.list2cmdline if os.name == "nt" else shlex.join)([sys.executable])
    install = f'{python} -m pip install "dimod-qudit[{extra}]"'
    return install if PathFinder.find_spec("pip") else f"{python} -m ensurepip && {install}"


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until a short block, such as an import, has ended."""
    handler, presses = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *press: presses.append(press))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if presses:
            handler(*presses[0])
