"""The record of a device's prices and answers, and its saved form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from dimod_qudit import _storage
from dimod_qudit._checks import finite_number, instance_of, positive_number, whole_number
from dimod_qudit.convert.digits.device import Device, Price

_KIND, _VERSION = "calibration", 1
RECORDED_FILE = Path(__file__).with_name("recorded.json")
MOST_SWEEPS = 10_000
# A job this many times the largest that was measured is far beyond the measurements.
_FAR = 1.5


@dataclass(frozen=True)
class Measurement:
    """What one job cost, and how good its reads were.

    Attributes:
        kind: The family of the problem, such as "convex".
        variables: How many it had.
        total_levels: The levels of all variables together.
        coefficient_range: The ratio of the largest coefficient to the smallest.
        relaxation_schedule: The job's.
        reads: How many were taken.
        seconds: The job's bill, or None if it is not known.
        gap: The mean read's distance from the optimum as a share of a random point's, or None.
    """

    kind: str
    variables: int
    total_levels: int
    coefficient_range: float
    relaxation_schedule: int
    reads: int
    seconds: float | None
    gap: float | None

    def __post_init__(self) -> None:
        instance_of("kind", self.kind, str)
        if not self.kind.isidentifier():
            raise ValueError(f"kind must be one word, not {self.kind!r}")
        variables = whole_number("variables", self.variables, most=10**6)
        whole_number("total_levels", self.total_levels, 2 * variables, 10**9)
        whole_number("relaxation_schedule", self.relaxation_schedule, most=4)
        whole_number("reads", self.reads, most=10**9)
        _in_range("coefficient_range", self.coefficient_range, 1, 1e300)
        for name in "seconds", "gap":
            if getattr(self, name) is not None:
                _in_range(name, getattr(self, name), 0, 1e300)


@dataclass(frozen=True)
class Calibration:
    """What is known of a device: the price of a read, and how its answers worsen with size.

    A read is modelled as a descent from a random point that is cut short. Each try moves a random
    variable one level up or down, and is kept unless the energy rises. Small connected parts of a
    problem are annealed instead. This describes the answers, not the physics.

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

    Examples:
        >>> known = Calibration.recorded()
        >>> round(known.seconds_per_read(variables=60, total_levels=240), 2)
        3.35
        >>> known.doubt(60, 240, relaxation_schedule=4)
        'the estimate rests on no job at relaxation_schedule=4'
    """

    price: Price
    sweeps: float
    decay: float
    annealed_levels: int
    annealing_sweeps: float
    resolution: float
    measurements: tuple[Measurement, ...] = ()
    emulated: bool = False

    def __post_init__(self) -> None:
        instance_of("price", self.price, Price)
        for name in "sweeps", "annealing_sweeps":
            _in_range(name, getattr(self, name), 0, MOST_SWEEPS)
        _in_range("decay", self.decay, -2, 2)
        whole_number("annealed_levels", self.annealed_levels, 0, 10**9)
        positive_number("resolution", self.resolution)
        instance_of("emulated", self.emulated, bool)
        object.__setattr__(self, "measurements", tuple(self.measurements))
        for measurement in self.measurements:
            instance_of("each measurement", measurement, Measurement)

    def __repr__(self) -> str:
        return (
            f"<Calibration from {len(self.measurements)} {'emulated ' * self.emulated}jobs: "
            f"{self.price.base:.2g} + {self.price.rate:.2g} x variables x levels seconds a read, "
            f"{self.sweeps:.3g} sweeps, resolution {self.resolution:.3g}>"
        )

    @staticmethod
    @cache
    def recorded() -> Calibration:
        """The fit to 18 jobs that users of the Dirac-3 have published."""
        return Calibration.load(RECORDED_FILE)

    def seconds_per_read(
        self, variables: float, total_levels: float, relaxation_schedule: int = 1
    ) -> float:
        """The likely bill of one read. A job's is rounded up to whole seconds."""
        return self.price.seconds_per_read(variables, total_levels, relaxation_schedule)

    def applied_to(self, device: Device) -> Device:
        """``device`` with this price, resolution and search, for planning and for budgets."""
        sweeps = self.sweeps if self.annealed_levels < device.total_levels else None
        return replace(
            device, price=self.price, resolution=self.resolution, sweeps=sweeps, decay=self.decay
        )

    def doubt(self, variables: int, total_levels: int, relaxation_schedule: int = 1) -> str | None:
        """Why the price of such a read is a guess; None if jobs like it were measured."""
        billed = [m for m in self.measurements if m.seconds is not None]
        largest = max(billed, key=lambda m: m.variables * m.total_levels, default=None)
        if largest is None:
            return "the estimate rests on no measured bill"
        if variables * total_levels > _FAR * largest.variables * largest.total_levels:
            return (
                f"the estimate for {variables} variables and {total_levels} levels is extrapolated "
                f"far beyond the largest recorded job, of {largest.variables} and "
                f"{largest.total_levels}"
            )
        if relaxation_schedule not in {m.relaxation_schedule for m in billed}:
            return f"the estimate rests on no job at relaxation_schedule={relaxation_schedule}"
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
            _storage.check_stamp(document, _KIND, _VERSION)
            entries = _entries(cls, document, "format", "version")
            entries["price"] = Price(**_entries(Price, entries["price"]))
            instance_of("measurements", entries["measurements"], list)
            rows = [Measurement(**_entries(Measurement, row)) for row in entries["measurements"]]
            return cls(**{**entries, "measurements": tuple(rows)})


def _entries(kind: type, document: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Every field of a dataclass. A misspelt one must not fall back on its default."""
    names = [field.name for field in fields(kind)]
    for name in sorted(document.keys() - {*names, *others}):
        raise ValueError(f"the entry {name!r} is not one of {', '.join(names)}")
    return {name: document[name] for name in names}


def _in_range(name: str, value: Any, least: float, most: float) -> None:
    if isinstance(value, bool) or not least <= finite_number(name, value) <= most:
        raise ValueError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
