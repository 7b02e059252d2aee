"""Numba's cache of compiled code, made safe: whatever is wrong with it is a cache miss."""

import hashlib
import inspect
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
from numba.core import caching

_PACKAGE = __name__.partition(".")[0]


def _for_reading(locator: Any) -> Any:
    return type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})


# NUMBA_CACHE_DIR or else __pycache__, even where nothing can be written, as in many containers.
_FIRST_CHOICES = [*map(_for_reading, caching.CompileResultCacheImpl._locator_classes[:2])]


class _Folders(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, *_FIRST_CHOICES)


class Cache(caching.FunctionCache):
    """It also notices a change in what a kernel calls, and reads a folder that it cannot write."""

    _impl_class = _Folders
    is_saved = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            kernel = self._py_func
            stamp = fingerprint(kernel)  # Only now are the helpers below the kernel defined.
            found = (kind.from_function(kernel, inspect.getfile(kernel)) for kind in _FIRST_CHOICES)
            first = next(filter(None, found), self._impl.locator).get_cache_path()
            # The writable folder comes last, and so is the one that a compiled kernel is saved in.
            for folder in dict.fromkeys([first, self._cache_path]):
                self._cache_file = _Files(folder, self._impl.filename_base, stamp)
                with suppress(Exception):
                    if (loaded := super().load_overload(_keyed(sig), target_context)) is not None:
                        self.is_saved = True
                        return loaded
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(_keyed(sig), data)
            self.is_saved = self._impl.check_cachable(data)


def _keyed(kind: Any) -> Any:
    """Types with the order of their fields, since Numba knows a NamedTuple only by its name."""
    parts = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    fields = getattr(getattr(kind, "instance_class", None), "_fields", ())
    return kind, fields, *map(_keyed, parts)


class _Files(caching.IndexDataCacheFile):
    """Damaged machine code would crash the process, so each file ends with its checksum."""

    def _load_index(self) -> dict:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _dump(self, obj: Any) -> bytes:
        data = super()._dump(obj)
        return data + self._checksum(data)

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        return pickle.loads(data) if data[-32:] == self._checksum(data[:-32]) else None

    def _checksum(self, data: bytes) -> bytes:
        # With the stamp, since a full disk can leave a new index beside an old file.
        return hashlib.sha256(self._source_stamp + data).digest()


def fingerprint(kernel: Any) -> bytes:
    """A digest of a function, of the compiled functions below it, and of their constants."""
    digest, functions, seen = hashlib.sha256(), [kernel], {kernel}
    while functions:
        function = functions.pop()
        digest.update(repr(function.__defaults__).encode())
        for value in _used(function, _names(function.__code__, digest)):
            helper = getattr(value, "__wrapped__", None)
            if inspect.isfunction(value) and value.__module__ == function.__module__:
                helper = value  # as one that writes an intrinsic's code
            if inspect.isfunction(helper) and helper not in seen:
                seen.add(helper)
                functions.append(helper)
            elif isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif isinstance(value, int | float | tuple | np.generic):
                digest.update(repr(value).encode())
            elif isinstance(value, type) and issubclass(value, tuple):  # one that the kernel makes
                layout = (getattr(value, name, ()) for name in ("_fields", "_field_defaults"))
                digest.update(repr(list(layout)).encode())
    return digest.digest()


def _used(function: Any, names: list[str]) -> Iterator[Any]:
    """What these names may mean to a function, also as attributes of the package's modules."""
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    for value in map(function.__globals__.get, names):
        if inspect.ismodule(value) and value.__name__.partition(".")[0] == _PACKAGE:
            yield from map(vars(value).get, names)
        else:
            yield value


def _names(code: CodeType, digest: Any) -> list[str]:
    """Add a piece of code to the digest, and return the global names that it may use."""
    names = list(code.co_names)
    digest.update(code.co_code + " ".join(names).encode())
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant, digest)
        elif isinstance(constant, frozenset):  # whose order changes from run to run
            digest.update(repr(sorted(map(repr, constant))).encode())
        elif not isinstance(constant, str) or constant is not code.co_consts[0]:  # a docstring
            digest.update(repr(constant).encode())
    return names
