"""The ``inspect`` command."""

from pathlib import Path

import click

from dimod_qudit.cli import options
from dimod_qudit.cli.console import number, one_line, print_fields, print_json, print_table
from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER
from dimod_qudit.files import read_problem
from dimod_qudit.study import measure_formulations


@click.command()
@options.model_file
@click.option("--free-tier", is_flag=True, help="Check against the limits of an unpaid account.")
@options.real_step
@options.as_json
def inspect(file: Path, free_tier: bool, real_step: float | None, as_json: bool) -> None:
    """Measure FILE in each encoding, and tell which fit Dirac-3.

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
    if as_json:
        print_json({**summary, "encodings": rows})
        return
    print_fields(summary)
    click.echo()
    print_table([{name: row[name] for name in row if name != "refused"} for row in rows])
    for row in rows:
        if row["refused"]:
            click.echo(one_line(f"{row['encoding']} was not built: {row['refused']}"))
