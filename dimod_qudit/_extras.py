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
from typing import Any


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}; install it with: {install_command(extra)}"
        ) from error


def install_command(extra: str) -> str:
    """How to add an extra."""
    # The project is in no index, so only the pip of this very environment knows its extras.
    python = (subprocess.list2cmdline if os.name == "nt" else shlex.join)([sys.executable])
    install = f'{python} -m pip install "dimod-qudit[{extra}]"'
    return install if PathFinder.find_spec("pip") else f"{python} -m ensurepip && {install}"


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a handled SIGTERM back until a short block, such as an import, has ended."""
    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        handlers = {
            n: h for n in (signal.SIGINT, signal.SIGTERM) if callable(h := signal.getsignal(n))
        }
    received: list[Any] = []
    for number in handlers:
        signal.signal(number, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number, frame in received[:1]:
            handlers[number](number, frame)
