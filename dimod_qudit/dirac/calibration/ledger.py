"""The jobs of a calibration under way: what they have cost, and the file that keeps them."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from dimod_qudit import _storage
from dimod_qudit._checks import instance_of, positive_number, whole_number
from dimod_qudit.convert.digits.device import Price
from dimod_qudit.dirac.calibration.fit import ProbeAnswer, fit_price
from dimod_qudit.dirac.calibration.planted import PROBES, Probe
from dimod_qudit.dirac.transport.service import checked_id

_KIND, _VERSION = "calibration checkpoint", 1
_BY_NAME = {probe.name: probe for probe in PROBES}
_MOST_READS = 100
_SCATTER = 1.3  # how much more one job may be billed than another of its size


@dataclass
class Entry:
    """A job that may have been billed.

    Attributes:
        reads: Those asked for.
        reserved: The most that it was thought to cost, which counts until there is a bill.
        job_id: None until the service confirms it.
        solutions: One row for each read, once they have arrived. None of a job that is lost.
        seconds, emulated: As the service reported them.
    """

    reads: int
    reserved: float
    job_id: str | None = None
    solutions: list[list[int]] | None = None
    seconds: float | None = None
    emulated: bool = False


class Ledger:
    """An entry for each probe that was sent. With a ``path``, it starts from that file if any."""

    def __init__(self, path: _storage.PathLike | None, schedule: int, prior: Price) -> None:
        self.entries: dict[Probe, Entry] = {}
        self.schedule = whole_number("relaxation_schedule", schedule, most=4)
        self._path, self._prior = path, prior
        if path is not None and Path(path).exists():
            self._load(path)

    @property
    def spent(self) -> float:
        return sum(e.reserved if e.seconds is None else e.seconds for e in self.entries.values())

    @property
    def answers(self) -> list[ProbeAnswer]:
        return [
            ProbeAnswer(probe, np.array(entry.solutions), entry.seconds, self.schedule)
            for probe, entry in self.entries.items()
            if entry.solutions
        ]

    def offer(self, probe: Probe, budget: float, share: float) -> Entry | None:
        """The reads that this share of what is left buys; None if even one may not fit."""
        billed = [m for answer in self.answers if (m := answer.measurement).seconds is not None]
        left, size = budget - self.spent, math.prod(probe.size)
        likely = fit_price(billed, self._prior).seconds_per_read(*probe.size)
        # Whatever the base and the rate, the price grows no faster than the size.
        bounds = [
            (m.seconds or 0) / m.reads * max(size / (m.variables * m.total_levels), 1)
            for m in billed
        ]
        dearest = _SCATTER * max(min(bounds, default=likely), likely)
        # The first read finds the price out.
        wanted = min(max(round(share * left / likely), 1), _MOST_READS) if self.entries else 1
        reads = min(wanted, int(math.floor(left) / dearest))
        return Entry(reads, math.ceil(reads * dearest)) if reads > 0 else None

    def save(self) -> None:
        if self._path is not None:
            jobs = {probe.name: asdict(entry) for probe, entry in self.entries.items()}
            content = {"relaxation_schedule": self.schedule, "jobs": jobs}
            _storage.write_json(self._path, {**_storage.stamp(_KIND, _VERSION), **content})

    def _load(self, path: _storage.PathLike) -> None:
        with _storage.reading(path, _KIND):
            document = _storage.read_json(path)
            _storage.check_stamp(document, _KIND, _VERSION)
            schedule = document["relaxation_schedule"]
            for name, fields in document["jobs"].items():
                self.entries[_BY_NAME[name]] = _checked(Entry(**fields), _BY_NAME[name])
        if schedule != self.schedule:
            raise ValueError(
                f"{path} holds jobs at relaxation_schedule={schedule!r}; pass that, or choose "
                "another checkpoint"
            )


def _checked(entry: Entry, probe: Probe) -> Entry:
    whole_number("reads", entry.reads, most=_MOST_READS)
    positive_number("reserved", entry.reserved)
    instance_of("emulated", entry.emulated, bool)
    if entry.job_id is not None:
        checked_id(entry.job_id)
    if entry.seconds not in (None, 0):
        positive_number("seconds", entry.seconds)
    if entry.solutions not in (None, []):
        rows = np.array(entry.solutions)
        if rows.shape[1:] != (probe.variables,) or not np.isin(rows, range(probe.levels)).all():
            raise ValueError(f"the solutions of {probe.name} are not that problem's")
    return entry
