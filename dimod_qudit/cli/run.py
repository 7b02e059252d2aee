"""The ``run`` command."""

import os
import signal
import subprocess
import sys

import click

from dimod_qudit.cli import options
from dimod_qudit.replacement.scope import environment
from dimod_qudit.replacement.substitute import DEVICES, NAMES, Substitute


@click.command(context_settings={"allow_interspersed_args": False})
@click.option(
    "--sampler",
    type=click.Choice(NAMES),
    default="hybrid",
    show_default=True,
    help=options.SAMPLER_HELP,
)
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="For every call, in place of the program's own. On a device, these are device seconds.",
)
@click.option(
    "--max-device-seconds",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="The budget of the whole program.  [default: 120, or half of what the account has left]",
)
@click.option("-m", "is_module", is_flag=True, help="PROGRAM is a module, as in `-m pytest`.")
@click.argument("program", type=click.UNPROCESSED)
@click.argument("args", nargs=-1, type=click.UNPROCESSED)
def run(
    sampler: str,
    time_limit: float | None,
    max_device_seconds: float | None,
    is_module: bool,
    program: str,
    args: tuple[str, ...],
) -> None:
    """Run a Python PROGRAM that was written for Leap, with a sampler of ours in Leap's place.

    All that follows PROGRAM goes to it, and the exit code is the program's.
    """
    if max_device_seconds and sampler not in DEVICES:
        raise click.UsageError(f"--max-device-seconds needs --sampler {' or '.join(DEVICES)}")
    if not is_module and program != "-":
        os.stat(program)
    substitute = Substitute.of(sampler, time_limit, max_device_seconds)
    command = [sys.executable, "-m" if is_module else "--", program, *args]
    if os.name == "posix":
        # The program takes over this process, and with it the streams and the signals.
        os.execve(sys.executable, command, environment(substitute))
    with subprocess.Popen(command, env=environment(substitute)) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The console sends Ctrl-C to both.
    raise click.exceptions.Exit(process.returncode)
