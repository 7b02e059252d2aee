"""From a request to samples: open the sampler, wrap it, and call it."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import dimod
import numpy as np

import dimod_qudit as dq
from dimod_qudit.cli import jobs, options
from dimod_qudit.cli.console import native_output_as_notes, note
from dimod_qudit.cli.progress import improvement_log
from dimod_qudit.cli.report import Report
from dimod_qudit.cli.request import SolveRequest
from dimod_qudit.conflicts.nearest import nearer_misses
from dimod_qudit.files.reader import Model
from dimod_qudit.model.bridge import sample_columns
from dimod_qudit.samplers import progress
from dimod_qudit.samplers.composites.time_limit import takes_time_limit
from dimod_qudit.samplers.lazy import falling_back_on
from dimod_qudit.samplers.leap import method_for

_READS, _OCEAN_SEEDS = 10, 2**31
# After a proof of infeasibility. A longer --time-limit also holds for the conflict.
_SECONDS_FOR_A_MISS, _SECONDS_FOR_A_CONFLICT = 2.0, 10.0
_PROOF = {"status": "infeasible"}
_LOCAL: dict[str, Any] = {
    "hybrid": dq.LocalHybridSampler,
    "anneal": dq.IntegerAnnealingSampler,
    "exact": dq.ExactIntegerSolver,
    "scip": dq.SCIPSolver,
    "gurobi": dq.GurobiSolver,
}


def run(
    model: Model,
    request: SolveRequest,
    start: dict[Any, float] | None,
    report: Report,
    show: progress.Report | None,
) -> dimod.SampleSet:
    """Sample the model. An exception carries the samples so far, if there are any."""
    try:
        with ExitStack() as stack:
            sampler, parameters = configured(
                open_sampler(request, report, stack), request, start, show
            )
            sampleset = _sample(sampler, model, parameters | run_control(request, report.sense))
    except dq.SizeLimitError as error:
        if request.is_device and not request.decompose and "--decompose" not in str(error):
            raise dq.SizeLimitError(f"{error}; --decompose takes a model of any size") from error
        raise
    except dq.InfeasibleError:
        none = np.empty((0, len(report.program.variables)))
        explained = _explained(report.program.sampleset(none, _PROOF), request, report)
        if not report.conflict:
            raise  # Its own words are then all that there is.
        return explained
    with falling_back_on(sampleset):
        if sampleset.info.get("status") == "infeasible":
            return _explained(sampleset, request, report)
        if request.polish and sampleset:
            return dq.PolishComposite.polish(model, sampleset, request.real_step)
    return sampleset


def open_sampler(request: SolveRequest, report: Report, stack: ExitStack) -> dimod.Sampler:
    """The sampler that was named. ``stack`` closes whatever it needs."""
    known = options.read_calibration(request.calibration) if request.is_device else None
    if request.sampler == "dirac3":
        path = request.job_file or Path(options.stem(request.file) + jobs.SUFFIX)
        saving = jobs.SavingSampler(
            path, not request.job_file, report.sense, request.time_limit, known
        )
        report.facts["job_files"] = saving.files
        return saving
    if request.sampler == "dirac3-emulator":
        report.facts["emulated"] = True
        emulator = dq.testing.Dirac3Emulator(
            seed=request.seed,
            noise=request.noise or 0.0,
            time_bins=request.time_bins,
            seconds_per_read=request.seconds_per_read,
            calibration=known,
        )
        stack.enter_context(emulator)
        return jobs.RehearsalSampler(emulator.url, emulator.api_token, calibration=known)
    if request.is_ocean:
        from dwave.samplers import SimulatedAnnealingSampler, TabuSampler  # slow to import

        return SimulatedAnnealingSampler() if request.sampler == "neal" else TabuSampler()
    if request.sampler in ("scip", "gurobi"):
        stack.enter_context(native_output_as_notes())
    return _LOCAL[request.sampler]()


def _sample(sampler: dimod.Sampler, model: Model, parameters: dict[str, Any]) -> dimod.SampleSet:
    sampleset = getattr(sampler, str(method_for(model)))(model, **parameters)
    sampleset.resolve()  # while the emulator still runs
    return sampleset


def run_control(request: SolveRequest, sense: str) -> dict[str, Any]:
    """The hybrid's parameters that watch a run and end it."""
    return options.given(
        stall_seconds=request.stall_seconds,
        relative_gap=request.relative_gap,
        callback=improvement_log(sense) if request.log else None,
    )


