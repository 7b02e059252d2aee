"""The entry points: choose a format by name or content, and name the file in every error."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import dimod

from dimod_qudit._checks import whole_number
from dimod_qudit._storage import PathLike
from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files.archive import load_archive
from dimod_qudit.files.draft import build
from dimod_qudit.files.logic import restate
from dimod_qudit.files.lp import parse_lp
from dimod_qudit.files.mps import parse_mps
from dimod_qudit.files.polynomials import checked_domain, is_json, load_polynomial, refuse_domain
from dimod_qudit.files.qplib import parse_qplib
from dimod_qudit.files.source import PACKED_SUFFIXES, decode, read_bytes
from dimod_qudit.model import PolynomialModel

MAX_BYTES = 256 * 2**20
Model: TypeAlias = dimod.ConstrainedQuadraticModel | PolynomialModel


class Problem(NamedTuple):
    """A model and the direction in which its file optimizes."""

    cqm: Model
    """Always a minimization. A polynomial's file gives a :class:`PolynomialModel`."""

    sense: Literal["min", "max"]
    """With ``"max"``, the file's objective is minus the energy."""


def read_problem(
    path: PathLike,
    *,
    max_bytes: int = MAX_BYTES,
    num_levels: int | Iterable[int] | None = None,
    sum_constraint: float | None = None,
) -> Problem:
    """Like :func:`read_model`, but also tell whether the file minimizes or maximizes."""
    max_bytes = whole_number("max_bytes", max_bytes)
    domain = checked_domain(num_levels, sum_constraint)
    try:
        return _read(Path(path), max_bytes, domain)
    except (FileFormatError, SizeLimitError) as error:
        raise type(error)(f"cannot read {os.fspath(path)}: {error}") from error.__cause__


def read_model(
    path: PathLike,
    *,
    max_bytes: int = MAX_BYTES,
    num_levels: int | Iterable[int] | None = None,
    sum_constraint: float | None = None,
) -> Model:
    """Read a model's file, plain or packed by gzip, xz or bzip2.

    A ``.lp``, ``.mps``, ``.qplib`` or ``.cqm`` file gives a CQM. What
    :meth:`PolynomialModel.to_file` wrote and QCi's polynomial JSON give a :class:`PolynomialModel`.

    Args:
        path: The file. JSON is known by its content, and the rest by the extension, in any case.
        max_bytes: The largest size accepted, on disk and unpacked; 256 MiB by default.
        num_levels: For QCi's polynomial, how many values from 0 its integers take: one number,
            or one for each variable. It replaces the file's levels or sum.
        sum_constraint: In place of that, the sum of its variables, which are then REAL.

    Returns:
        The model as a minimization: a maximized objective is negated, constant included.
        Special ordered sets, indicator rows and other logic become linear rows, with variables
        that :func:`~dimod_qudit.files.is_auxiliary` tells from the file's own.

    Raises:
        FileFormatError: The file is damaged, or holds something that the model cannot express.
        SizeLimitError: The file is larger than ``max_bytes``.
        OSError: The file cannot be opened.
    """
    domain: dict[str, Any] = {"num_levels": num_levels, "sum_constraint": sum_constraint}
    return read_problem(path, max_bytes=max_bytes, **domain).cqm


def _read(path: Path, max_bytes: int, domain: dict[str, Any]) -> Problem:
    data = read_bytes(path, max_bytes)
    name = (path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name).lower()
    if data.startswith(b"DWNL"):
        raise FileFormatError(
            "it holds a nonlinear model, which `solve` and `inspect` take; in Python, load it with "
            "dwave.optimization.Model.from_file, and use LocalNLSampler or nl_to_cqm"
        )
    if is_json(data) or name.endswith((".poly", ".json")):
        return Problem(load_polynomial(data, domain, max_bytes), "min")
    refuse_domain(domain)
    if name.endswith(".cqm"):
        return Problem(load_archive(data, max_bytes), "min")
    if not name.endswith((".lp", ".mps", ".qplib")):
        raise FileFormatError(
            "its name does not give its format; end it with .poly, .json, .qplib, .lp, .mps or "
            ".cqm, then .gz, .xz or .bz2 if it is compressed"
        )
    if name.endswith(".qplib"):
        draft = parse_qplib(decode(data), max_bytes)
    else:
        draft = (parse_lp if name.endswith(".lp") else parse_mps)(decode(data))
    restate(draft)
    cqm = build(draft)
    if draft.doubts:
        more = f" (and {len(draft.doubts) - 1} more warnings)" if draft.doubts[1:] else ""
        warnings.warn(f"{path}: {draft.doubts[0]}{more}", stacklevel=3)
    return Problem(cqm, "max" if draft.maximize else "min")
