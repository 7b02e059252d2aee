"""Read dimod's ``.cqm`` format, checking first whatever dimod's loader takes on trust."""

import io
import json
import struct
import zipfile
import zlib
from typing import Any

import dimod
import numpy as np
from dimod.serialization import fileview
from dimod.variables import deserialize_variable

from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files.rebuild import terms, without_constraints
from dimod_qudit.files.source import check_size
from dimod_qudit.model.bridge import real_interactions

_MAGIC = b"DIMODCQM"
_VERSION = (2, 0)
_VARIABLE = np.dtype([("vartype", "i1"), ("lower", "f8"), ("upper", "f8")])
_PRODUCT = np.dtype([("u", "i4"), ("v", "i4"), ("bias", "f8")])
DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RuntimeError),
    *(EOFError, OSError, struct.error, zipfile.BadZipFile, zlib.error),
)


def load_archive(data: bytes, max_bytes: int) -> dimod.ConstrainedQuadraticModel:
    """The model in the bytes that ``ConstrainedQuadraticModel.to_file`` wrote."""
    if not data.startswith(_MAGIC):
        raise FileFormatError("it is not a saved CQM; write one with cqm.to_file()")
    try:
        header = fileview.read_header(io.BytesIO(data), _MAGIC)
        _check_version(header.version)
        members = unpack(data, max_bytes)
        _check_members(members, header.data["num_variables"])
        return _load(header.data, members)
    except (FileFormatError, SizeLimitError):
        raise
    except DAMAGE as error:
        raise FileFormatError(
            f"it is truncated or damaged ({error}); copy or save it again"
        ) from error


def _check_version(version: tuple[int, int]) -> None:
    found = "it has CQM format version {}.{}".format(*version)
    if version > _VERSION:
        raise FileFormatError(f"{found}, newer than this release reads; upgrade dimod-qudit")
    if version < _VERSION:
        raise FileFormatError(
            f"{found}, older than this release reads; load it with dimod.CQM.from_file and save "
            "it again"
        )


def unpack(data: bytes, max_bytes: int) -> dict[str, bytes]:
    """The members of a zip archive, which may unpack to ``max_bytes`` in all."""
    members = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        check_size(sum(entry.file_size for entry in entries), max_bytes, "its unpacked size")
        for entry in entries:
            # Other methods, and a read without a size, unpack past the declared size.
            _require(entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "packing")
            with archive.open(entry) as member:
                members[entry.filename] = member.read(entry.file_size + 1)
    return members


def _check_members(members: dict[str, bytes], num_variables: int) -> None:
    section = fileview.VartypesSection.load(io.BytesIO(members["varinfo"]))
    variables = _array(section, _VARIABLE, num_variables)
    _require(np.isin(variables["vartype"], range(4)), "variable types")
    _require(variables["lower"] <= variables["upper"], "bounds")
    if "variable_labels.json" in members:
        _require(len(json.loads(members["variable_labels.json"])) == num_variables, "labels")
    for name, content in members.items():
        if name == "objective" or name.endswith("/lhs"):
            _check_expression(io.BytesIO(content), num_variables)
        elif name.endswith(("/rhs", "/weight")):
            _require(~np.isnan(_array(content, np.dtype("f8"), 1)), "constraints")
        else:
            known = name in ("varinfo", "variable_labels.json") or name.startswith("constraints/")
            _require(known, "contents")


def _check_expression(file: io.BytesIO, num_variables: int) -> None:
    """Check the indices, which dimod uses to address memory without a look."""
    header = fileview.read_header(file, b"DIMODEXPR").data
    _require((header["dtype"], header["itype"]) == ("float64", "int32"), "number types")
    size, num_products = header["shape"]
    indices = _array(fileview.IndicesSection.load(file), np.dtype("i4"), size)
    offset = fileview.OffsetSection.load(file, dtype="f8")
    linear = fileview.LinearSection.load(file, dtype="f8", num_variables=size)
    products = _array(fileview.QuadraticSection.load(file), _PRODUCT, num_products)

    _require(len(np.unique(indices)) == len(linear) == size, "linear terms")
    _require((indices >= 0) & (indices < num_variables), "variable indices")
    u, v = products["u"].astype(np.int64), products["v"]
    _require((v >= 0) & (v <= u) & (u < size), "quadratic terms")
    _require(np.diff(u * size + v) > 0, "quadratic terms")
    _require(~np.isnan(np.concatenate([[offset], linear, products["bias"]])), "coefficients")


@real_interactions()
def _load(header: dict[str, Any], members: dict[str, bytes]) -> dimod.ConstrainedQuadraticModel:
    # dimod's loader fails on a label with a slash and returns constraints in an order that
    # changes from run to run. So it is given numbered constraints, which are then put in order.
    numbers: dict[str, int] = {}
    file = io.BytesIO()
    fileview.write_header(file, _MAGIC, header, version=_VERSION)
    with zipfile.ZipFile(file, "a") as archive:
        for name, content in members.items():
            if name.startswith("constraints/"):
                label, _, part = name.removeprefix("constraints/").rpartition("/")
                name = f"constraints/{numbers.setdefault(label, len(numbers))}/{part}"
            archive.writestr(name, content)
    file.seek(0)
    shuffled = dimod.ConstrainedQuadraticModel.from_file(file)
    _keep_binary_bounds(shuffled)

    cqm = without_constraints(shuffled)
    for serialized, number in numbers.items():
        row = shuffled.constraints[number]
        label = deserialize_variable(json.loads(serialized))
        soft = {"weight": row.lhs.weight(), "penalty": row.lhs.penalty()}
        cqm.add_constraint_from_iterable(
            terms(row.lhs), row.sense, row.rhs, label, **(soft if row.lhs.is_soft() else {})
        )
        cqm.constraints[label].lhs.mark_discrete(row.lhs.is_discrete())
    return cqm


def _keep_binary_bounds(cqm: dimod.ConstrainedQuadraticModel) -> None:
    """Make an integer of each binary with narrowed bounds, which Ocean's samplers ignore."""
    for v in cqm.variables:
        if cqm.vartype(v) is dimod.BINARY and (cqm.lower_bound(v), cqm.upper_bound(v)) != (0, 1):
            cqm.change_vartype(dimod.INTEGER, v)


def _array(buffer: bytes, dtype: np.dtype[Any], count: int) -> np.ndarray[Any, Any]:
    _require(count >= 0, "sizes")
    return np.frombuffer(buffer, dtype, count)


def _require(condition: Any, part: str) -> None:
    if not np.all(condition):
        raise ValueError(f"invalid {part}")
