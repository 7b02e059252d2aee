"""Read the solution that a run begins from, as we, a solver or a spreadsheet wrote it."""

import csv
import io
import json
import math
import re
import unicodedata
from collections.abc import Container, Hashable, Iterator
from pathlib import Path
from typing import Any

import dimod

from dimod_qudit._storage import check_stamp
from dimod_qudit.cli import auxiliary, options
from dimod_qudit.cli.console import note
from dimod_qudit.cli.output import KIND, VERSION
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.reader import MAX_BYTES, Model
from dimod_qudit.files.source import decode, read_bytes
from dimod_qudit.program.feasibility import SOLVER_TOLERANCE
from dimod_qudit.samplers.partial import adaptation

# Where in the file, a name, and a value that is yet to be checked.
_Entry = tuple[str, str, Any]

_NO_SOLUTION = "it holds no solution"
_HEADING = re.compile(r"#|\*|//|=obj=|objective value\s*:|solution status\s*:", re.I)
_AFTER_THE_VALUE = re.compile(r"\s(\(obj:[^)]*\)|#.*)$")
# The marks of files that list zeros too: our three formats, Gurobi's two and HiGHS's whole one.
_LISTS_ALL = re.compile(
    r'^# (Objective value =|MIP start|Columns \d)|\Avariable,value\r?\n"|"sample":\s*\{', re.M
)
# Those of SCIP's, MIPLIB's and HiGHS's files that leave out zeros, REAL ones too.
_SPARSE = re.compile(r"^(objective value\s*:|=obj=|# Columns -)", re.M | re.I)
_HIGHS_COLUMNS = re.compile(r"^# Columns (-?)\d+[a-z ]*$(.*?)(?=^# Rows \d|^ *$|\Z)", re.M | re.S)


def read_start(path: Path, model: Model, is_replan: bool = False) -> dict[Hashable, float]:
    """The values that the file gives the model's variables, with a note of what does not match.

    A sparse file means 0 by leaving a variable out. A REAL variable is still left for the sampler
    to fill in, since a file may list only the integers, unless the run ``is_replan`` and so
    compares with a solver's 0. No file need have the reader's auxiliary variables.
    """
    labels = auxiliary.own_labels(model.variables)
    names = {_as_decoded(name): label for name, label in labels.items()} | labels
    found: dict[Hashable, float] = {}
    gone: dict[str, None] = {}
    has_zero = False
    try:
        data = read_bytes(path, MAX_BYTES)
        if (suffix := options.format_of(path)) not in _FORMATS:
            raise ValueError("end its name with .sol, .mst, .csv or .json, for its format")
        for place, name, value in _FORMATS[suffix](text := decode(data), names):
            if not math.isfinite(x := _number(value)):
                raise ValueError(
                    f"{place}{name[:60]!r} is {value!r:.60}, which is not a number such as 3 or 2.5"
                )
            has_zero |= x == 0
            if name not in names:
                gone |= {} if auxiliary.NAME.fullmatch(name) else {name: None}
            elif names[name] in found:
                raise ValueError(f"{place}{name!r} has a value already")
            else:
                found[names[name]] = _fitted(model, names[name], x, f"{place}{name!r} is")
        if gone and not found:
            raise ValueError(f"the model has none of its variables, such as {min(gone)[:60]!r}")
    except (ValueError, csv.Error, RecursionError) as error:
        cause = str(error).replace("the model again", "it again")
        raise FileFormatError(f"cannot start from {path}: {cause}") from error

    is_sparse = bool(_SPARSE.search(text))
    is_whole = not is_sparse and (has_zero or bool(_LISTS_ALL.search(text)))
    has_reals = suffix != ".mst" if is_whole else is_replan and is_sparse
    missing = [
        v for v in labels.values() if v not in found and (has_reals or not _is_real(model, v))
    ]
    zeros = {v: 0.0 for v in missing if not is_whole and _can_take(model, v, 0)}
    new = [v for v in missing if v not in zeros]
    outside = [v for v, x in found.items() if not _can_take(model, v, x)]
    if gone or new or outside:
        note(f"Note: {adaptation(list(gone), new, outside)}.")
    if zeros and (gone or new or outside or is_replan):
        note(f"Note: {path} leaves out zeros, so any new variable in the model is taken for 0.")
    return found | zeros


def _is_real(model: Model, v: Hashable) -> bool:
    return model.vartype(v) is dimod.REAL


