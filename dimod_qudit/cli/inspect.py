"""The ``inspect`` command."""

from collections import Counter
from pathlib import Path
from typing import Any

import click
import numpy as np

from dimod_qudit._warn import muted
from dimod_qudit.cli import auxiliary, nonlinear, options
from dimod_qudit.cli.advice import with_flags
from dimod_qudit.cli.console import number, one_line, print_fields, print_json, print_table
from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER, Device, Inverter
from dimod_qudit.convert.digits.device import most_bits
from dimod_qudit.dirac import Calibration
from dimod_qudit.dirac.jobs import cost, problem
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.exceptions import PrecisionWarning, SizeLimitError
from dimod_qudit.files import is_auxiliary
from dimod_qudit.files.draft import Draft
from dimod_qudit.model import PolynomialModel
from dimod_qudit.program import PolynomialProgram, Program, read
from dimod_qudit.program.presolve.integer_form import integer_form
from dimod_qudit.program.quadratization import quadratized
from dimod_qudit.program.simplex import NoSimplex, Simplex, simplex_of
from dimod_qudit.samplers.composites.decomposition.length import forecast
from dimod_qudit.samplers.composites.rounds.spending import DEFAULT_BUDGET
from dimod_qudit.study import measure_formulations

# The defaults of `solve`.
_READS, _ROUNDS = 10, {"direct": 1, "adaptive": 8}


@click.command()
@options.model_file
@options.num_levels
@options.sum_constraint
@click.option("--free-tier", is_flag=True, help="Check against the limits of an unpaid account.")
@click.option(
    "--num-reads",
    type=click.IntRange(min=1),
    help=f"The reads of each round.  [default: {_READS}; decomposition chooses its own]",
)
@click.option(
    "--max-device-seconds",
    type=options.POSITIVE,
    metavar="SECONDS",
    help=f"The budget of the rounds.  [default: {DEFAULT_BUDGET:g}]",
)
@options.calibration
@options.real_step
@options.as_json
def inspect(
    file: Path,
    num_levels: list[int] | None,
    sum_constraint: float | None,
    free_tier: bool,
    num_reads: int | None,
    max_device_seconds: float | None,
    calibration: Path | None,
    real_step: float | None,
    as_json: bool,
) -> None:
    """Measure FILE in each encoding, and estimate each way to run it on Dirac-3.

    The row "planned" is what `solve --sampler dirac3` sends. This needs no account.
    """
    model, sense, facts = nonlinear.read_any(file, options.domain(num_levels, sum_constraint))
    if model is None:
        (print_json if as_json else print_fields)(facts)
        return
    known = options.read_calibration(calibration)
    device = known.applied_to(DIRAC3_FREE_TIER if free_tier else DIRAC3)
    source, is_polynomial = read(model), isinstance(model, PolynomialModel)
    if is_polynomial:
        facts = {"degree": model.degree, "terms": model.num_biases()}
    has_reals = real_step is None and (source.lower < source.upper)[source.is_real].any()
    measured, obstacle = list[dict[str, Any]](), None
    try:
        if has_reals:
            measured = [_measure_job(source, simplex_of(source), device, None)]
        elif is_polynomial:
            measured = [_measure_job(source, None, device, real_step)]
        else:
            measured = measure_formulations(model, device=device, real_step=real_step)
    except NoSimplex as reason:
        obstacle = f"The model is not one continuous job: {reason}."
    rows = [
        {name: number(value) if isinstance(value, float) else value for name, value in row.items()}
        for row in measured
    ]
    summary = {
        "sense": sense,
        "variables": len(model.variables),
        "constraints": len(model.constraints),
        **facts,
        **_logic(model, None if facts else auxiliary.draft_of(file)),
        "device": device.name,
        "max_levels": device.total_levels,
        "max_variables": device.max_variables,
        "resolution": device.resolution,
    }
    planned = next((row for row in rows if row["encoding"] == "planned"), None)
    ways = _ways(source, planned, device, known, num_reads, max_device_seconds, real_step)
    if as_json:
        print_json({**summary, "encodings": rows, "ways": ways})
        return
    print_fields(summary)
    click.echo()
    if obstacle:
        click.echo(one_line(obstacle))
        click.echo("Continuous variables need --real-step to be encoded; --decompose needs none.")
    else:
        print_table([{name: row[name] for name in row if name != "refused"} for row in rows])
    for row in rows:
        if row["refused"]:
            click.echo(
                one_line(f"{row['encoding']} was not built: {with_flags(str(row['refused']))}")
            )
    click.echo()
    print_table([{name: row[name] for name in row if name != "doubt"} for row in ways])
    click.echo(f"Device seconds leave out the queue, and are estimated from {known.basis}.")
    click.echo(f"Rounds may stop sooner, and spend at most {DEFAULT_BUDGET:g} s by default.")
    for row in ways:
        if row["doubt"]:
            click.echo(f"For {row['way']}, {row['doubt']}.")


