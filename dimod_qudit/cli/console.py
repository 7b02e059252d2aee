"""Results go to standard output and everything else to standard error."""

import ctypes
import io
import json
import logging
import math
import os
import sys
import threading
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import click

from dimod_qudit.cli.advice import with_flags
from dimod_qudit.samplers import runaways


def one_line(text: object) -> str:
    """``text`` with line breaks and terminal controls escaped, since names come from files."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def as_names(labels: Iterable[Hashable]) -> list[str]:
    """Labels as text. Where 1 and "1" would collide, all are written as Python would."""
    names = list(map(str, labels))
    return names if len(set(names)) == len(names) else list(map(repr, labels))


class _StatusLine:
    """The last line of a terminal, which is written over and gives way to notes."""

    def __init__(self) -> None:
        self.lock, self._width = threading.RLock(), 0

    def show(self, text: str) -> None:
        with self.lock:
            if not (text or self._width):
                return
            with suppress(OSError):  # a line that wraps cannot be written over
                text = text[: (os.get_terminal_size(2).columns or 80) - 1]
            # Two more spaces cover the ^C that a terminal echoes.
            line = text.ljust(self._width) if text else " " * (self._width + 2) + "\r"
            click.echo(f"\r{line}", err=True, nl=False)
            self._width = len(text)


status_line = _StatusLine()


def note(text: object) -> None:
    """Print one line on standard error."""
    with status_line.lock:
        status_line.show("")
        click.echo(one_line(text), err=True)


def number(value: Any) -> int | float | None:
    """A whole number as an int, and None for what strict JSON cannot hold."""
    if value is None or not math.isfinite(value):
        return None
    return int(value) if value == int(value) and abs(value) <= 2**53 else float(value)


def print_json(document: Mapping[str, Any]) -> None:
    """Print one strict JSON object on one line."""
    click.echo(json.dumps(document, allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Print ``name: value`` for each field that has a value."""
    for name, value in fields.items():
        if value is not None:
            click.echo(f"{name.replace('_', ' ')}: {_text(value)}")


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print rows with the same keys as aligned columns."""
    lines = [[name.replace("_", " ") for name in rows[0]]]
    lines += [["-" if value is None else _text(value, 4) for value in row.values()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def _text(value: Any, digits: int = 15) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:.{digits}g}" if isinstance(value, float) else one_line(value)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show the library's announcements and warnings as single lines."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot spell must not cost the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("dimod_qudit"), _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.filterwarnings("ignore", runaways.PATTERN)  # it ends the command as an error
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def native_output_as_notes() -> Iterator[None]:
    """Divert what compiled code prints, as SCIP and Gurobi do on Ctrl-C, to standard error."""
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)  # C would hold the text until the process ends
        os.dup2(stdout, 1)
        os.close(stdout)


def _show_warning(message: Warning | str, *origin: Any, **more: Any) -> None:
    note(f"Warning: {with_flags(' '.join(str(message).split()))}")
