"""What the study consists of: its settings and its cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import dimod

from dimod_qudit import generators
from dimod_qudit._checks import instance_of, positive_number

PROBLEMS: dict[str, Callable[..., dimod.ConstrainedQuadraticModel]] = {
    "facility location": generators.quadratic_facility_location,
    "inventory": generators.quadratic_inventory,
    "vehicle routing": generators.quadratic_vehicle_routing,
    "knapsack": generators.quadratic_knapsack,
}
SOLVERS = {"gurobi": "gurobipy", "scip": "pyscipopt"}  # and the module that each needs

MEASURE = "formulations"
SOLVE = "branch-and-bound"
DEVICE_METHODS = ("QUBO", "QUIO", "planned", "adaptive")
NUM_READS = 20
MAX_ROUNDS = 8
NOISE = 1 / 200
# The large models get decomposition with four children, and the annealer for a reference.
DECOMPOSE, TIME_BINS, GREEDY, RANDOM = "decomposition", "time-bins", "greedy", "random"
DECOMPOSITIONS, ANNEAL = (DECOMPOSE, TIME_BINS, GREEDY, RANDOM), "annealer"
DECOMPOSITION_ROUNDS = 32
# From version 3, each method gets the same device seconds: on a knapsack, and on a large model.
FULL_SECONDS, QUICK_SECONDS, FULL_ROUNDS = (60, 600), (30, 120), 100
# A folder keeps the plan of its version. Version 1 has neither noise nor the large models. Version
# 2 has noise and a fixed number of reads, and version 3 the calibrated emulator and budgets.
VERSION = 3
# Room for the paper's binary QUBOs. Wider encodings are refused by a count, before they are built.
MAX_TERMS = 6_000_000

# The paper gives the range of each first size. The 10 facilities and 50 vehicles are our choice.
FULL_SIZES: dict[str, list[tuple[int, ...]]] = {
    "facility location": [(n, 10) for n in (10, 20, 30, 40, 50)],
    "inventory": [(n,) for n in (50, 100, 150, 200)],
    "vehicle routing": [(n, 50) for n in (50, 100, 150, 200)],
    "knapsack": list(product((5, 10, 15, 20), repeat=2)),
}
QUICK_SIZES: dict[str, list[tuple[int, ...]]] = {
    "facility location": [(n, 3) for n in (4, 8, 12)],
    "inventory": [(n,) for n in (4, 8, 12)],
    "vehicle routing": [(n, 5) for n in (5, 10, 15)],
    "knapsack": [(5, 5), (5, 20), (15, 20)],
}
FULL_LARGE: list[tuple[str, tuple[int, ...]]] = [
    *((problem, sizes[-1]) for problem, sizes in FULL_SIZES.items()),
    ("knapsack", (600, 20)),
]
QUICK_LARGE: list[tuple[str, tuple[int, ...]]] = [("inventory", (20,))]


@dataclass(frozen=True)
class Cell:
    """One method on one generated model: the unit that is run, saved and resumed.

    With ``seconds``, it has that budget and the calibrated emulator; else ``noise`` and 20 reads.
    """

    problem: str
    size: tuple[int, ...]
    seed: int
    method: str
    noise: float = field(default=NOISE, compare=False)
    seconds: float | None = field(default=None, compare=False)
    rounds: int | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        size = "x".join(map(str, self.size))
        return f"{self.problem}-{size}-seed{self.seed}-{self.method}".lower().replace(" ", "-")

    @property
    def max_jobs(self) -> int:
        """The most jobs that the cell sends to the device."""
        rounds = {"adaptive": MAX_ROUNDS, DECOMPOSE: self.rounds or DECOMPOSITION_ROUNDS}
        return rounds.get(self.method, int(self.method in DEVICE_METHODS))

    def model(self) -> dimod.ConstrainedQuadraticModel:
        return PROBLEMS[self.problem](*self.size, seed=self.seed)


@dataclass(frozen=True)
class Settings:
    """Everything that a study's results depend on. A folder holds the results of one such record.

    Attributes:
        quick: A few small sizes and one seed, in place of the paper's sizes and three seeds.
        hardware: Send paid jobs to a real Dirac-3 in place of the emulator.
        solver: The branch-and-bound solver, ``"scip"`` or ``"gurobi"``.
        time_limit: The seconds of the solver, and of the annealer, for each instance.
    """

    quick: bool = False
    hardware: bool = False
    solver: str = "scip"
    time_limit: float = 5.0

    def __post_init__(self) -> None:
        instance_of("quick", self.quick, bool)
        instance_of("hardware", self.hardware, bool)
        object.__setattr__(self, "time_limit", positive_number("time_limit", self.time_limit))
        if self.solver not in SOLVERS:
            raise ValueError(f"solver must be one of {list(SOLVERS)}, not {self.solver!r}")

    def cells(self, version: int = VERSION) -> list[Cell]:
        """The cells of the study, in the order of its tables."""
        sizes, seeds = (QUICK_SIZES, range(1)) if self.quick else (FULL_SIZES, range(3))
        measured = [Cell(problem, size, 0, MEASURE) for problem in sizes for size in sizes[problem]]
        runs = product(sizes["knapsack"], seeds, (SOLVE, *DEVICE_METHODS))
        large = [] if version == 1 else QUICK_LARGE if self.quick else FULL_LARGE
        noise, children = NOISE if version == 2 else 0.0, list(DECOMPOSITIONS)
        small = seconds = rounds = None
        if version >= 3:
            small, seconds = QUICK_SECONDS if self.quick else FULL_SECONDS
            rounds = None if self.quick else FULL_ROUNDS
            children.remove(TIME_BINS)  # The recorded jobs do not bear that model out.
        decomposed = product(large, seeds, (ANNEAL, *children))
        return [
            *measured,
            *(Cell("knapsack", *run, noise, small) for run in runs),
            *(
                Cell(*model, seed, method, noise, seconds, rounds)
                for model, seed, method in decomposed
            ),
        ]