def _logic(model: Any, draft: Draft | None) -> dict[str, Any]:
    """What the reader made linear rows of, and how many of the variables it added for them."""
    kinds = Counter(statement.kind for statement in draft.logic) if draft else {}
    facts = {
        "reformulated": [f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.items()],
        "auxiliary_variables": sum(map(is_auxiliary, model.variables)),
    }
    return {name: value for name, value in facts.items() if value}


def _measure_job(
    source: Program, simplex: Simplex | None, device: Device, real_step: float | None
) -> dict[str, Any]:
    """The row of the one job that is planned for a polynomial, or for a simplex."""
    row: dict[str, Any] = {"form": "continuous" if simplex else "HUIO", "encoding": "planned"}
    row |= dict.fromkeys(("variables", "levels", "degree", "terms", "coefficient_range", "exact"))
    try:
        with muted(PrecisionWarning):  # `exact` reports it
            job = (
                problem.from_simplex(source, simplex)
                if simplex
                else problem.from_polynomial(source, device, real_step=real_step)
            )
        sent, invert = job.polynomial, job.decoder.scorer
        row |= {"variables": sent.num_variables, "levels": None if simplex else job.size[1]}
        row |= {"degree": sent.degree, "terms": len(sent.values)}
        row["coefficient_range"] = sent.coefficient_range
        row["exact"] = isinstance(invert, Inverter) and bool(invert.is_exact)
        job.check_fits(device)
    except SizeLimitError as error:
        return row | {"fits": False, "refused": str(error)}
    return row | {"fits": True, "refused": None}


def _ways(
    source: Program,
    planned: dict[str, Any] | None,
    device: Device,
    known: Calibration,
    given_reads: int | None,
    budget: float | None,
    real_step: float | None,
) -> list[dict[str, Any]]:
    """The jobs and device seconds of each way to run the model."""
    most = most_bits(device)
    sizes, is_constant, reads = dict[str, tuple[int, int]](), False, given_reads or _READS
    modes: dict[str, dict[str, Any]] = {"direct": {}, "adaptive": {}}
    if planned is not None and planned["fits"]:
        sizes["direct"] = planned["variables"], planned["levels"] or 0
    is_continuous = planned is not None and planned["form"] == "continuous"
    if planned is not None and "degree" in planned:
        modes["direct"] = {"degree": planned["degree"], "continuous": is_continuous}
        is_constant = planned["terms"] == 0
    if planned is not None and not is_continuous:
        program, *_ = integer_form(source, real_step)
        if isinstance(program, PolynomialProgram) and np.count_nonzero(program.upper) <= most:
            program, _ = quadratized(program, for_penalties=True)  # as adaptive rounds do
        free = int(np.count_nonzero(program.upper))
        slacks = int(np.count_nonzero(program.rows.lower < program.rows.upper))
        is_constant |= not free
        if free <= most:
            count = min(free + slacks, most)
            levels = np.minimum(program.upper[program.upper > 0] + 1, device.levels_per_variable)
            sizes["adaptive"] = (
                count,
                min(int(levels.sum()) + 2 * (count - free), device.total_levels),
            )
    table = []
    for way, rounds in _ROUNDS.items():
        row: dict[str, Any] = {
            "way": way,
            "fits": way in sizes,
            "jobs": None,
            "device_seconds": None,
            "doubt": None,
        }
        if way in sizes:
            calls = 0 if is_constant else rounds
            row["jobs"] = calls * JobParameters(reads).num_jobs
            price, row["doubt"], *_ = known.estimate(*sizes[way], **modes[way])
            row["device_seconds"] = calls * cost.device_seconds(price, reads)
            if rounds > 1 and row["device_seconds"] > (budget or DEFAULT_BUDGET):
                row["device_seconds"], row["doubt"] = int(budget or DEFAULT_BUDGET), None
        table.append(row)
    rounds, reads, seconds = forecast(source, device, budget, given_reads)
    jobs, seconds = (
        (0, 0) if is_constant else (rounds * JobParameters(reads).num_jobs, int(seconds))
    )
    return [*table, dict(zip(table[0], ("decomposed", True, jobs, seconds, None), strict=True))]
