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
import numpy as np

from dimod_qudit._storage import check_stamp
from dimod_qudit.cli import auxiliary, options
from dimod_qudit.cli.console import as_names
from dimod_qudit.cli.output import KIND, VERSION
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.reader import MAX_BYTES, Model
from dimod_qudit.files.source import decode, read_bytes
from dimod_qudit.program import read
from dimod_qudit.program.feasibility import SOLVER_TOLERANCE
from dimod_qudit.samplers.searches.starts import read_states

# Where in the file, a name, and a value that is yet to be checked.
_Entry = tuple[str, str, Any]

_NO_SOLUTION = "it holds no solution"
_HEADING = re.compile(r"#|\*|//|=obj=|objective value\s*:|solution status\s*:", re.I)
_AFTER_THE_VALUE = re.compile(r"\s(\(obj:[^)]*\)|#.*)$")
_HIGHS_COLUMNS = re.compile(r"^# Columns (-?)\d+[a-z ]*$(.*?)(?=^# Rows \d|^ *$|\Z)", re.M | re.S)


def read_start(path: Path, model: Model) -> dict[Hashable, float]:
    """A value for each variable.

    An integer that the file leaves out is 0, as solvers mean it. A REAL one gets its best value,
    since a file may list only the integers.
    """
    labels = dict(zip(as_names(model.variables), model.variables, strict=True))
    names = {_as_decoded(name): label for name, label in labels.items()} | labels
    found: dict[Hashable, float] = {}
    try:
        data = read_bytes(path, MAX_BYTES)
        if (suffix := options.format_of(path)) not in _FORMATS:
            raise ValueError("end its name with .sol, .mst, .csv or .json, for its format")
        for place, name, value in _FORMATS[suffix](decode(data), names):
            if name not in names:
                if auxiliary.NAME.fullmatch(name):
                    continue
                raise ValueError(f"{place}the model has no variable {name[:60]!r}")
            if names[name] in found:
                raise ValueError(f"{place}{name!r} has a value already")
            found[names[name]] = _fitted(model, names[name], value, f"{place}{name!r} is")
        for name, label in labels.items():
            if label not in found and model.vartype(label) is not dimod.REAL:
                found[label] = _fitted(model, label, 0, f"{name!r} is left out, which means")
    except (ValueError, csv.Error, RecursionError) as error:
        cause = str(error).replace("the model again", "it again")
        raise FileFormatError(f"cannot start from {path}: {cause}") from error
    if len(found) == len(labels):
        return found
    program = read(model, allow_impossible=True)
    values = read_states((np.array([list(found.values())]), list(found)), program)
    return dict(zip(program.variables, values[0].tolist(), strict=True))


def _as_decoded(name: str) -> str:
    return re.sub("\r\n?", "\n", unicodedata.normalize("NFC", name))


def _fitted(model: Model, v: Hashable, value: Any, subject: str) -> float:
    """The value without a solver's rounding errors, if the variable can take it."""
    if not math.isfinite(x := _number(value)):
        raise ValueError(f"{subject} {value!r:.60}, which is not a number such as 3 or 2.5")
    kind, lower, upper = model.vartype(v), model.lower_bound(v), model.upper_bound(v)
    nearest = min(max(x, lower), upper)
    if kind is not dimod.REAL:
        nearest = math.copysign(1, x) if kind is dimod.SPIN else round(nearest)
    if abs(nearest - x) > max(SOLVER_TOLERANCE, 1e-9 * abs(x) * (kind is dimod.REAL)):
        raise ValueError(
            f"{subject} {x:.15g}, which this {kind.name} variable from {lower:g} to {upper:g} "
            "cannot take"
        )
    return float(nearest)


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
