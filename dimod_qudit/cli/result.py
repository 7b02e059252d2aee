"""The ``result`` command."""

from pathlib import Path

import click

from dimod_qudit.cli import jobs, options
from dimod_qudit.cli.console import note
from dimod_qudit.cli.report import Report
from dimod_qudit.dirac import Dirac3Job

_ROUNDS = {
    "adaptive_round": ("--adaptive", "penalized model"),
    "decomposition_round": ("--decompose", "moves"),
    "nonlinear_round": ("a run on a nonlinear model", "moves"),
}


@click.command()
@click.argument("jobfile", type=options.FILE)
@click.option(
    "--timeout",
    type=options.Finite(min=0),
    metavar="SECONDS",
    help="Stop waiting after this long; 0 asks once.  [default: no limit]",
)
@options.as_json
def result(jobfile: Path, timeout: float | None, as_json: bool) -> None:
    """Collect the Dirac-3 job saved in JOBFILE.

    It needs QCI_API_URL and QCI_TOKEN, and never submits anything.
    """
    job = Dirac3Job.load(jobfile)
    for key, (flag, model) in _ROUNDS.items():
        if job.metadata.get(key):
            note(
                f"Warning: this job is one round of {flag}. Its variables and objective are those "
                f"of the round's {model}, and the file's constraints are not checked. To go on "
                "with a run that had --checkpoint, repeat its command."
            )
    report = Report("max" if job.metadata.get("sense") == "max" else "min", as_json)
    with report.keeping_samples():
        sampleset = jobs.wait(job, timeout)
    report.finish(sampleset)
