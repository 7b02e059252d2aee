"""The limits of a qudit device, and its price."""

from dataclasses import dataclass, replace
from typing import Any

from dimod_qudit._checks import finite_number, instance_of, positive_number, whole_number


@dataclass(frozen=True)
class Price:
    """A read is billed ``base + rate * variables * total levels`` seconds.

    The defaults are fitted to the recorded jobs of the Dirac-3 by ``benchmarks/calibration.py``.

    Attributes:
        base: The seconds of the smallest read.
        rate: The further seconds for each pair of a variable and a level.
        schedule_factors: What multiplies the price at ``relaxation_schedule`` 1 to 4. The records
            show no difference between 1 and 2, and hold no job at 3 or 4.
    """

    base: float = 0.47
    rate: float = 0.0002
    schedule_factors: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)

    def __post_init__(self) -> None:
        positive_number("base", self.base)
        if finite_number("rate", self.rate) < 0:
            raise ValueError(f"rate must be at least 0, not {self.rate!r}")
        factors = tuple(positive_number("schedule_factors", f) for f in self.schedule_factors)
        if len(factors) != 4:
            raise ValueError("schedule_factors must be four numbers, one for each schedule")
        object.__setattr__(self, "schedule_factors", factors)

    def seconds_per_read(
        self, variables: float, total_levels: float, relaxation_schedule: int = 1
    ) -> float:
        """The likely bill of one read. A job's is rounded up to whole seconds."""
        schedule = whole_number("relaxation_schedule", relaxation_schedule, most=4)
        seconds = self.base + self.rate * variables * total_levels
        return seconds * self.schedule_factors[schedule - 1]


@dataclass(frozen=True)
class Device:
    """What a qudit device can hold, and its price. Vary a record with :func:`dataclasses.replace`.

    Attributes:
        name: How messages refer to the device.
        total_levels: The most levels of all variables together.
        levels_per_variable: The most levels that the planner gives one variable.
        variables_by_degree: The most variables in a polynomial of degree 1, 2, ...
        resolution: The widest ratio of coefficients that the device tells apart.
        price: What a read is billed. Like the limits, it defaults to the Dirac-3's.
        sweeps, decay: How far a read searches, as in :class:`~dimod_qudit.dirac.Calibration`.
            Without ``sweeps``, the planner takes a read to cross any number of levels.
    """

    name: str
    total_levels: int = 949
    levels_per_variable: int = 16
    variables_by_degree: tuple[int, ...] = (949, 949, 135, 39, 19)
    resolution: float = 200
    price: Price = Price()
    sweeps: float | None = None
    decay: float = 0.0

    def __post_init__(self) -> None:
        whole_number("total_levels", self.total_levels, least=2)
        whole_number("levels_per_variable", self.levels_per_variable, least=2)
        positive_number("resolution", self.resolution)
        instance_of("price", self.price, Price)
        if self.sweeps is not None and finite_number("sweeps", self.sweeps) < 0:
            raise ValueError(f"sweeps must be at least 0, not {self.sweeps!r}")
        if abs(finite_number("decay", self.decay)) > 2:
            raise ValueError(f"decay must be a number from -2 to 2, not {self.decay!r}")
        if len(self.variables_by_degree) < 2:
            raise ValueError("variables_by_degree must give limits for degrees 1 and 2 at least")

    @property
    def max_variables(self) -> int:
        """The most variables in a quadratic model."""
        return self.variables_by_degree[1]

    def variables_at(self, degree: int) -> int:
        """The most variables in a job of this degree. A linear one is sent as a quadratic one."""
        return dict(enumerate(self.variables_by_degree, 1)).get(max(degree, 2), 0)

    def useful_levels(self, variables: int) -> int:
        """The most levels of a variable that one read is likely to cross, in a job of this size.

        Half of a read's tries go the right way, by one level each.

        Examples:
            >>> [DIRAC3.useful_levels(variables) for variables in (5, 30, 100)]
            [16, 9, 6]
        """
        if self.sweeps is None:
            return self.levels_per_variable
        steps = sweeps_at(variables, self.sweeps, self.decay) / 2
        return max(int(min(steps, self.levels_per_variable)), 2)

    def seconds_per_read(
        self, variables: float, total_levels: float, relaxation_schedule: int = 1
    ) -> float:
        """The likely bill of one read. A job's is rounded up to whole seconds.

        Examples:
            >>> round(DIRAC3.seconds_per_read(variables=100, total_levels=200), 1)
            4.5
        """
        return self.price.seconds_per_read(variables, total_levels, relaxation_schedule)


def most_bits(device: Device) -> int:
    """The most variables of two levels that one quadratic job holds."""
    return min(device.max_variables, device.total_levels // 2)


def sweeps_at(variables: int, sweeps: Any, decay: Any) -> Any:
    """The tries for each variable, given those in a job of 100 variables."""
    return sweeps * (100 / max(variables, 1)) ** decay


DIRAC3 = Device("dirac-3", sweeps=12, decay=0.35)
DIRAC3_FREE_TIER = replace(
    DIRAC3,
    name="dirac-3 (free tier)",
    total_levels=500,
    variables_by_degree=(949, 100, 100, 39, 19),
)
