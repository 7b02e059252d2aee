"""The entry points: choose a format by the file's name, and name the file in every error."""

import os
from pathlib import Path
from typing import Literal, NamedTuple

import dimod

from dimod_qudit._checks import whole_number
from dimod_qudit._storage import PathLike
from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files.archive import load_archive
from dimod_qudit.files.lp import load_lp
from dimod_qudit.files.mps import load_mps
from dimod_qudit.files.source import decode, read_bytes
from dimod_qudit.files.tidy import tidy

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
    """Read a ``.lp``, ``.mps`` or ``.cqm`` file, gzipped or not.

    Args:
        path: The file. Its extension, in any case, gives the format.
        max_bytes: The largest size accepted, on disk and unpacked; 256 MiB by default.

    Returns:
        The model as a minimization: a maximized objective is negated, constant included.

    Raises:
        FileFormatError: The file is damaged, or holds something that a CQM cannot express.
        SizeLimitError: The file is larger than ``max_bytes``.
        ImportError: The file is MPS and the ``mps`` extra is not installed.
        OSError: The file cannot be opened.
    """
    return read_problem(path, max_bytes=max_bytes).cqm


def _read(path: Path, max_bytes: int) -> Problem:
    data = read_bytes(path, max_bytes)
    name = path.name.lower().removesuffix(".gz")
    if name.endswith(".cqm"):
        return Problem(load_archive(data, max_bytes), "min")
    if not name.endswith((".lp", ".mps")):
        raise FileFormatError(
            "its name does not give its format; end it with .lp, .mps or .cqm, then .gz if gzipped"
        )
    load = load_lp if name.endswith(".lp") else load_mps
    cqm, maximize = load(decode(data))
    return Problem(tidy(cqm), "max" if maximize else "min")
