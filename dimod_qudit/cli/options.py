"""Arguments and checks that several commands share."""

import math
from pathlib import Path
from typing import Any

import click

from dimod_qudit.convert import QUBO_ENCODINGS, QUIO_ENCODINGS
from dimod_qudit.convert.encodings import as_encoding
from dimod_qudit.dirac import Calibration
from dimod_qudit.files.source import PACKED_SUFFIXES

SAMPLER_HELP = (
    "Only dirac3 leaves this computer: it sends paid jobs, with QCI_API_URL and QCI_TOKEN."
)
# Reading reports a missing or unreadable file, so that it has the exit code of a bad file.
FILE = click.Path(readable=False, path_type=Path)


class Finite(click.FloatRange):
    """A range that also refuses NaN and infinity."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


POSITIVE = Finite(min=0, min_open=True)


def _levels(ctx: click.Context, param: click.Parameter, text: str | None) -> list[int] | None:
    count: Any = click.IntRange(2, 2**53)
    return None if text is None else [count.convert(part, param, ctx) for part in text.split(",")]


num_levels = click.option(
    "--num-levels",
    callback=_levels,
    metavar="N[,N...]",
    help="For QCi's polynomial: how many values from 0 every integer takes, or each.",
)
sum_constraint = click.option(
    "--sum-constraint",
    type=POSITIVE,
    help="For QCi's polynomial: its variables are continuous, with this sum.",
)
model_file = click.argument("file", type=FILE)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
real_step = click.option(
    "--real-step", type=POSITIVE, help="Place continuous variables on a grid of this spacing."
)
calibration = click.option(
    "--calibration",
    type=FILE,
    help="What `calibrate` found of your Dirac-3.  [default: the recorded jobs]",
)
encoding = click.option(
    "--encoding",
    metavar="NAME",
    help=f"How integers are spelt. In bits: {', '.join(QUBO_ENCODINGS)}. "
    f"For qudits also: {', '.join(QUIO_ENCODINGS)}.",
)


def check_encoding(name: str | None, only_bits: bool) -> None:
    """Refuse an unknown encoding, or one of qudits where bits are needed."""
    if name is None:
        return
    try:
        code = as_encoding(name).code(64)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--encoding") from error
    if only_bits and (code.levels > 2).any():
        raise click.BadParameter(
            f"{name} makes qudits, and a QUBO needs bits; use one of {', '.join(QUBO_ENCODINGS)}",
            param_hint="--encoding",
        )


def domain(num_levels: list[int] | None, sum_constraint: float | None) -> dict[str, Any]:
    """The keywords of ``read_problem`` for the two options of that name."""
    if num_levels and sum_constraint:
        raise click.UsageError("choose one of --num-levels and --sum-constraint")
    return given(num_levels=num_levels, sum_constraint=sum_constraint)


def read_calibration(path: Path | None) -> Calibration:
    """The calibration that ``--calibration`` stands for."""
    return Calibration.recorded() if path is None else Calibration.load(path)


def given(**values: Any) -> dict[str, Any]:
    """The options that were set, so that the library's defaults hold for the others."""
    return {name: value for name, value in values.items() if value is not None}


def stem(file: Path) -> str:
    """``plan`` for ``folder/plan.lp.gz``."""
    return Path(file.stem).stem if file.suffix.lower() in PACKED_SUFFIXES else file.stem


def format_of(file: Path) -> str:
    """``.lp`` for ``folder/plan.LP.gz``."""
    return (Path(file.stem) if file.suffix.lower() in PACKED_SUFFIXES else file).suffix.lower()
