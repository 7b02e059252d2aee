"""The ``compile`` command."""

import warnings

import click

import dimod_qudit as dq
from dimod_qudit._precompile import UNSAVED
from dimod_qudit.cli.errors import Exit, Failure
from dimod_qudit.cli.progress import showing_progress


@click.command()
def compile() -> None:
    """Compile every kernel now, so that no later run has to."""
    try:
        with warnings.catch_warnings(), showing_progress("compiling"):
            warnings.filterwarnings("error", UNSAVED)
            dq.precompile()
    except RuntimeWarning as warning:
        raise Failure(str(warning), Exit.BAD_FILE) from warning
    click.echo("Every kernel is compiled and saved.")
