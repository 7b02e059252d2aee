"""The record of a device's prices and answers, and its saved form."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from dimod_qudit import _storage
from dimod_qudit._checks import finite_number, instance_of, positive_number, whole_number
from dimod_qudit.convert.digits.device import Device, Price, higher_terms
from dimod_qudit.dirac.jobs.cost import Estimate

_KIND, _VERSION = "calibration", 2
# Version 1 lacks these, and their defaults give its prices and answers.
_SINCE_VERSION_2 = {
    "term_rate", "growth", "continuous", "continuous_3s", "degree", "device", "date", "price_error",
    "continuous_steps", "continuous_shots",
}  # fmt: skip
RECORDED_FILE = Path(__file__).with_name("recorded.json")
MOST_SWEEPS, MOST_SHOTS = 10_000, 10**7
# A job this many times the largest that was measured is far beyond the measurements.
_FAR = 1.5


@dataclass(frozen=True)
class Measurement:
    """What one job cost, and how good its reads were.

    Attributes:
        kind: The family of the problem, such as "convex".
        variables: How many it had.
        total_levels: The levels of all variables together. A continuous one counts as two.
        coefficient_range: The ratio of the largest coefficient to the smallest.
        relaxation_schedule: The job's.
        reads: How many were taken.
        seconds: The job's bill, or None if it is not known.
        gap: The mean read's distance from the optimum as a share of a random point's, or None.
        degree: The polynomial's.
        continuous: Whether the job was in continuous mode.
        device: Where it ran.
    """

    kind: str
    variables: int
    total_levels: int
    coefficient_range: float
    relaxation_schedule: int
    reads: int
    seconds: float | None
    gap: float | None
    degree: int = 2
    continuous: bool = False
    device: str = "dirac-3"

    def __post_init__(self) -> None:
        instance_of("kind", self.kind, str)
        if not self.kind.isidentifier():
            raise ValueError(f"kind must be one word, not {self.kind!r}")
        variables = whole_number("variables", self.variables, most=10**6)
        whole_number("total_levels", self.total_levels, 2 * variables, 10**9)
        whole_number("relaxation_schedule", self.relaxation_schedule, most=4)
        whole_number("reads", self.reads, most=10**9)
        whole_number("degree", self.degree, most=5)
        instance_of("continuous", self.continuous, bool)
        if self.device not in ("dirac-3", "dirac-3s"):
            raise ValueError(f"device must be 'dirac-3' or 'dirac-3s', not {self.device!r}")
        _in_range("coefficient_range", self.coefficient_range, 1, 1e300)
        for name in "seconds", "gap":
            if getattr(self, name) is not None:
                _in_range(name, getattr(self, name), 0, 1e300)


@dataclass(frozen=True)
class Calibration:
    """What is known of a device: the price of a read, and how its answers worsen with size.

    An integer read is modelled as a descent from a random point that is cut short. Each try moves
    a random variable one level up or down, and is kept unless the energy rises. Small connected
    parts of a problem are annealed instead. A continuous read is modelled as an exponentiated
    gradient descent from equal shares. This describes the answers, not the physics.

    Get one from :meth:`recorded`, :func:`calibrate` or :meth:`load`, and vary it with
    :func:`dataclasses.replace`.

    Attributes:
        price: What a read is billed.
        sweeps: The tries for each variable, in a job of 100 variables.
        decay: With ``n`` variables, the sweeps are multiplied by ``(100 / n) ** decay``.
        annealed_levels: A connected part of at most this many levels in all is annealed.
        annealing_sweeps: The tries for each variable of such a part.
        resolution: The widest ratio of coefficients that the device tells apart.
        measurements: The jobs that all this was fitted to.
        emulated: Whether those jobs ran on an emulator.
        date: The day of the latest of them, such as "2026-10-06". Prices change.
        price_error: Nine in ten bills were within this factor of a price fitted without them.
        continuous_steps: The steps of a continuous read. With None, the emulator anneals it.
        continuous_shots: The random draws from which each step estimates the variables' shares.

    Examples:
        >>> known = Calibration.recorded()
        >>> round(known.seconds_per_read(variables=60, total_levels=240), 2)
        2.56
        >>> known.doubt(60, 0, relaxation_schedule=4, continuous=True)
        'the estimate rests on no continuous job at relaxation_schedule=4'
    """

    price: Price
    sweeps: float
    decay: float
    annealed_levels: int
    annealing_sweeps: float
    resolution: float
    measurements: tuple[Measurement, ...] = ()
    emulated: bool = False
    date: str | None = None
    price_error: float | None = None
    continuous_steps: int | None = None
    continuous_shots: int = 1000

    def __post_init__(self) -> None:
        instance_of("price", self.price, Price)
        for name in "sweeps", "annealing_sweeps":
            _in_range(name, getattr(self, name), 0, MOST_SWEEPS)
        _in_range("decay", self.decay, -2, 2)
        whole_number("annealed_levels", self.annealed_levels, 0, 10**9)
        positive_number("resolution", self.resolution)
        instance_of("emulated", self.emulated, bool)
        if self.continuous_steps is not None:
            whole_number("continuous_steps", self.continuous_steps, 0, MOST_SWEEPS)
        whole_number("continuous_shots", self.continuous_shots, most=MOST_SHOTS)
        if self.date is not None:
            checked_date(self.date)
        if self.price_error is not None:
            _in_range("price_error", self.price_error, 1, 1e300)
        object.__setattr__(self, "measurements", tuple(self.measurements))
        for measurement in self.measurements:
            instance_of("each measurement", measurement, Measurement)

    def __repr__(self) -> str:
        return f"<Calibration from {self.basis}>"

    @property
    def basis(self) -> str:
        """The jobs that it rests on, their date, and how far its prices may be off."""
        text = f"{len(self.measurements)} {'emulated' if self.emulated else 'recorded'} jobs"
        if self.date:
            text += f" up to {self.date}"
        if self.price_error:
            text += f" (nine in ten bills within a factor of {self.price_error:g})"
        return text

    @staticmethod
    @cache
    def recorded() -> Calibration:
        """The fit to the jobs that users of the Dirac-3 have published."""
        return Calibration.load(RECORDED_FILE)

    def seconds_per_read(
        self,
        variables: float,
        total_levels: float,
        relaxation_schedule: int = 1,
        *,
        degree: int = 2,
        continuous: bool = False,
    ) -> float:
        """The likely bill of one read. A job's is rounded up to whole seconds."""
        return self.price.seconds_per_read(
            variables, total_levels, relaxation_schedule, degree=degree, continuous=continuous
        )

    def estimate(
        self, variables: int, total_levels: int, relaxation_schedule: int = 1, **job: Any
    ) -> Estimate:
        """:meth:`seconds_per_read` and :meth:`doubt` together, with the date and the error."""
        size = variables, total_levels, relaxation_schedule
        price, doubt = self.seconds_per_read(*size, **job), self.doubt(*size, **job)
        return Estimate(price, doubt, self.price_error, self.date)

    def on(self, device: str) -> Calibration:
        """The calibration with the price of "dirac-3" or "dirac-3s"."""
        price = self.price.on(device)
        return self if price is self.price else replace(self, price=price)

    def applied_to(self, device: Device) -> Device:
        """``device`` with this price, resolution and search, for planning and for budgets."""
        sweeps = self.sweeps if self.annealed_levels < device.total_levels else None
        return replace(
            device, price=self.price, resolution=self.resolution, sweeps=sweeps, decay=self.decay
        )

    def doubt(
        self,
        variables: int,
        total_levels: int,
        relaxation_schedule: int = 1,
        *,
        degree: int = 2,
        continuous: bool = False,
    ) -> str | None:
        """Why the price of such a read is a guess; None if jobs like it were measured."""
        billed = [m for m in self.measurements if m.seconds is not None]
        alike, mode = [m for m in billed if m.continuous == continuous], "continuous " * continuous
        largest = max(alike, key=lambda m: m.variables * m.total_levels, default=None)
        if largest is None:
            return f"the estimate rests on no measured {mode}bill"
        levels = 2 * variables if continuous else total_levels
        if variables * levels > _FAR * largest.variables * largest.total_levels:
            ours, theirs = f" and {levels} levels", f" and {largest.total_levels}"
            return (
                f"the estimate for {variables} variables{ours * (not continuous)} is extrapolated "
                f"far beyond the largest recorded {mode}job, of {largest.variables}"
                + theirs
                * (not continuous)
            )
        most_terms = max(higher_terms(m.variables, m.degree) for m in billed)
        if higher_terms(variables, degree) > max(_FAR * most_terms, variables * levels):
            return f"the estimate rests on no job near {variables} variables at degree {degree}"
        if relaxation_schedule not in {m.relaxation_schedule for m in alike}:
            return f"the estimate rests on no {mode}job at {relaxation_schedule=}"
        return None

    def save(self, path: _storage.PathLike) -> None:
        """Write a JSON file. It holds nothing of an account or its models, so it can be shared."""
        _storage.write_json(path, {**_storage.stamp(_KIND, _VERSION), **asdict(self)})

    @classmethod
    def load(cls, path: _storage.PathLike) -> Calibration:
        """Open a saved calibration.

        Raises:
            FileFormatError: The file is corrupt, of another kind, or from a newer release.
        """
        with _storage.reading(path, _KIND):
            document = _storage.read_json(path)
            version = _storage.check_stamp(document, _KIND, _VERSION)
            entries = _entries(cls, document, version, "format", "version")
            entries["price"] = _price(entries["price"], version)
            instance_of("measurements", entries["measurements"], list)
            rows = [_entries(Measurement, row, version) for row in entries["measurements"]]
            return cls(**{**entries, "measurements": tuple(Measurement(**row) for row in rows)})


def checked_date(text: Any) -> str:
    """Return ``text`` if it is a day, written as in "2026-10-06"."""
    with suppress(TypeError, ValueError):
        if datetime.date.fromisoformat(text).isoformat() == text:
            return text
    raise ValueError(f"date must be a day such as '2026-10-06', not {text!r}")


def _price(document: Mapping[str, Any], version: int) -> Price:
    entries = _entries(Price, document, version)
    for name in "continuous", "continuous_3s":
        if entries.get(name) is not None:
            entries[name] = _price(entries[name], version)
    return Price(**entries)


def _entries(kind: type, document: Mapping[str, Any], version: int, *others: str) -> dict[str, Any]:
    """Every field of a dataclass. A misspelt one must not fall back on its default."""
    names = [f.name for f in fields(kind) if version > 1 or f.name not in _SINCE_VERSION_2]
    for name in sorted(document.keys() - {*names, *others}):
        raise ValueError(f"the entry {name!r} is not one of {', '.join(names)}")
    return {name: document[name] for name in names}


def _in_range(name: str, value: Any, least: float, most: float) -> None:
    if isinstance(value, bool) or not least <= finite_number(name, value) <= most:
        raise ValueError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
