"""The ``inspect`` command."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from dimod_qudit.cli import options
from dimod_qudit.cli.console import number, one_line, print_fields, print_json, print_table
from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER, Device
from dimod_qudit.dirac.jobs import cost
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.files import read_problem
from dimod_qudit.program import Program, read
from dimod_qudit.program.presolve.integer_form import integer_form
from dimod_qudit.study import measure_formulations

# The defaults of `solve`.
_READS, _ROUNDS = 10, {"direct": 1, "adaptive": 8, "decomposed": 32}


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
    source = read(cqm)
    needs_grid = (
        real_step is None and (source.lower < source.upper)[source.vartypes == "REAL"].any()
    )
    measured = [] if needs_grid else measure_formulations(cqm, device=device, real_step=real_step)
    rows = [
        {name: number(value) if isinstance(value, float) else value for name, value in row.items()}
        for row in measured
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
    planned = next((row for row in rows if row["encoding"] == "planned"), None)
    ways = _ways(source, planned, device, num_reads, real_step)
    if as_json:
        print_json({**summary, "encodings": rows, "ways": ways})
        return
    print_fields(summary)
    click.echo()
    if needs_grid:
        click.echo("Continuous variables need --real-step to be encoded; --decompose needs none.")
    else:
        print_table([{name: row[name] for name in row if name != "refused"} for row in rows])
    for row in rows:
        if row["refused"]:
            click.echo(one_line(f"{row['encoding']} was not built: {row['refused']}"))
    click.echo()
    print_table(ways)
    click.echo("Device seconds are estimated from three recorded jobs, and leave out the queue.")


def _ways(
    source: Program,
    planned: dict[str, Any] | None,
    device: Device,
    reads: int,
    real_step: float | None,
) -> list[dict[str, Any]]:
    """The jobs and device seconds of each way to run the model, with rounds at their largest."""
    most = min(device.max_variables, device.total_levels // 2)
    sizes, is_constant = {"decomposed": most}, False
    if planned is not None:
        program, *_ = integer_form(source, real_step)
        free = int(np.count_nonzero(program.upper))
        slacks = int(np.count_nonzero(program.rows.lower < program.rows.upper))
        is_constant = not free
        if planned["fits"]:
            sizes["direct"] = planned["variables"]
        if free <= most:
            sizes["adaptive"] = min(free + slacks, most)
    table = []
    for way, rounds in _ROUNDS.items():
        row: dict[str, Any] = {
            "way": way,
            "fits": way in sizes,
            "jobs": None,
            "device_seconds": None,
        }
        if way in sizes:
            calls = 0 if is_constant else rounds
            row["jobs"] = calls * JobParameters(reads).num_jobs
            row["device_seconds"] = calls * cost.device_seconds(sizes[way], reads)
        table.append(row)
    return table
