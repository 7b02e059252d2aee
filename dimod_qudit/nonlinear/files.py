"""Read what ``Model.to_file`` writes, checking first whatever its loader takes on trust."""

import io
import json
import math
import os
import struct
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files.archive import DAMAGE, unpack
from dimod_qudit.files.reader import MAX_BYTES
from dimod_qudit.files.source import PACKED_SUFFIXES, check_size, read_bytes
from dimod_qudit.nonlinear.graph import MAX_NODES
from dimod_qudit.nonlinear.states import model_class

_MAGIC, _NEWEST, _HEADER = b"DWNL", (1, 0), 10
MOST_SAVED_STATES = 10_000


def is_nonlinear(path: Path) -> bool:
    """Whether a file is named ``.nl``, or starts as a saved nonlinear model does."""
    name = path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(_MAGIC)) == _MAGIC:
                    return True
    return name.lower().endswith(".nl")


def read_nonlinear(path: Path, into: Any = None, max_bytes: int = MAX_BYTES) -> Any:
    """The locked model in a file, or else the model ``into`` with the file's states.

    ``max_bytes`` bounds the file, its unpacked content, and the memory of one state.
    """
    kind = model_class()
    try:
        data = read_bytes(path, max_bytes)
        try:
            _check(data, max_bytes, has_graph=into is None)
            if into is not None:
                into.states.from_file(io.BytesIO(data), check_header=False)
                return into
            # The header only repeats sizes, which releases of the library count differently.
            model = kind.from_file(io.BytesIO(data), check_header=False, lock=True)
            check_size(model.state_size(), max_bytes, "the size of its state")
            return model
        except (FileFormatError, SizeLimitError):
            raise
        except DAMAGE as error:
            wrong = "it is truncated or damaged" + ", or of another model" * (into is not None)
            raise FileFormatError(f"{wrong} ({error}); copy or save it again") from error
    except (FileFormatError, SizeLimitError) as error:
        raise type(error)(f"cannot read {os.fspath(path)}: {error}") from error.__cause__


def _check(data: bytes, max_bytes: int, has_graph: bool = True) -> None:
    if not data.startswith(_MAGIC):
        raise FileFormatError(
            "it is not a saved dwave-optimization model; write one with model.into_file(), since "
            "AMPL's .nl format is not supported"
        )
    if (version := struct.unpack_from("BB", data, len(_MAGIC))) > _NEWEST:
        raise FileFormatError(
            "it has format version {}.{}, newer than this release reads".format(*version)
        )
    # A cut-off file may end in an expression's archive, which zipfile would then open in its place.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        start = min(entry.header_offset for entry in archive.infolist())
    if start != _HEADER + struct.unpack_from("<I", data, _HEADER - 4)[0]:
        raise ValueError("its archive does not follow its header")
    members = unpack(data, max_bytes)
    info = json.loads(members["info.json"])
    for name, most in ("nodes", MAX_NODES), ("states", MOST_SAVED_STATES):
        if (count := info[f"num_{name}"]) > most:
            raise SizeLimitError(f"it has {count:,} {name}, and at most {most:,} are read")
    declared = 0
    for name, content in members.items():
        if content.startswith(np.lib.format.MAGIC_PREFIX):
            _check_array(content)
        elif name.endswith("/shape.json"):
            declared += _declared_bytes(json.loads(content))
        elif name.endswith(".nl"):
            if name.count("/") != 2 or not has_graph or b"expression.nl" in content:
                raise ValueError("an expression is out of place")
            _check(content, max_bytes)
    check_size(declared, max_bytes, "the size of its state")
    if has_graph:
        _check_graph(members, info["num_nodes"])


def _check_graph(members: dict[str, bytes], num_nodes: int) -> None:
    """Check the positions that the loader uses to address memory without a look."""
    kinds = members["nodetypes.txt"].decode().split()
    if not len(kinds) == len(members["adj.adjlist"].splitlines()) == num_nodes:
        raise ValueError("its symbols are not all there")
    from dwave.optimization import symbols

    for kind in sorted(set(kinds) - set(symbols.__all__)):
        raise FileFormatError(
            f"the installed dwave-optimization has no symbol {kind[:40]!r}; upgrade it"
        )
    objective = [json.loads(members["objective.json"])] if members["objective.json"] else []
    for root in *objective, *json.loads(members["constraints.json"]):
        if type(root) is not int or not 0 <= root < num_nodes:
            raise ValueError("its objective or a constraint is no symbol")
    for position, kind in enumerate(kinds):
        if kind == "QuadraticModel":
            linear, quadratic, coords = (
                np.load(io.BytesIO(members[f"nodes/{position}/{name}.npy"]), allow_pickle=False)
                for name in ("linear", "quadratic", "coords")
            )
            if (
                coords.shape != (2, len(quadratic))
                or ((coords < 0) | (coords >= len(linear))).any()
            ):
                raise ValueError("a quadratic term has no variable")


def _check_array(content: bytes) -> None:
    """NumPy takes the memory that a header asks for before it reads the data."""
    file, npy = io.BytesIO(content), np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError("an array is not as its header says")


def _declared_bytes(shape: Any) -> int:
    """The size of a decision, for which the loader may take memory at once."""
    if not isinstance(shape, dict):
        return 0
    names = "max_value", "primary_set_size", "num_disjoint_lists", "num_disjoint_sets"
    sizes = [*shape.get("shape", []), *(shape[name] for name in names if name in shape)]
    return 8 * math.prod(max(abs(size), 1) for size in map(int, sizes))
