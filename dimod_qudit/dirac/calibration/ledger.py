"""The jobs of a calibration under way: what they have cost, and the file that keeps them."""

import datetime
import math
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from dimod_qudit import _storage
from dimod_qudit._checks import instance_of, positive_number, whole_number
from dimod_qudit.convert.digits.device import Price, higher_terms
from dimod_qudit.dirac.calibration.bills import fit_price
from dimod_qudit.dirac.calibration.fit import ProbeAnswer
from dimod_qudit.dirac.calibration.planted import PROBES, Probe
from dimod_qudit.dirac.calibration.record import Measurement, checked_date
from dimod_qudit.dirac.transport.service import checked_id

_KIND, _VERSION = "calibration checkpoint", 2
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
        date: The day on which it was sent. Version 1 lacks it.
    """

    reads: int
    reserved: float
    job_id: str | None = None
    solutions: list[list[float]] | None = None
    seconds: float | None = None
    emulated: bool = False
    date: str | None = None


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
        left, size = budget - self.spent, _size(math.prod(probe.size), probe)
        likely = fit_price(billed, self._prior).seconds_per_read(
            *probe.size, self.schedule, degree=probe.degree, continuous=probe.continuous
        )
        # Whatever the base and the rate, the price grows no faster than the size.
        bounds = [
            (m.seconds or 0) / m.reads * max(size / _size(m.variables * m.total_levels, m), 1)
            for m in [m for m in billed if m.continuous == probe.continuous] or billed
        ]
        dearest = _SCATTER * max(min(bounds, default=likely), likely)
        # The first read of each mode finds its price out.
        is_first = all(other.continuous != probe.continuous for other in self.entries)
        wanted = 1 if is_first else min(max(round(share * left / likely), 1), _MOST_READS)
        reads, today = min(wanted, int(math.floor(left) / dearest)), datetime.date.today()
        return Entry(reads, math.ceil(reads * dearest), date=str(today)) if reads > 0 else None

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


def _size(pairs: int, job: Probe | Measurement) -> float:
    """In the records, a higher term costs no more than four pairs of a variable and a level."""
    return pairs + 4 * higher_terms(job.variables, job.degree)


def _checked(entry: Entry, probe: Probe) -> Entry:
    whole_number("reads", entry.reads, most=_MOST_READS)
    positive_number("reserved", entry.reserved)
    instance_of("emulated", entry.emulated, bool)
    if entry.date is not None:
        checked_date(entry.date)
    if entry.job_id is not None:
        checked_id(entry.job_id)
    if entry.seconds not in (None, 0):
        positive_number("seconds", entry.seconds)
    if entry.solutions not in (None, []):
        rows = np.array(entry.solutions)
        holds = abs(rows - 0.5) < 0.51 if probe.continuous else np.isin(rows, range(probe.levels))
        if rows.shape[1:] != (probe.variables,) or not holds.all():
            raise ValueError(f"the solutions of {probe.name} are not that problem's")
    return entry
