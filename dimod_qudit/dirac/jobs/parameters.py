"""The parameters of a job, checked here because the clients check none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from dimod_qudit._checks import finite_number, whole_number

READS_PER_JOB = 100
RANGES = {
    "relaxation_schedule": (1, 4),
    "mean_photon_number": (0.0000667, 0.0066666),
    "quantum_fluctuation_coefficient": (1, 100),
    "sum_constraint": (1, 10_000),
}


def number_in_range(name: str, value: Any) -> float:
    """Return ``value`` as a float if the device accepts it for the parameter ``name``."""
    least, most = RANGES[name]
    if isinstance(value, bool) or not least <= finite_number(name, value) <= most:
        raise ValueError(f"{name} must be a number from {least} to {most}, not {value!r}")
    return float(value)


@dataclass(frozen=True)
class JobParameters:
    """What the user asks of the device, whatever the model."""

    num_reads: int = 1
    relaxation_schedule: int = 1
    mean_photon_number: float | None = None
    quantum_fluctuation_coefficient: int | None = None
    job_name: str | None = None
    job_tags: Sequence[str] | None = None

    def __post_init__(self) -> None:
        whole_number("num_reads", self.num_reads)
        self._tuning()
        if not isinstance(self.job_name, str | None):
            raise TypeError(f"job_name must be a str, not {self.job_name!r}")
        tags = () if self.job_tags is None else self.job_tags
        if not isinstance(tags, list | tuple) or not all(isinstance(tag, str) for tag in tags):
            raise TypeError(f"job_tags must be a list of str, not {tags!r}")

    @property
    def num_jobs(self) -> int:
        """How many jobs the reads make."""
        return -(-int(self.num_reads) // READS_PER_JOB)

    def reads_of(self, number: int) -> int:
        """The reads of a job of the batch, counted from 0."""
        return min(int(self.num_reads) - number * READS_PER_JOB, READS_PER_JOB)

    def body(self, number: int, device: str, file_id: str, domain: Mapping[str, Any]) -> dict:
        """The request for a job of the batch, counted from 0.

        ``domain`` holds ``num_levels`` or ``sum_constraint``, which decides the mode.
        """
        mode = "qudit" if "num_levels" in domain else "normalized_qudit"
        target = f"{device}_{mode}" if device == "dirac-3" else device
        names = {"job_name": self.job_name, "job_tags": self.job_tags}
        reads = self.reads_of(number)
        submission = {
            "problem_config": {f"{mode}_hamiltonian_optimization": {"polynomial_file_id": file_id}},
            "device_config": {target: {"num_samples": reads, **domain, **self._tuning()}},
            **{key: value for key, value in names.items() if value is not None},
        }
        return {"job_submission": submission}

    def _tuning(self) -> dict[str, float]:
        tuning: dict[str, float] = {}
        for name in ("relaxation_schedule", "quantum_fluctuation_coefficient"):
            if (value := getattr(self, name)) is not None:
                tuning[name] = whole_number(name, value, *map(int, RANGES[name]))
        if self.mean_photon_number is not None:
            name = "mean_photon_number"
            tuning[name] = number_in_range(name, self.mean_photon_number)
        return tuning


JOB_PARAMETERS = tuple(field.name for field in fields(JobParameters))
