"""The ``solve`` command."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import dimod

import dimod_qudit as dq
from dimod_qudit.cli import jobs, options
from dimod_qudit.cli.console import native_output_as_notes
from dimod_qudit.cli.report import Report
from dimod_qudit.samplers.composites.time_limit import takes_time_limit

_READS, _OCEAN_SEEDS = 10, 2**31

# The options that only some samplers can use.
_DIRECT = ("num_reads", "real_step")
_PENALIZED = (*_DIRECT, "encoding", "adaptive")
_TAKES = {
    "anneal": _DIRECT,
    "neal": _PENALIZED,
    "tabu": _PENALIZED,
    "exact": _DIRECT,
    "scip": (),
    "gurobi": (),
    "dirac3": (*_PENALIZED, "job_file"),
    "dirac3-emulator": _PENALIZED,
}
_LOCAL: dict[str, Any] = {
    "anneal": dq.IntegerAnnealingSampler,
    "exact": dq.ExactIntegerSolver,
    "scip": dq.SCIPSolver,
    "gurobi": dq.GurobiSolver,
}


@dataclass(frozen=True)
class _Request:
    file: Path
    sampler: str
    encoding: str | None
    time_limit: float | None
    seed: int | None
    num_reads: int | None
    real_step: float | None
    adaptive: bool
    max_rounds: int | None
    polish: bool
    job_file: Path | None

    @property
    def is_ocean(self) -> bool:
        return self.sampler in ("neal", "tabu")

    def check(self) -> None:
        """Refuse an option that would be ignored."""
        usable = {*_TAKES[self.sampler], *["real_step"] * self.polish}
        for name in _TAKES["dirac3"]:
            if getattr(self, name) and name not in usable:
                takers = ", ".join(sampler for sampler in _TAKES if name in _TAKES[sampler])
                raise click.UsageError(
                    f"--sampler {self.sampler} cannot use --{name.replace('_', '-')}; "
                    f"these can: {takers}"
                )
        if self.max_rounds and not self.adaptive:
            raise click.UsageError("--max-rounds needs --adaptive")
        if self.encoding and self.adaptive:
            raise click.UsageError("--adaptive chooses its own digits; leave out --encoding")
        options.check_encoding(self.encoding, only_bits=self.is_ocean)


@click.command()
@options.model_file
@click.option(
    "--sampler",
    type=click.Choice(list(_TAKES)),
    default="anneal",
    show_default=True,
    help="Only dirac3 leaves this computer: it sends paid jobs, with QCI_API_URL and QCI_TOKEN.",
)
@options.encoding
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="How long to sample; with dirac3, how long to wait.",
)
@click.option("--seed", type=click.IntRange(min=0), help="For the samplers that have one.")
@click.option("--num-reads", type=click.IntRange(min=1), help="How many samples to draw.")
@options.real_step
@click.option("--adaptive", is_flag=True, help="Adapt small penalties over several rounds.")
@click.option(
    "--max-rounds", type=click.IntRange(min=1), help="The most rounds of --adaptive.  [default: 8]"
)
@click.option("--polish", is_flag=True, help="Repair and improve the samples locally.")
@click.option(
    "--job-file",
    type=options.FILE,
    help="A new file for the dirac3 job.  [default: NAME.job.json in the working directory]",
)
@options.as_json
def solve(as_json: bool, **settings: Any) -> None:
    """Solve FILE and print the best sample, with the objective in the file's own sense."""
    request = _Request(**settings)
    request.check()
    cqm, sense = dq.read_problem(request.file)
    report = Report(sense, as_json, cqm, {"sampler": request.sampler})
    try:
        with report.keeping_samples(), ExitStack() as stack:
            sampleset = _sample(_open(request, report, stack), cqm, request)
        if sampleset.info.get("status") == "infeasible":
            sampleset = _with_nearest_miss(cqm, sampleset, request)
        elif request.polish and sampleset:
            sampleset = dq.PolishComposite.polish(cqm, sampleset, request.real_step)
    except dq.InfeasibleError as error:
        report.facts["status"] = "infeasible"
        report.finish(None, reason=str(error))
    else:
        report.finish(sampleset)


def _open(request: _Request, report: Report, stack: ExitStack) -> dimod.Sampler:
    if request.sampler == "dirac3":
        path = request.job_file or Path(options.stem(request.file) + jobs.SUFFIX)
        saving = jobs.SavingSampler(path, not request.job_file, report.sense, request.time_limit)
        report.facts["job_files"] = saving.files
        return saving
    if request.sampler == "dirac3-emulator":
        report.facts["emulated"] = True
        emulator = stack.enter_context(dq.testing.Dirac3Emulator(seed=request.seed))
        return dq.Dirac3Sampler(emulator.url, emulator.api_token)
    if request.is_ocean:
        from dwave.samplers import SimulatedAnnealingSampler, TabuSampler  # slow to import

        return SimulatedAnnealingSampler() if request.sampler == "neal" else TabuSampler()
    if request.sampler in ("scip", "gurobi"):
        stack.enter_context(native_output_as_notes())
    return _LOCAL[request.sampler]()


def _sample(
    sampler: dimod.Sampler, cqm: dimod.ConstrainedQuadraticModel, request: _Request
) -> dimod.SampleSet:
    reads, seed, seconds = request.num_reads, request.seed, request.time_limit
    fills_the_time = request.sampler == "anneal" or (request.sampler == "neal" and seconds)
    if reads is None and not fills_the_time:
        reads = _READS
    if seed is not None and request.is_ocean:
        seed %= _OCEAN_SEEDS
    wanted = options.given(num_reads=reads, seed=seed)
    parameters = {name: wanted[name] for name in wanted if name in sampler.parameters}
    if "real_step" in _TAKES[request.sampler]:
        parameters |= options.given(real_step=request.real_step, encoding=request.encoding)

    if request.adaptive:
        parameters |= options.given(max_rounds=request.max_rounds)
        sampler = dq.AdaptivePenaltyComposite(sampler)
    elif request.is_ocean:
        sampler = dq.EncodingComposite(sampler)
    if takes_time_limit(sampler):
        parameters |= options.given(time_limit=seconds)
    sampleset = sampler.sample_cqm(cqm, **parameters)
    sampleset.resolve()  # while the emulator still runs
    return sampleset


def _with_nearest_miss(
    cqm: dimod.ConstrainedQuadraticModel, proof: dimod.SampleSet, request: _Request
) -> dimod.SampleSet:
    """A solver's proof of infeasibility names no constraint, so look for the ones to blame."""
    with suppress(ValueError):
        annealer = dq.IntegerAnnealingSampler()
        misses = annealer.sample_cqm(cqm, seed=0, num_sweeps=100, real_step=request.real_step)
        if not misses.record.is_feasible.any():
            misses.info.update(proof.info)
            return misses
    return proof
