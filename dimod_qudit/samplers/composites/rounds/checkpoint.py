"""The file from which a run goes on. Its format is in docs/file-formats.md."""

import base64
import hashlib
import json
import logging
import math
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit import _storage
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.model.quadratic import Quadratic
from dimod_qudit.samplers.composites.rounds.search import Frame, RoundSearch
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS
from dimod_qudit.samplers.tagged_path import ANY, TaggedPath

_KIND, _VERSION = "checkpoint", 3


class Checkpoint:
    """One run's file. It is refused if it belongs to another model, search or setting."""

    def __init__(self, path: _storage.PathLike, search: RoundSearch) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, not {path!r}")
        self.path = Path(path).absolute()  # a child may change the working directory
        tags = path.settings if isinstance(path, TaggedPath) else {}
        given = search.settings() | {name: tag for name, tag in tags.items() if tag is not ANY}
        settings = {name: _digest(_packed(value)) for name, value in given.items()}
        self._owner = {"model": search.fingerprint(), "search": search.name, "settings": settings}
        self._ignored = next((name for name, tag in tags.items() if tag is ANY), None)
        self._content = self._read()

    def load(self, restore: Callable[[dict[str, Any]], None]) -> bool:
        """Hand the saved run to ``restore``, and tell whether there was one."""
        if not self._content:
            return False
        with _storage.reading(self.path, _KIND):
            document = json.loads(self._content)
            _storage.check_stamp(document, _KIND, _VERSION)
            if _digest(document["run"]) != document["checksum"]:
                raise ValueError("it does not match its checksum")
            other = self._other_owner(document)
            if other is None:
                restore(_unpacked(document["run"]))
                return True
        raise FileFormatError(
            f"the checkpoint {self.path} belongs to a run with {other}; repeat that run's call, "
            "or choose another path"
        )

    def save(self, run: dict[str, Any], is_required: bool) -> None:
        """Replace the file. Unless ``is_required``, a failure only warns, to keep paid work."""
        packed = _packed(run)
        document = {**_storage.stamp(_KIND, _VERSION), **self._owner, "checksum": _digest(packed)}
        content = json.dumps({**document, "run": packed}, allow_nan=False).encode()
        try:
            if self._read() not in (self._content, b""):
                raise FileFormatError(
                    f"another run has written to the checkpoint {self.path}; this one stops, so "
                    "that no round is paid for by both"
                )
            _storage.write_atomically(self.path, content)
            self._content = content
        except (OSError, FileFormatError) as error:
            if is_required:
                raise
            logging.getLogger("dimod_qudit").warning("The checkpoint was not updated: %s", error)

    def _read(self) -> bytes:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""

    def _other_owner(self, document: dict[str, Any]) -> str | None:
        ours: Any = self._owner["settings"]
        for name in REPLAN_PARAMETERS:  # first, since they change the model that the rounds see
            if ours.get(name) != document["settings"].get(name):
                return f"another value of {name}"
        model, own = document["model"], self._owner["model"]
        if "model" in document["settings"]:  # where version 2 has the digest of a nonlinear model
            model, own = document["settings"].pop("model"), _digest(own)
        if model != own:
            return "another model, or another order of its variables or constraints"
        if document["search"] != self._owner["search"]:
            return f"another composite ({document['search']})"
        changed = [name for name, value in document["settings"].items() if ours.get(name) != value]
        changed = [name for name in changed if name != self._ignored]
        return f"another {' and '.join(changed)}" if changed else None


def frame_state(frame: Frame) -> dict[str, Any]:
    """A frame in the form of a state."""
    return {**frame._asdict(), "function": frame.function._asdict()}


def frame_from(state: dict[str, Any]) -> Frame:
    """The inverse of :func:`frame_state`."""
    return Frame(**{**state, "function": Quadratic(**state["function"])})


def _digest(packed: Any) -> str:
    return hashlib.sha256(json.dumps(packed, sort_keys=True).encode()).hexdigest()


def _packed(value: Any) -> Any:
    """Strict JSON, in which a mapping with the key "$" stands for what JSON lacks."""
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_packed(item) for item in value]
    if sp.issparse(value):
        matrix = sp.csr_array(value)
        parts = _packed([matrix.data, matrix.indices, matrix.indptr])
        return {"$": "csr", "shape": list(map(int, matrix.shape)), "parts": parts}
    if isinstance(value, np.ndarray):
        data = base64.b64encode(zlib.compress(value.tobytes(), 1)).decode()
        return {"$": "array", "type": value.dtype.str, "shape": list(value.shape), "data": data}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$": "float", "value": str(value)}
    return value


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.get("$") == "float":
        return float(value["value"])
    if value.get("$") == "csr":
        matrix = sp.csr_array(tuple(_unpacked(value["parts"])), tuple(value["shape"]))
        matrix.check_format()
        return matrix
    if value.get("$") == "array":
        return _array(np.dtype(value["type"]), value["shape"], base64.b64decode(value["data"]))
    return {key: _unpacked(item) for key, item in value.items()}


def _array(dtype: np.dtype, shape: list[int], data: bytes) -> np.ndarray:
    if dtype.kind not in "biuf" or min(shape, default=0) < 0:
        raise ValueError(f"it holds an array of type {dtype} and shape {shape}")
    try:
        raw = zlib.decompressobj().decompress(data, math.prod(shape) * dtype.itemsize + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    return np.frombuffer(raw, dtype).reshape(shape).astype(dtype.newbyteorder("="))
