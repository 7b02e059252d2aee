"""The ``inspect`` command."""

from pathlib import Path
from typing import Any

import click
import dimod
import numpy as np

from dimod_qudit.cli import options
from dimod_qudit.cli.console import number, one_line, print_fields, print_json, print_table
from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER, Device
from dimod_qudit.dirac.jobs import cost
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.files import read_problem
from dimod_qudit.program import read
from dimod_qudit.program.presolve.integer_form import integer_form
from dimod_qudit.study import measure_formulations

# The defaults of `solve`.
_READS, _ADAPTIVE_ROUNDS, _DECOMPOSED_ROUNDS = 10, 8, 32


@click.command()
@options.model_file
@click.option("--free-tier", is_flag=True, help="Check against the limits of an unpaid account.")
@click.option(
    "--num-reads",
    type=click.IntRange(min=1),
    default=_READS,
    show_default=True,
    help="The reads of each round, for the estimate of the cost.",
)
@options.real_step
@options.as_json
def inspect(
    file: Path, free_tier: bool, num_reads: int, real_step: float | None, as_json: bool
) -> None:
    """Measure FILE in each encoding, and estimate each way to run it on Dirac-3.

    The row "planned" is what `solve --sampler dirac3` sends. This needs no account.
    """
    cqm, sense = read_problem(file)
    device = DIRAC3_FREE_TIER if free_tier else DIRAC3
    rows = [
        {name: number(value) if isinstance(value, float) else value for name, value in row.items()}
        for row in measure_formulations(cqm, device=device, real_step=real_step)
    ]
    summary = {
        "sense": sense,
        "variables": len(cqm.variables),
        "constraints": len(cqm.constraints),
        "device": device.name,
        "max_levels": device.total_levels,
        "max_variables": device.max_variables,
        "resolution": device.resolution,
    }
    planned = next(row for row in rows if row["encoding"] == "planned")
    ways = _ways(cqm, planned, device, num_reads, real_step)
    if as_json:
        print_json({**summary, "encodings": rows, "ways": ways})
        return
    print_fields(summary)
    click.echo()
    print_table([{name: row[name] for name in row if name != "refused"} for row in rows])
    for row in rows:
        if row["refused"]:
            click.echo(one_line(f"{row['encoding']} was not built: {row['refused']}"))
    click.echo()
    print_table(ways)
    click.echo("Device seconds are estimated from three recorded jobs, and leave out the queue.")


def _ways(
    cqm: dimod.ConstrainedQuadraticModel,
    planned: dict[str, Any],
    device: Device,
    reads: int,
    real_step: float | None,
) -> list[dict[str, Any]]:
    """The jobs and device seconds of each way to run the model, with rounds at their largest."""
    program, *_ = integer_form(read(cqm), real_step)
    free = int(np.count_nonzero(program.upper))
    slacks = int(np.count_nonzero(program.rows.lower < program.rows.upper))
    most = min(device.max_variables, device.total_levels // 2)
    ways = [
        ("direct", bool(planned["fits"]), 1, planned["variables"]),
        ("adaptive", free <= most, _ADAPTIVE_ROUNDS, min(free + slacks, most)),
        ("decomposed", True, _DECOMPOSED_ROUNDS, most),
    ]
    table = []
    for way, fits, rounds, variables in ways:
        row: dict[str, Any] = {"way": way, "fits": fits, "jobs": None, "device_seconds": None}
        if fits:
            rounds *= free > 0  # a constant model costs nothing
            row["jobs"] = rounds * JobParameters(reads).num_jobs
            row["device_seconds"] = rounds * cost.device_seconds(variables, reads)
        table.append(row)
    return table
