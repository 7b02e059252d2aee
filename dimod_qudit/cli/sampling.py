"""From a request to samples: open the sampler, wrap it, and call it."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dimod

import dimod_qudit as dq
from dimod_qudit.cli import jobs, options
from dimod_qudit.cli.console import native_output_as_notes
from dimod_qudit.cli.explanation import explain
from dimod_qudit.cli.progress import improvement_log
from dimod_qudit.cli.report import Report
from dimod_qudit.cli.request import SolveRequest
from dimod_qudit.files.reader import Model
from dimod_qudit.samplers import progress
from dimod_qudit.samplers.composites.time_limit import takes_time_limit
from dimod_qudit.samplers.lazy import falling_back_on
from dimod_qudit.samplers.leap import method_for
from dimod_qudit.samplers.named import local_sampler

_READS, _OCEAN_SEEDS = 10, 2**31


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
        explained = explain(model, None, request, report)
        if not report.conflict:
            raise  # Its own words are then all that there is.
        return explained
    with falling_back_on(sampleset):
        if sampleset.info.get("status") == "infeasible":
            return explain(model, sampleset, request, report)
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
    if request.sampler in ("scip", "gurobi"):
        stack.enter_context(native_output_as_notes())
    return local_sampler(request.sampler)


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
