"""Paid cells. Every job is saved as it is sent, so a cell that runs again collects it."""

import hashlib
from itertools import count
from pathlib import Path
from typing import Any

import dimod

from dimod_qudit import dirac
from dimod_qudit._storage import write_atomically
from dimod_qudit.model import DQIM
from dimod_qudit.study.cells import run_on_device
from dimod_qudit.study.plan import Cell


def count_sent_jobs(folder: Path, cell: Cell) -> int:
    """How many of a cell's jobs are saved in ``folder``."""
    return sum(_path(folder, cell, number).exists() for number in range(cell.max_jobs))


def run_paid_cell(cell: Cell, sampler: dirac.Dirac3Sampler, folder: Path) -> dict[str, Any]:
    """Run a cell on the device, sending only the jobs that ``folder`` does not hold."""
    folder.mkdir(exist_ok=True)
    return run_on_device(cell, _CellSampler(sampler, folder, cell), emulated=False)


class _CellSampler:
    """Answers its n-th call from the cell's n-th job file, which it makes if there is none.

    The composites' rounds depend only on a seed and earlier answers, so they replay call for call.
    """

    def __init__(self, sampler: dirac.Dirac3Sampler, folder: Path, cell: Cell) -> None:
        self.device = sampler.device
        self.parameters, self.properties = sampler.parameters, sampler.properties
        self._sampler = sampler
        self._name = cell.name
        self._paths = (_path(folder, cell, number) for number in count())

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        return self._sample(cqm, self._name, parameters)

    def sample_dqim(self, dqim: DQIM, **parameters: Any) -> dimod.SampleSet:
        linear, matrix, _, lower, upper, _ = dqim.to_arrays()
        data = b"".join(array.tobytes() for array in (linear, matrix.toarray(), lower, upper))
        return self._sample(dqim, hashlib.sha256(data).hexdigest(), parameters)

    def _sample(self, model: Any, identity: str, parameters: dict[str, Any]) -> dimod.SampleSet:
        path = next(self._paths)
        if not path.exists():
            self._send(model, identity, parameters, path)
        path.with_suffix(".sending").unlink(missing_ok=True)
        job = self._sampler.load_job(path)
        way_out = f"To pay for a new job in its place, delete {path}"
        if job.metadata.get("model") != identity:
            raise ValueError(
                f"a saved job of {self._name} is for another model; the release of dimod-qudit "
                f"or the account's tier may have changed. {way_out}"
            )
        try:
            return job.result()
        except (dirac.JobFailedError, dirac.JobCancelledError, dirac.ResultError) as error:
            error.args = (f"{error.args[0]}. {way_out}",)
            raise

    def _send(self, model: Any, identity: str, parameters: dict[str, Any], path: Path) -> None:
        # The marker outlives a kill or a lost reply, after which nobody knows what was billed.
        marker = path.with_suffix(".sending")
        if marker.exists():
            raise dirac.SubmissionUnknownError(
                f"an earlier run stopped while sending the job {path.stem}, which may be queued "
                f"and billed. Check your account; to send it again, delete {marker}"
            )
        write_atomically(marker, b"")
        try:
            job = self._sampler.submit(model, job_name=path.stem, **parameters)
        except Exception as error:
            if not isinstance(error, dirac.SubmissionUnknownError):
                marker.unlink()
            raise
        job.save(path, metadata={"model": identity})


def _path(folder: Path, cell: Cell, number: int) -> Path:
    return folder / f"{cell.name}-{number}.json"
