"""The limits of a qudit device."""

from dataclasses import dataclass

from dimod_qudit._checks import positive_number, whole_number


@dataclass(frozen=True)
class Device:
    """What a qudit device can hold. Vary a record with :func:`dataclasses.replace`.

    Attributes:
        name: How messages refer to the device.
        total_levels: The most levels of all variables together.
        levels_per_variable: The most levels that the planner gives one variable.
        variables_by_degree: The most variables in a polynomial of degree 1, 2, ...
        resolution: The widest ratio of coefficients that the device tells apart.
    """

    name: str
    total_levels: int = 949
    levels_per_variable: int = 16
    variables_by_degree: tuple[int, ...] = (949, 949, 135, 39, 19)
    resolution: float = 200

    def __post_init__(self) -> None:
        whole_number("total_levels", self.total_levels, least=2)
        whole_number("levels_per_variable", self.levels_per_variable, least=2)
        positive_number("resolution", self.resolution)
        if len(self.variables_by_degree) < 2:
            raise ValueError("variables_by_degree must give limits for degrees 1 and 2 at least")

    @property
    def max_variables(self) -> int:
        """The most variables in a quadratic model."""
        return self.variables_by_degree[1]


DIRAC3 = Device("dirac-3")
DIRAC3_FREE_TIER = Device(
    "dirac-3 (free tier)", total_levels=500, variables_by_degree=(949, 100, 100, 39, 19)
)
