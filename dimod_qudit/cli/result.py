"""The ``result`` command."""

from pathlib import Path

import click

from dimod_qudit.cli import jobs, options
from dimod_qudit.cli.console import note
from dimod_qudit.cli.report import Report
from dimod_qudit.dirac import Dirac3Job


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
    if job.metadata.get("adaptive_round"):
        note(
            "Warning: this job is one round of --adaptive. Its variables and objective are those "
            "of the round's penalized model, and the file's constraints are not checked."
        )
    report = Report("max" if job.metadata.get("sense") == "max" else "min", as_json)
    with report.keeping_samples():
        sampleset = jobs.wait(job, timeout)
    report.finish(sampleset)
