"""The ``solve`` command."""

from typing import Any

import click

import dimod_qudit as dq
from dimod_qudit.cli import nonlinear, options, replanning
from dimod_qudit.cli.console import note
from dimod_qudit.cli.output import Output
from dimod_qudit.cli.progress import showing_progress
from dimod_qudit.cli.report import Report
from dimod_qudit.cli.request import TAKES, SolveRequest
from dimod_qudit.cli.start import read_start


@click.command()
@options.model_file
@options.num_levels
@options.sum_constraint
@click.option(
    "--sampler",
    type=click.Choice(list(TAKES)),
    help=f"{options.SAMPLER_HELP}  "
    "[default: hybrid; anneal with --num-reads, --decompose, or --seed and no --time-limit]",
)
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="How long to sample; with one dirac3 job, how long to wait.  [default: 5 for hybrid]",
)
@click.option(
    "--stall-seconds",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="Stop the hybrid once its answer has not improved for this long.",
)
@click.option(
    "--relative-gap",
    type=options.Finite(min=0),
    metavar="SHARE",
    help="Stop the hybrid once its bound is this near the objective; 0.01 is 1%.",
)
@click.option("--log", is_flag=True, help="Print a line for each better answer of the hybrid.")
@click.option("--seed", type=click.IntRange(min=0), help="For the samplers that have one.")
@click.option("--num-reads", type=click.IntRange(min=1), help="How many samples to draw.")
@click.option("--start", type=options.FILE, help="Begin from this .sol, .csv or .json solution.")
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME[=VALUE]",
    help="Hold a variable at this value, or else at the start's. A * stands for any text.",
)
@click.option(
    "--change-penalty",
    multiple=True,
    metavar="[NAME=]PRICE",
    help="The price of each change from the start, for all variables or for those named.",
)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    help="Also write the solution as .sol, .csv or .json; a nonlinear model's states as .nl.",
)
@options.as_json
@options.encoding
@options.real_step
@click.option("--polish", is_flag=True, help="Repair and improve the samples locally.")
@click.option("--adaptive", is_flag=True, help="Adapt small penalties over several rounds.")
@click.option(
    "--decompose", is_flag=True, help="Solve a model of any size in rounds of feasible moves."
)
@click.option(
    "--max-rounds",
    type=click.IntRange(min=1),
    help="The most rounds.  [default: 8 for --adaptive, 32 for --decompose or 100 with a budget]",
)
@click.option(
    "--checkpoint", type=options.FILE, help="Save each round here; the same command goes on."
)
@click.option(
    "--max-device-seconds",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="Start no round that would pass this bill.",
)
@click.option(
    "--job-file",
    type=options.FILE,
    help="A new file for the dirac3 job.  [default: NAME.job.json in the working directory]",
)
@options.calibration
@click.option(
    "--exceed-allocation",
    is_flag=True,
    help="Send a dirac3 job even if it is likely to cost more than the account has left.",
)
@click.option(
    "--noise",
    type=options.Finite(min=0, max=1),
    help="The emulator's noise on each read, as a share of the largest coefficient; try 0.005.",
)
@click.option("--time-bins", is_flag=True, help="Apply the emulator's precision to each value.")
@click.option(
    "--seconds-per-read",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="What the emulator bills, in place of the calibration's price.",
)
def solve(as_json: bool, **settings: Any) -> None:
    """Solve FILE and print the best sample, with the objective in the file's own sense."""
    domain = options.domain(settings.pop("num_levels"), settings.pop("sum_constraint"))
    request = SolveRequest.of(**settings)
    if nonlinear.is_nonlinear(request.file):
        nonlinear.refuse(domain)
        nonlinear.solve(request, bool(settings["sampler"]), as_json)
        return
    output = Output(request.output, request.kept_files) if request.output else None
    if request.sampler == "hybrid" and request.seed is not None and settings["sampler"]:
        note("Note: the hybrid races the clock, so a run with the same --seed need not repeat.")

    with showing_progress("reading"):
        model, sense = dq.read_problem(request.file, **domain)
    if output:
        output.check_labels(model.variables)
        if not isinstance(model, dq.PolynomialModel):
            output.add_variables_of(request.file, model.variables)
    start = read_start(request.start, model, is_replan=request.is_replan) if request.start else None
    report = Report(sense, as_json, model, {"sampler": request.sampler}, output)
    try:
        with report.keeping_samples(), showing_progress(request.sampler, sense) as show:
            sampleset = replanning.run(model, request, start, report, show)
    except dq.InfeasibleError as error:
        report.facts["status"] = "infeasible" + "_with_fixings" * bool(request.fix)
        report.finish(None, reason=str(error))
    else:
        report.finish(sampleset, replanning.reason(sampleset), _advice(request))


def _advice(request: SolveRequest) -> str | None:
    """What to try after a run that found nothing feasible and proved nothing."""
    if request.decompose:
        return "raise --max-rounds, or give a feasible point with --start"
    if request.is_device or request.is_ocean:
        return "try --decompose, which starts from a feasible point, or --polish"
    if request.sampler == "anneal":
        flags = "--sampler hybrid" + (" without --num-reads" if request.num_reads else "")
        return f"try {flags}, or search for longer with --time-limit SECONDS"
    return None
