"""The ``calibrate`` command."""

import io
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import click

from dimod_qudit import dirac
from dimod_qudit._storage import write_atomically
from dimod_qudit.cli import options
from dimod_qudit.cli.console import note
from dimod_qudit.testing import Dirac3Emulator


@click.command()
@click.option(
    "-o",
    "--output",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="calibration.json",
    show_default=True,
    help="The calibration's file. The plot and the checkpoint go beside it.",
)
@click.option(
    "--max-device-seconds",
    type=options.Finite(min=1),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="The most to spend.",
)
@click.option(
    "--relaxation-schedule",
    type=click.IntRange(1, 4),
    default=1,
    show_default=True,
    help="That of every job.",
)
@click.option(
    "--sampler",
    type=click.Choice(["dirac3", "dirac3-emulator"]),
    default="dirac3",
    show_default=True,
    help="dirac3 sends paid jobs, with QCI_API_URL and QCI_TOKEN; the emulator is a rehearsal.",
)
@click.option("--yes", is_flag=True, help="Send the paid jobs without asking.")
def calibrate(
    output: Path, max_device_seconds: float, relaxation_schedule: int, sampler: str, yes: bool
) -> None:
    """Measure your Dirac-3's prices and answers. The same command goes on after a stop."""
    if not output.parent.is_dir():
        raise FileNotFoundError(2, "No such folder", str(output.parent))
    stem, is_paid = output.name.removesuffix(".json"), sampler == "dirac3"

    def confirm() -> None:
        if not click.confirm("Send them?", err=True):
            raise click.ClickException("nothing was sent")

    with ExitStack() as stack:
        if is_paid:
            device = dirac.Dirac3Sampler()
        else:
            note("This is a rehearsal on the emulator, so nothing is really paid for.")
            emulator = stack.enter_context(Dirac3Emulator(calibration=dirac.Calibration.recorded()))
            device = dirac.Dirac3Sampler(emulator.url, emulator.api_token)
        calibration = dirac.calibrate(
            device,
            max_device_seconds,
            relaxation_schedule=relaxation_schedule,
            checkpoint=output.with_name(f"{stem}.checkpoint.json") if is_paid else None,
            show=click.echo,
            confirm=confirm if is_paid and not yes else None,
        )
    calibration.save(output)
    click.echo(f"calibration: {output}")
    if find_spec("matplotlib") is None:
        note("For a plot, install dimod-qudit[plot] and run this again; no job is sent twice.")
        return
    dirac.plot_calibration(calibration).savefig(buffer := io.BytesIO(), format="png")
    write_atomically(picture := output.with_name(f"{stem}.png"), buffer.getvalue())
    click.echo(f"plot: {picture}")
