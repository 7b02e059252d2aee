"""A DQIM as plain arrays, and its file format."""

import io
import json
import zipfile
import zlib
from collections.abc import Hashable
from typing import IO, NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit import _storage
from dimod_qudit._checks import finite_number, instance_of
from dimod_qudit.model.quadratic import Array

KIND, VERSION = "model", 1
MAX_UNPACKED_BYTES = 2**32
_MEMBERS = {
    "linear": "<f8",
    "lower_bounds": "<i8",
    "upper_bounds": "<i8",
    "row": "<i4",
    "column": "<i4",
    "bias": "<f8",
}


class ModelArrays(NamedTuple):
    """The energy of ``x`` is ``x @ quadratic @ x + linear @ x + offset``.

    ``quadratic`` is a lower triangle with the squares on its diagonal.
    """

    linear: Array
    quadratic: sp.csr_array
    offset: float
    lower_bounds: Array
    upper_bounds: Array
    variables: list[Hashable]


def pack(model: ModelArrays) -> bytes:
    """A zip archive of a JSON header and raw little-endian arrays."""
    labels = [_storage.label_to_json(v) for v in model.variables]
    header = {**_storage.stamp(KIND, VERSION), "variables": labels, "offset": model.offset}
    terms = model.quadratic.tocoo()
    arrays = model.linear, model.lower_bounds, model.upper_bounds, terms.row, terms.col, terms.data
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        # A bare ZipInfo has a fixed date, so equal models give equal bytes.
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header))
        for (name, dtype), array in zip(_MEMBERS.items(), arrays, strict=True):
            archive.writestr(zipfile.ZipInfo(name), array.astype(dtype).tobytes())
    return buffer.getvalue()


def unpack(file: IO[bytes]) -> ModelArrays:
    """The inverse of :func:`pack`; call it inside ``_storage.reading``."""
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
            header = json.loads(archive.read("header.json"))
            _storage.check_stamp(header, KIND, VERSION)
            linear, lower, upper, row, column, bias = (
                np.frombuffer(archive.read(name), dtype) for name, dtype in _MEMBERS.items()
            )
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"it is damaged or of another kind ({error})") from error
    quadratic = sp.csr_array((bias, (row, column)), shape=(len(linear), len(linear)))
    instance_of("its variables", header["variables"], list)
    labels = [_storage.label_from_json(v) for v in header["variables"]]
    offset = finite_number("its offset", header["offset"])
    return ModelArrays(linear, quadratic, offset, lower, upper, labels)
