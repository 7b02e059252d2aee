"""Write a solution as .sol, .csv or .json."""

import csv
import errno
import io
import json
import os
import re
import tempfile
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from dimod_qudit._storage import stamp, write_atomically
from dimod_qudit.cli import auxiliary
from dimod_qudit.cli.jobs import SUFFIX as JOB_SUFFIX

KIND, VERSION = "solution", 1
# Gurobi or SCIP skips a line that starts like this, unless it is indented.
_LIKE_A_HEADING = re.compile(r"#|=obj=|name|endata", re.I)
# A spreadsheet would take any other label for a formula, a number, a date or a truth value.
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    "|nov(ember)?|dec(ember)?"
)
_SAFE_IN_A_CELL = re.compile(
    rf"(?!(true|false|({_MONTH})[-/ ]?\d+)$)[^\W\d]|(0|[1-9]\d{{0,10}})\Z", re.I
)


class Output:
    """The file of ``--output``, which is checked before the run so that it cannot cost one."""

    def __init__(self, path: Path, other_files: Iterable[Path | None]) -> None:
        self.path = path
        self._render = self._format()
        self._formulas: dict[str, auxiliary.Formula] = {}
        if path.name.endswith(JOB_SUFFIX) or any(_is_same(path, file) for file in other_files):
            raise _refusal(f"{path} is for the model, a job or the checkpoint; name another file")
        _check_writable(path)

    def _format(self) -> Callable[[Mapping[str, Any]], bytes]:
        if (render := _FORMATS.get(self.path.suffix.lower())) is None:
            raise _refusal(f"end the name {self.path} with .sol, .csv or .json, for its format")
        return render

    def check_labels(self, labels: Iterable[Hashable]) -> None:
        """Refuse a label that the format cannot hold."""
        if self._render is _json:
            return
        unfit = "\0\ud800-\udfff" + r"\s" * (self._render is _sol)
        for name in filter(re.compile(rf"\A\Z|[{unfit}]").search, auxiliary.own_labels(labels)):
            raise _refusal(
                f"a {self.path.suffix} file cannot hold the name {name!r}; write .json instead"
            )

    def add_variables_of(self, model_file: Path, kept: Container[str]) -> None:
        """Have a .sol file cover all that a solver finds in the model's file."""
        if self._render is _sol:
            self._formulas = auxiliary.formulas(model_file, kept)

    def write(self, answer: Mapping[str, Any]) -> None:
        """Replace the file atomically."""
        sample = auxiliary.completed(answer["sample"], self._formulas)
        write_atomically(self.path, self._render({**answer, "sample": sample}))


def _sol(answer: Mapping[str, Any]) -> bytes:
    sample = answer["sample"]
    # SCIP has no comments, and passes over this one as an unknown variable called "#".
    lines = [] if "#" in sample else [f"# Objective value = {answer['objective']}\n"]
    lines += [f"{' ' * bool(_LIKE_A_HEADING.match(v))}{v} {x}\n" for v, x in sample.items()]
    return "".join(lines).encode()


def _csv(answer: Mapping[str, Any]) -> bytes:
    text = io.StringIO()
    text.write("variable,value\r\n")
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(
        (v if _SAFE_IN_A_CELL.match(v) else f"'{v}", x) for v, x in answer["sample"].items()
    )
    # Excel reads UTF-8 only after a byte-order mark.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _json(answer: Mapping[str, Any]) -> bytes:
    return f"{json.dumps({**stamp(KIND, VERSION), **answer}, allow_nan=False)}\n".encode()


_FORMATS: dict[str, Callable[[Mapping[str, Any]], bytes]] = {
    ".sol": _sol,
    ".csv": _csv,
    ".json": _json,
}


def _refusal(message: str) -> click.BadParameter:
    return click.BadParameter(message, param_hint="--output")


def _is_same(path: Path, other: Path | None) -> bool:
    if other is None:
        return False
    if path.exists() and other.exists():
        return path.samefile(other)
    return os.path.realpath(path) == os.path.realpath(other)


def _check_writable(path: Path) -> None:
    try:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise OSError(errno.EACCES, "it is read-only, or not a regular file")
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
    except OSError as error:
        raise OSError(error.errno, f"cannot be written: {error.strerror}", str(path)) from None
