"""The ``study`` command."""

import logging
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import click

from dimod_qudit.cli import options
from dimod_qudit.cli.errors import Exit, Failure
from dimod_qudit.dirac import Dirac3Sampler
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.study import Settings, Study
from dimod_qudit.study.plan import SOLVERS
from dimod_qudit.study.tasks import dask_executor


@click.command()
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the results. Give it again to resume.",
)
@click.option("--quick", is_flag=True, help="Use a few small sizes and one seed.")
@click.option(
    "--solver",
    type=click.Choice(list(SOLVERS)),
    help="Branch-and-bound solver.  [default: the first that is installed]",
)
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    default=Settings.time_limit,
    show_default=True,
    help="The solver's seconds per instance; past them the reference is marked 'best known'.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the cells on this Dask scheduler.")
@click.option(
    "--hardware",
    is_flag=True,
    help="Send paid jobs to the Dirac-3 of QCI_API_URL and QCI_TOKEN, not to the emulator.",
)
@options.calibration
@click.option("--yes", is_flag=True, help="Send the paid jobs without asking.")
def study(
    out: Path,
    quick: bool,
    solver: str | None,
    time_limit: float,
    scheduler: str | None,
    hardware: bool,
    calibration: Path | None,
    yes: bool,
) -> None:
    """Repeat the paper's experiments and write their tables and figures."""
    if calibration and not hardware:
        raise click.UsageError("--calibration needs --hardware; the emulator has the recorded one")
    known = options.read_calibration(calibration)
    solver = solver or next((name for name in SOLVERS if find_spec(SOLVERS[name])), "scip")
    try:
        work = Study(out, Settings(quick, hardware, solver, time_limit))
    except FileFormatError:
        raise
    except ValueError as error:  # the options are not those that the folder was made with
        raise Failure(str(error), Exit.USAGE) from error
    if jobs := work.max_paid_jobs():
        bill = f"for up to about {work.device_seconds(known):,.0f} device seconds"
        click.echo(f"This sends up to {jobs} paid jobs to Dirac-3, {bill}.", err=True)
        if not yes and not click.confirm("Send them?", err=True):
            raise click.ClickException("nothing was sent")
    with ExitStack() as stack:
        logger = logging.getLogger("dimod_qudit")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.WARNING)  # Each cell would announce its budget through the bar.
        try:
            executor = stack.enter_context(dask_executor(scheduler)) if scheduler else None
        except OSError as error:
            raise Failure(str(error), Exit.SERVICE) from error
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--scheduler") from error
        paths = work.run(
            executor, sampler=Dirac3Sampler(calibration=known) if jobs else None, progress=True
        )
    if not hardware:
        click.echo("Dirac-3 was emulated: its results and times are not the device's.", err=True)
    for path in paths:
        click.echo(path)
