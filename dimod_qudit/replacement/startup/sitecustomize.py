"""Carries the replacement into each Python that a program starts, which runs this file first.

It imports only from the standard library. A process that never imports Ocean, and may not even
have it, then pays next to nothing.
"""

from __future__ import annotations  # A child may be an older Python.

import functools
import importlib
import importlib.machinery
import importlib.util
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any

#: Holds the JSON of the settings.
SETTINGS = "DIMOD_QUDIT_REPLACEMENT"
#: Is set for the one process that opens what all of them share, before any other starts.
FIRST = "DIMOD_QUDIT_FIRST_PROCESS"
_FOLDER = os.path.dirname(os.path.abspath(__file__))
_WATCHED = "dwave.system", "dwave.cloud", "dwave.inspector", "hybrid.", "qci_client", "eqc_direct"
# A Python that skips this file (`python -I`) fails on this address, and does not reach Leap.
_NO_ENDPOINT = "file:///Leap-is-replaced-by-dimod-qudit-but-not-in-this-process/"


def variables(settings: str, environment: Mapping[str, str]) -> dict[str, str]:
    """What an environment needs to pass these settings on."""
    folders = environment.get("PYTHONPATH", "").split(os.pathsep)
    others = [folder for folder in folders if folder != _FOLDER] if any(folders) else []
    path = os.pathsep.join([_FOLDER, *others])
    return {SETTINGS: settings, "PYTHONPATH": path, "DWAVE_API_ENDPOINT": _NO_ENDPOINT}


def passing_on(start: Callable[..., None]) -> Callable[..., None]:
    """``Popen.__init__``, for programs that give a child an environment of their own."""
    inherited = os.environ.get(SETTINGS, "")

    @functools.wraps(start)
    def __init__(self: Any, *arguments: Any, **options: Any) -> None:
        if len(arguments) <= 10:  # else one of them is `env`
            given = os.environ if options.get("env") is None else options["env"]
            own = {os.fsdecode(name): os.fsdecode(value) for name, value in given.items()}
            settings = own.get(SETTINGS) or os.environ.get(SETTINGS) or inherited
            options["env"] = {**own, **variables(settings, own)}
        start(self, *arguments, **options)

    return __init__


class ImportWatch:
    """A finder that calls ``notify`` after each import of a module that may need replacing."""

    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify

    def find_spec(self, name: str, *where: Any) -> importlib.machinery.ModuleSpec | None:
        if not name.startswith(_WATCHED) and name != "dimod_qudit":
            return None
        finders = (
            f for f in sys.meta_path if hasattr(f, "find_spec") and not hasattr(f, "_notify")
        )
        spec = next(filter(None, (finder.find_spec(name, *where) for finder in finders)), None)
        if spec is not None and spec.loader is not None:
            spec.loader = _NotifyingLoader(spec.loader, self._notify)  # type: ignore[assignment]
        return spec


class _NotifyingLoader:
    def __init__(self, loader: Any, notify: Callable[[], None]) -> None:
        self._loader, self._notify = loader, notify

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        self._notify()


def _join() -> None:
    try:
        scope = importlib.import_module("dimod_qudit.replacement.scope")
    except ModuleNotFoundError as error:
        raise ImportError(
            f"Leap is replaced for this program, but {sys.executable} cannot import dimod_qudit "
            f"({error}); install it there too"
        ) from error
    scope.join(_inherited, _is_first)


if __name__ == "sitecustomize":
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _FOLDER]
    _inherited, _is_first = os.environ.get(SETTINGS, ""), bool(os.environ.pop(FIRST, ""))
    if _inherited:
        sys.meta_path.insert(0, ImportWatch(_join))
        subprocess.Popen.__init__ = passing_on(subprocess.Popen.__init__)  # type: ignore[method-assign]
    # This file hides the environment's own of the same name, which must still run.
    if (_hidden := importlib.machinery.PathFinder.find_spec(__name__)) and _hidden.loader:
        _module = sys.modules[__name__] = importlib.util.module_from_spec(_hidden)
        _hidden.loader.exec_module(_module)
    if _is_first:
        try:
            _join()
        except Exception as _error:  # Python would go on, and run the program without its budget.
            print(
                f"dimod-qudit: the program was not started: {_error}", file=sys.stderr, flush=True
            )
            os._exit(1)
