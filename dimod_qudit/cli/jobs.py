"""Paid jobs from the command line: saved before the wait, and followed on standard error."""

import itertools
import shlex
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import dimod

from dimod_qudit.cli.console import note
from dimod_qudit.cli.errors import Exit, Failure
from dimod_qudit.dirac import Calibration, Dirac3Error, Dirac3Interrupt, Dirac3Job, Dirac3Sampler
from dimod_qudit.dirac.errors import ServiceError
from dimod_qudit.samplers.composites.rounds import journal as journals
from dimod_qudit.samplers.leap import Call

SUFFIX = ".job.json"
_REMINDER_SECONDS = 300


class SavingSampler(Dirac3Sampler):
    """Writes each job to a file of its own before it waits for the samples.

    Args:
        path: The first job's file. Later ones are numbered: ``NAME-2.job.json`` and so on.
        renumber: Number the first one too if ``path`` is taken, instead of failing.
        sense: The sense of the model's file, which ``result`` needs.
        timeout: The most seconds to wait for a job that is not a composite's round.
        calibration: As for the sampler.
    """

    def __init__(
        self,
        path: Path,
        renumber: bool,
        sense: str,
        timeout: float | None,
        calibration: Calibration | None = None,
    ) -> None:
        super().__init__(calibration=calibration)
        self.files: list[str] = []
        self._path, self._renumber, self._sense, self._timeout = path, renumber, sense, timeout

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        if (journal := journals.current()) is None:
            return wait(self._start(call.model, {"sense": self._sense}, parameters), self._timeout)
        # A run that goes on from a checkpoint finds its own earlier job files.
        self._renumber |= journal.save is not None
        metadata = {f"{journal.search}_round": journal.number + 1}
        return wait(self._start(call.model, metadata, parameters, journal.job_ids), None)

    def _start(
        self,
        model: Any,
        metadata: dict[str, Any],
        parameters: dict[str, Any],
        earlier: Sequence[str | None] = (),
    ) -> Dirac3Job:
        path, job = _claim(self._path, self._renumber or bool(self.files)), None
        try:
            job = self.submit(model, **parameters)
            return job
        except (Dirac3Error, Dirac3Interrupt) as error:
            job = error.job  # the part of a batch that was accepted
            raise
        finally:
            if job is not None and _save(job, path, metadata, earlier):
                self.files.append(str(path))
            else:
                path.unlink(missing_ok=True)


class RehearsalSampler(Dirac3Sampler):
    """For an emulator that ends with the command, so that a checkpoint must not name its jobs."""

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        journal = journals.current()
        if journal is None:
            return super()._serve(call, parameters)
        if journal.job_ids:  # The emulator does not know them, so they would be given up as lost.
            raise ServiceError(
                "the checkpoint has a device's job; collect it with --sampler dirac3"
            )
        with journals.Journal(journal.search, journal.number, save=lambda _: None).in_use():
            return super()._serve(call, parameters)


def wait(job: Dirac3Job, timeout: float | None) -> dimod.SampleSet:
    """Collect a job, with a line for each change of status and now and then between."""
    began = time.monotonic()
    shown = None

    def show(status: str) -> None:
        nonlocal shown
        waited = time.monotonic() - began
        if shown != (state := (status, waited // _REMINDER_SECONDS)):
            shown = state
            note(f"{status} after {waited:.0f} s")

    return job.result(timeout, on_status=show)


def _claim(path: Path, renumber: bool) -> Path:
    """Create an empty file, which shows that it can be written and keeps other runs off it."""
    stem = path.name.removesuffix(".json").removesuffix(".job")
    numbered = (path.parent / f"{stem}-{n}{SUFFIX}" for n in itertools.count(2))
    for candidate in itertools.chain([path], numbered if renumber else []):
        with suppress(FileExistsError):
            candidate.touch(exist_ok=False)
            return candidate
    raise Failure(
        f"{path} exists and may hold an earlier job; choose another --job-file", Exit.BAD_FILE
    )


def _save(
    job: Dirac3Job, path: Path, metadata: dict[str, Any], earlier: Sequence[str | None]
) -> bool:
    ids = ", ".join(job.job_ids) or "nothing, as the model is constant"
    try:
        job.save(path, metadata)
    except OSError as error:
        # The job is paid for, and waiting is now the only way to its samples.
        note(f"Warning: submitted {ids}, but cannot write {path}: {error.strerror}. Keep waiting.")
        return False
    verb = "Found" if job.job_ids and set(job.job_ids) <= set(earlier) else "Submitted"
    note(f"{verb} {ids}. To collect later: dimod-qudit result {shlex.quote(str(path))}")
    return True
