"""The entry points: choose a format by the file's name, and name the file in every error."""

import os
import warnings
from pathlib import Path
from typing import Literal, NamedTuple

import dimod

from dimod_qudit._checks import whole_number
from dimod_qudit._storage import PathLike
from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files.archive import load_archive
from dimod_qudit.files.draft import build
from dimod_qudit.files.lp import parse_lp
from dimod_qudit.files.mps import parse_mps
from dimod_qudit.files.qplib import parse_qplib
from dimod_qudit.files.source import PACKED_SUFFIXES, decode, read_bytes

MAX_BYTES = 256 * 2**20


class Problem(NamedTuple):
    """A model and the direction in which its file optimizes."""

    cqm: dimod.ConstrainedQuadraticModel
    """Always a minimization."""

    sense: Literal["min", "max"]
    """With ``"max"``, the file's objective is minus the energy."""


def read_problem(path: PathLike, *, max_bytes: int = MAX_BYTES) -> Problem:
    """Like :func:`read_model`, but also tell whether the file minimizes or maximizes."""
    max_bytes = whole_number("max_bytes", max_bytes)
    try:
        return _read(Path(path), max_bytes)
    except (FileFormatError, SizeLimitError) as error:
        raise type(error)(f"cannot read {os.fspath(path)}: {error}") from error.__cause__


def read_model(path: PathLike, *, max_bytes: int = MAX_BYTES) -> dimod.ConstrainedQuadraticModel:
    """Read a ``.lp``, ``.mps``, ``.qplib`` or ``.cqm`` file, plain or packed by gzip, xz or bzip2.

    Args:
        path: The file. Its extension, in any case, gives the format.
        max_bytes: The largest size accepted, on disk and unpacked; 256 MiB by default.

    Returns:
        The model as a minimization: a maximized objective is negated, constant included.

    Raises:
        FileFormatError: The file is damaged, or holds something that a CQM cannot express.
        SizeLimitError: The file is larger than ``max_bytes``.
        OSError: The file cannot be opened.
    """
    return read_problem(path, max_bytes=max_bytes).cqm


def _read(path: Path, max_bytes: int) -> Problem:
    data = read_bytes(path, max_bytes)
    name = (path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name).lower()
    if data.startswith(b"DWNL"):
        raise FileFormatError(
            "it holds a nonlinear model, which `solve` and `inspect` take; in Python, load it with "
            "dwave.optimization.Model.from_file, and use LocalNLSampler or nl_to_cqm"
        )
    if name.endswith(".cqm"):
        return Problem(load_archive(data, max_bytes), "min")
    if not name.endswith((".lp", ".mps", ".qplib")):
        raise FileFormatError(
            "its name does not give its format; end it with .qplib, .lp, .mps or .cqm, then .gz, "
            ".xz or .bz2 if it is compressed"
        )
    if name.endswith(".qplib"):
        draft = parse_qplib(decode(data), max_bytes)
    else:
        draft = (parse_lp if name.endswith(".lp") else parse_mps)(decode(data))
    cqm = build(draft)
    if draft.doubts:
        more = f" (and {len(draft.doubts) - 1} more warnings)" if draft.doubts[1:] else ""
        warnings.warn(f"{path}: {draft.doubts[0]}{more}", stacklevel=3)
    return Problem(cqm, "max" if draft.maximize else "min")
