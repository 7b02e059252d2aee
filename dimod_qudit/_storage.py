"""What every saved format shares: atomic writes, a version stamp and labels as JSON."""

import json
import os
import uuid
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from dimod_qudit.exceptions import FileFormatError

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, data: bytes) -> None:
    """Replace ``path`` with ``data``, so that a crash leaves the old file or the new one."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(scratch, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    """Write strict JSON atomically."""
    write_atomically(path, json.dumps(document, allow_nan=False).encode())


def read_json(path: PathLike) -> Any:
    """Parse a JSON file; call it inside :func:`reading`."""
    # Given bytes, json detects UTF-16 and byte-order marks itself.
    return json.loads(Path(path).read_bytes())


def stamp(kind: str, version: int) -> dict[str, Any]:
    """The two keys that open every saved document."""
    return {"format": f"dimod-qudit {kind}", "version": version}


def check_stamp(document: Any, kind: str, newest: int) -> int:
    """Return the version of a document of this ``kind``, refusing newer ones."""
    if not isinstance(document, Mapping) or document.get("format") != f"dimod-qudit {kind}":
        raise ValueError(f"it lacks the mark of a dimod-qudit {kind}")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"its version is {version!r}")
    if version > newest:
        raise ValueError(
            f"it has format version {version}, newer than version {newest} that this release "
            "reads; upgrade dimod-qudit"
        )
    return version


@contextmanager
def reading(source: object, kind: str) -> Iterator[None]:
    """Turn whatever malformed content raises into one error that names its ``source``."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as e:
        cause = f"the entry {e} is missing" if isinstance(e, KeyError) else str(e)
        raise FileFormatError(f"cannot read {source} as a saved {kind}: {cause}") from e


def label_to_json(label: Hashable) -> Any:
    """A JSON value from which :func:`label_from_json` rebuilds an equal label."""
    if label is None or isinstance(label, str | bool):
        return label
    if isinstance(label, Integral):
        return int(label)
    if isinstance(label, Real) and float(label) == label and abs(float(label)) < float("inf"):
        return float(label)
    if isinstance(label, tuple):
        return [label_to_json(part) for part in label]
    if isinstance(label, frozenset):
        return {"frozenset": sorted(map(label_to_json, label), key=repr)}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    raise TypeError(
        f"the label {label!r} cannot be saved; relabel it with strings, numbers or tuples of them"
    )


def label_from_json(value: Any) -> Hashable:
    """The inverse of :func:`label_to_json`."""
    if isinstance(value, list):
        return tuple(map(label_from_json, value))
    if isinstance(value, dict):
        if "bytes" in value:
            return bytes.fromhex(value["bytes"])
        return frozenset(map(label_from_json, value["frozenset"]))
    return value