def _can_take(model: Model, v: Hashable, x: float) -> bool:
    lower, upper = model.lower_bound(v), model.upper_bound(v)
    is_inside = lower - SOLVER_TOLERANCE <= x <= upper + SOLVER_TOLERANCE
    return is_inside and (x != 0 or model.vartype(v) is not dimod.SPIN)


def _as_decoded(name: str) -> str:
    return re.sub("\r\n?", "\n", unicodedata.normalize("NFC", name))


def _fitted(model: Model, v: Hashable, x: float, subject: str) -> float:
    """The value without a solver's rounding errors, unless no bounds would let it be taken."""
    if _is_real(model, v):
        return x
    kind, whole = model.vartype(v), round(x)
    is_of_its_kind = kind is dimod.INTEGER or _can_take(model, v, whole)
    if abs(whole - x) > SOLVER_TOLERANCE or not is_of_its_kind:
        raise ValueError(
            f"{subject} {x:.15g}, which this {kind.name} variable from {model.lower_bound(v):g} to "
            f"{model.upper_bound(v):g} cannot take"
        )
    return float(whole)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _sol(text: str, names: Container[str]) -> Iterator[_Entry]:
    first, has_indices = 1, False
    if highs := _HIGHS_COLUMNS.search(text):
        first, has_indices, text = text.count("\n", 0, highs.start()) + 1, bool(highs[1]), highs[2]
    # SCIP writes nothing but the objective for a solution of zeros.
    is_solution = bool(highs or re.search(r"objective value|=obj=", text, re.I))
    for number, line in enumerate(text.split("\n"), first):
        line = line.strip()
        fields = _AFTER_THE_VALUE.sub("", line).rsplit(None, 1 + has_indices)
        is_entry = len(fields) > 1 and fields[0] in names
        if not line or (_HEADING.match(line) and not (is_entry and _is_number(fields[1]))):
            continue
        if line == "no solution available":
            raise ValueError(_NO_SOLUTION)
        if not is_entry and len(fields[0].split()) + len(fields) != 3 + has_indices:
            raise ValueError(f"line {number}: expected a name and a value, not {line[:60]!r}")
        is_solution = True
        yield f"line {number}: ", fields[0], fields[1]
    if not is_solution:
        raise ValueError(_NO_SOLUTION)


def _is_number(text: str) -> bool:
    return math.isfinite(_number(text))


def _csv(text: str, names: Container[str]) -> Iterator[_Entry]:
    def table(delimiter: str) -> list[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return [(reader.line_num, row) for row in reader if "".join(row).strip()]

    def name_in(cell: str) -> str:
        """Without the apostrophe that keeps it text, or the spaces that someone added."""
        spellings = cell.removeprefix("'"), cell, cell.strip().removeprefix("'")
        return next(filter(names.__contains__, spellings), cell)

    tables = {delimiter: table(delimiter) for delimiter in ",;\t"}
    delimiter = max(
        tables, key=lambda d: sum(name_in(c) in names for _, row in tables[d] for c in row[:2])
    )
    rows, columns = tables[delimiter], [0, 1]
    for i, (_, row) in enumerate(rows):
        if {"variable", "value"} <= set(cells := [cell.strip().lower() for cell in row]):
            rows, columns = rows[i + 1 :], [cells.index("variable"), cells.index("value")]
            width = len(row)
            break
    else:
        width = 2
        if rows and name_in(rows[0][1][0]) not in names and not _is_number(rows[0][1][-1]):
            rows = rows[1:]  # a header in other words
    if not rows:
        raise ValueError(_NO_SOLUTION)
    for number, row in rows:
        if len(row) <= max(columns) or "".join(row[width:]).strip():
            raise ValueError(f"line {number}: expected a variable and a value, not {row!r:.60}")
        name, value = (row[column] for column in columns)
        # A decimal comma, unless it could also be one that separates thousands.
        if delimiter != "," and not re.fullmatch(r"\s*-?[1-9]\d{0,2},\d{3}\s*", value):
            value = value.replace(",", ".", 1)
        yield f"line {number}: ", name_in(name), value


def _json(text: str, names: Container[str]) -> Iterator[_Entry]:
    sample = json.loads(text)
    if isinstance(sample, dict) and not isinstance(sample.get("sample", 0), int | float):
        if "format" in sample:
            check_stamp(sample, KIND, VERSION)
        sample = sample["sample"]
    if not isinstance(sample, dict) or not sample:
        raise ValueError(f"{_NO_SOLUTION}; give an object of names and values, or that of --json")
    return (("", name, value) for name, value in sample.items())


_FORMATS = {".sol": _sol, ".mst": _sol, ".csv": _csv, ".json": _json}