def configured(
    sampler: dimod.Sampler,
    request: SolveRequest,
    start: dict[Any, float] | None,
    show: progress.Report | None,
) -> tuple[dimod.Sampler, dict[str, Any]]:
    """The sampler inside its composite, and the parameters of the call."""
    if request.has_rounds:
        composite = dq.AdaptivePenaltyComposite if request.adaptive else dq.DecompositionComposite
        sampler = composite(sampler)
    elif request.is_ocean:
        sampler = dq.EncodingComposite(sampler)

    reads, seed = request.num_reads, request.seed
    # These choose the reads that fill their time limit or their budget.
    fills_time = request.sampler in ("anneal", "neal") and request.time_limit
    if reads is None and not (fills_time or (request.decompose and request.is_device)):
        reads = _READS
    if seed is not None and request.is_ocean:
        seed %= _OCEAN_SEEDS
    # Every sampler may be given these, and takes those that it knows.
    wanted = options.given(num_reads=reads, seed=seed, progress=show)
    parameters = {name: wanted[name] for name in wanted if name in sampler.parameters}
    if takes_time_limit(sampler):
        parameters |= options.given(time_limit=request.time_limit)
    if request.sampler not in ("scip", "gurobi") and not request.decompose:
        parameters |= options.given(real_step=request.real_step)  # else it is for --polish
    parameters |= options.given(
        encoding=request.encoding,
        initial_states=start,
        max_rounds=request.max_rounds,
        checkpoint=request.checkpoint,
        max_device_seconds=request.max_device_seconds,
        exceed_allocation=request.exceed_allocation or None,
    )
    return sampler, parameters


def _explained(proof: dimod.SampleSet, request: SolveRequest, report: Report) -> dimod.SampleSet:
    """The samples of a proof of infeasibility with a nearest miss. The report gets the conflict."""
    proof = _with_nearest_miss(proof, request, report)
    seconds = max(request.time_limit or 0, _SECONDS_FOR_A_CONFLICT)
    with falling_back_on(proof):
        try:
            report.conflict = found = dq.find_conflict(report.model, seconds)
            if found.status == "feasible" and request.real_step:
                note("Note: the constraints can hold, but not on the grid of --real-step.")
                report.conflict = dq.find_conflict(
                    report.model, seconds, real_step=request.real_step
                )
        except KeyboardInterrupt as interrupt:
            report.conflict = getattr(interrupt, "conflict", None)
            raise
    if report.conflict.status == "feasible":
        note("Warning: a point meets every constraint within its tolerance, despite the proof.")
    elif not report.conflict.is_irreducible:
        note(
            f"Note: no irreducible conflict was proven within {seconds:g} seconds; a longer "
            "--time-limit, or tighter bounds and smaller big Ms, may give one."
        )
    return proof


def _with_nearest_miss(
    proof: dimod.SampleSet, request: SolveRequest, report: Report
) -> dimod.SampleSet:
    """A solver's proof comes without a sample, and a search's with what it had time to find."""
    program, seconds = report.program, _SECONDS_FOR_A_MISS
    known = sample_columns(proof, program.variables)
    with falling_back_on(proof):
        points, is_nearest = nearer_misses(program, known, seconds, request.real_step)
        if not (is_nearest or len(known)):
            with suppress(ValueError):
                parameters = options.given(time_limit=seconds, seed=0, real_step=request.real_step)
                misses = _sample(dq.LocalHybridSampler(), report.model, parameters)
                points = np.vstack([points, sample_columns(misses, program.variables)])
    return program.sampleset(points[~program.score(points)[2]], proof.info)
