"""Measuring a device's prices and answers, within a budget."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dimod_qudit._checks import instance_of, positive_number
from dimod_qudit._storage import PathLike
from dimod_qudit._warn import muted, warn
from dimod_qudit.dirac import errors
from dimod_qudit.dirac.calibration.fit import fit
from dimod_qudit.dirac.calibration.ledger import Entry, Ledger
from dimod_qudit.dirac.calibration.planted import PROBES, Probe
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.dirac.calibration.report import table
from dimod_qudit.dirac.jobs import models
from dimod_qudit.dirac.jobs.job import Dirac3Job
from dimod_qudit.dirac.sampler import Dirac3Sampler
from dimod_qudit.exceptions import PrecisionWarning, SizeLimitError


def calibrate(
    sampler: Dirac3Sampler,
    max_device_seconds: float = 120,
    *,
    relaxation_schedule: int = 1,
    checkpoint: PathLike | None = None,
    show: Callable[[str], object] | None = print,
    confirm: Callable[[], object] | None = None,
) -> Calibration:
    """Measure a device with planted problems of growing size, levels and coefficient range.

    It states the cost, sends up to 16 integer and continuous jobs one after another, and shows a
    table. The first job is one read of six bits. After it, no job is sent that the bills so far
    show could pass the budget.

    Args:
        sampler: The device. What the jobs leave open stays as in the sampler's calibration.
        max_device_seconds: The most to spend, over all calls that share a checkpoint. It is
            lowered to what the account has left.
        relaxation_schedule: That of every job. Measure the one that you use.
        checkpoint: A file from which the same call goes on, paying for no job twice.
        show: Gets the statement of cost, a line for each job, and the table. None is silent.
        confirm: Called after the statement if there is anything to pay for. Raise to send nothing.

    Examples:
        >>> from dimod_qudit.testing import Dirac3Emulator
        >>> with Dirac3Emulator(seed=0, seconds_per_read=1, resolution=50) as emulator:
        ...     mine = calibrate(Dirac3Sampler(emulator.url, emulator.api_token), show=None)
        >>> round(mine.seconds_per_read(50, 100)), 35 < mine.resolution < 70
        (1, True)
    """
    instance_of("sampler", sampler, Dirac3Sampler)
    budget = positive_number("max_device_seconds", max_device_seconds)
    say = show or (lambda _: None)
    ledger = Ledger(checkpoint, relaxation_schedule, sampler.calibration.price)
    probes = [probe for probe in PROBES if probe in ledger.entries or _fits(probe, sampler)]
    if not probes:
        raise SizeLimitError(f"{sampler.device.name} is too small for any of the planted problems")
    due = [probe for probe in probes if probe not in ledger.entries]
    allocation = sampler.remaining_seconds()
    # A job that is still to be collected may not have been taken off the allocation.
    settled = sum(entry.seconds or 0 for entry in ledger.entries.values())
    budget = min(budget, settled + allocation)

    if ledger.entries:
        say(f"{checkpoint} holds {len(ledger.entries)} jobs, which are not sent again.")
    if any(ledger.offer(probe, budget, 1) for probe in due):
        account = f" The account has {allocation:g}." if allocation < math.inf else ""
        say(
            f"Calibrating sends up to {len(due)} paid jobs, one after another, for at most "
            f"{budget - settled:g} device seconds.{account}"
        )
        if confirm is not None:
            confirm()
    elif not ledger.entries:
        if budget < max_device_seconds:
            raise errors.AllocationError("the account's allocation is spent; ask QCi for more")
        raise ValueError(f"max_device_seconds={budget:g} does not pay for one read; raise it")

    failure = None
    for k, probe in enumerate(probes):
        if probe not in ledger.entries:
            share = probe.share / sum(other.share for other in probes[k:] if other in due)
            if (entry := ledger.offer(probe, budget, share)) is None:
                continue
            _send(sampler, ledger, probe, entry)
        if (entry := ledger.entries[probe]).solutions is None:
            failure = _collect(sampler, ledger, probe) or failure
            if entry.solutions:
                say(_progress(probe, entry, ledger.spent))

    if not (answers := ledger.answers):
        raise failure or errors.ResultError(f"every job of {checkpoint} is lost; delete the file")
    if len(answers) < len(PROBES):
        warn(
            f"only {len(answers)} of the {len(PROBES)} jobs were run, so the calibration is partly "
            "the earlier one; call again with the same checkpoint and more max_device_seconds",
            RuntimeWarning,
        )
    emulated = any(entry.emulated for entry in ledger.entries.values())
    date = max((entry.date for entry in ledger.entries.values() if entry.date), default=None)
    prior = replace(sampler.calibration, emulated=emulated, date=date)
    calibration = fit(answers, prior, sampler._target)
    if show is not None:
        show(table(calibration))
    return calibration


def _fits(probe: Probe, sampler: Dirac3Sampler) -> bool:
    device, (variables, levels) = sampler.device, probe.size
    most = device.variables_at(probe.degree)
    return variables <= most and (probe.continuous or levels <= device.total_levels)


def _model(probe: Probe) -> tuple[dict[tuple[int, ...], float], dict[str, Any]]:
    """The terms, and the bounds or the sum. Variables are numbered from 1."""
    polynomial = probe.problem.polynomial
    factors = (tuple(filter(None, row)) for row in polynomial.indices.tolist())
    terms = dict(zip(factors, polynomial.values.tolist(), strict=True))
    whole = {"bounds": (0, probe.levels - 1), "plan": False}  # Its levels are what is measured.
    return terms, {"sum_constraint": 1} if probe.continuous else whole


def _send(sampler: Dirac3Sampler, ledger: Ledger, probe: Probe, entry: Entry) -> None:
    terms, domain = _model(probe)
    # On disk before it is sent: after a kill, nobody knows whether it arrived.
    ledger.entries[probe] = entry
    ledger.save()
    try:
        with muted(PrecisionWarning, "this may cost"):  # Both are what is measured.
            job = sampler.submit(
                terms,
                **domain,
                num_reads=entry.reads,
                relaxation_schedule=ledger.schedule,
                job_name=f"calibration-{probe.name}",
                exceed_allocation=True,  # The ledger knows the price better than the sampler.
            )
        (entry.job_id,) = job.job_ids
    except errors.Dirac3Error as error:
        if not isinstance(error, errors.SubmissionUnknownError):
            del ledger.entries[probe]
        raise
    finally:
        ledger.save()


def _collect(sampler: Dirac3Sampler, ledger: Ledger, probe: Probe) -> errors.Dirac3Error | None:
    """Wait for a probe's job. One that failed or is lost is left out, and its error returned."""
    entry = ledger.entries[probe]
    failure: errors.Dirac3Error | None = None
    try:
        if entry.job_id is None:
            raise errors.ResultError("it was sent and not confirmed, and may have been billed")
        decoder = models.prepare(*_model(probe), lambda: sampler.device).decoder
        job = Dirac3Job(sampler._service, decoder, entry.reads)
        job.job_ids.append(entry.job_id)
        found = job.result()
    except (errors.JobFailedError, errors.JobCancelledError) as error:
        del ledger.entries[probe]  # It was not billed, so a later call sends it again.
        failure = error
    except (errors.ResultError, errors.NotFoundError) as error:
        entry.solutions, failure = [], error
    else:
        columns = [found.variables.index(v) for v in range(1, probe.variables + 1)]
        rows = np.repeat(found.record.sample[:, columns], found.record.num_occurrences, axis=0)
        entry.solutions = rows.astype(float if probe.continuous else int).tolist()
        entry.emulated = found.info["emulated"]
        if 0 <= found.info["device_seconds"] < math.inf:
            entry.seconds = found.info["device_seconds"]
    ledger.save()
    if failure:
        warn(f"the calibration goes on without {probe.name}: {failure}", RuntimeWarning)
    return failure


def _progress(probe: Probe, entry: Entry, spent: float) -> str:
    span, gap = probe.problem.polynomial.coefficient_range, probe.gap(np.array(entry.solutions))
    size = f"variables of {probe.levels} levels"
    if probe.continuous:
        size = f"continuous variables at degree {probe.degree}"
    return (
        f"{probe.kind}, {probe.variables} {size}, range {span:.0f}: "
        f"gap {gap:.1%} in {entry.reads} reads; {spent:.4g} s spent so far"
    )
