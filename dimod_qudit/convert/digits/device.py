"""The limits of a qudit device, and its price."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from dimod_qudit._checks import finite_number, instance_of, positive_number, whole_number


@dataclass(frozen=True)
class Price:
    """What a read is billed: the schedule's factor, times these seconds for ``n`` variables::

        base * n**growth + rate * n * total_levels + term_rate * higher_terms

    ``higher_terms`` counts the products of three or more variables that a polynomial of the job's
    size and degree could have. The Dirac-3's price is ``DIRAC3.price``; the defaults here are a
    rough one for any schedule.

    Attributes:
        base: The seconds of the smallest read.
        rate: The further seconds for each pair of a variable and a level.
        schedule_factors: What multiplies the price at ``relaxation_schedule`` 1 to 4.
        term_rate, growth: As in the formula.
        continuous: The price of continuous jobs, where it differs. Either way, a continuous
            variable counts as two levels.
        continuous_3s: Their price on a Dirac-3S, where that differs again.
    """

    base: float = 0.47
    rate: float = 0.0002
    schedule_factors: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    term_rate: float = 0.0
    growth: float = 0.0
    continuous: Price | None = None
    continuous_3s: Price | None = None

    def __post_init__(self) -> None:
        positive_number("base", self.base)
        for name in "rate", "term_rate":
            if finite_number(name, getattr(self, name)) < 0:
                raise ValueError(f"{name} must be at least 0, not {getattr(self, name)!r}")
        if not 0 <= finite_number("growth", self.growth) <= 2:
            raise ValueError(f"growth must be a number from 0 to 2, not {self.growth!r}")
        factors = tuple(positive_number("schedule_factors", f) for f in self.schedule_factors)
        if len(factors) != 4:
            raise ValueError("schedule_factors must be four numbers, one for each schedule")
        object.__setattr__(self, "schedule_factors", factors)
        for name in "continuous", "continuous_3s":
            if (inner := getattr(self, name)) is not None:
                instance_of(name, inner, Price)
                if inner.continuous or inner.continuous_3s:
                    raise ValueError(f"{name} must be a Price without continuous prices of its own")

    def on(self, device: str) -> Price:
        """The price on the device of this name."""
        if self.continuous_3s is None or not device.startswith("dirac-3s"):
            return self
        return replace(self, continuous=self.continuous_3s, continuous_3s=None)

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
        schedule = whole_number("relaxation_schedule", relaxation_schedule, most=4)
        own = (self.continuous or self) if continuous else self
        seconds = (
            own.base * max(variables, 1) ** own.growth
            + own.rate * variables * (2 * variables if continuous else total_levels)
            + own.term_rate * higher_terms(variables, whole_number("degree", degree, least=0))
        )
        return seconds * own.schedule_factors[schedule - 1]


def higher_terms(variables: float, degree: int) -> float:
    """How many products of three to ``degree`` variables there are, powers included."""
    return sum(math.prod((variables + j) / (j + 1) for j in range(k)) for k in range(3, degree + 1))


# Fitted to the recorded jobs by benchmarks/calibration.py.
_RECORDED_PRICE = Price(
    0.26,
    0.00016,
    (1, 1.4, 1.5, 3.3),
    term_rate=2.1e-5,
    continuous=Price(0.079, 5.3e-6, (1, 1, 1.1, 2.3), term_rate=2.1e-5, growth=0.5),
    continuous_3s=Price(0.079, 1.2e-6, (1, 1, 1.1, 2.3), term_rate=4.7e-6, growth=0.5),
)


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
    price: Price = _RECORDED_PRICE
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
        self,
        variables: float,
        total_levels: float,
        relaxation_schedule: int = 1,
        *,
        degree: int = 2,
        continuous: bool = False,
    ) -> float:
        """The likely bill of one read. A job's is rounded up to whole seconds.

        ``total_levels`` is ignored if the job is ``continuous``.

        Examples:
            >>> round(DIRAC3.seconds_per_read(variables=100, total_levels=200), 1)
            3.5
            >>> round(DIRAC3.seconds_per_read(100, 0, degree=3, continuous=True), 1)
            4.5
        """
        return self.price.on(self.name).seconds_per_read(
            variables, total_levels, relaxation_schedule, degree=degree, continuous=continuous
        )


def dearest_read(device: Device) -> float:
    """The price of the dearest read that a device takes, in any mode, degree and schedule."""
    levels, limits = device.total_levels, list(enumerate(device.variables_by_degree, 1))[1:]
    return max(
        device.seconds_per_read(size, levels, schedule, degree=degree, continuous=continuous)
        for degree, most in limits
        for size, continuous in ((min(most, levels // 2), False), (most, True))
        for schedule in (1, 2, 3, 4)
    )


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
