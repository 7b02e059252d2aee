"""The ``dimod-qudit`` command line. Each command is the function that its file is named for."""

import importlib
from typing import Any

import click

from dimod_qudit import __version__
from dimod_qudit.cli.console import plain_messages
from dimod_qudit.cli.errors import exit_codes, terminating_as_ctrl_c

_COMMANDS = ("run", "solve", "result", "inspect", "convert", "compile", "calibrate", "study")


class _Commands(click.Group):
    """Imports only the command that runs, and gives all of them the same messages and codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(importlib.import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.params["debug"]:
            with terminating_as_ctrl_c():
                return super().invoke(ctx)
        with plain_messages(), exit_codes(), terminating_as_ctrl_c():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="dimod-qudit")
@click.option("--debug", is_flag=True, help="Show errors and warnings as Python does.")
def main(debug: bool) -> None:
    """Run programs that were written for Leap, and solve, inspect and convert models.

    These are in .lp, .mps, .qplib, .cqm and .poly files.
    QCi's polynomial JSON is read too. `solve` and `inspect` also take the nonlinear models that
    dwave-optimization saves.

    \b
    Exit codes: 0 done, 1 unexpected error, 2 usage, 3 no feasible sample, 4 bad file,
    5 bad or too large model, 6 missing extra, 7 service error, 8 job still under way,
    130 interrupted, 143 terminated.
    """
