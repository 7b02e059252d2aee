"""The search methods. Adding one takes a file here and a line in ``WORKERS``."""

from dimod_qudit.search.neighbourhoods import NEIGHBOURHOODS
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers import annealing, lns, scheduling
from dimod_qudit.search.workers.branch_and_bound import BranchAndBound
from dimod_qudit.search.workers.breakout import Breakout
from dimod_qudit.search.workers.diving import Diving
from dimod_qudit.search.workers.groups import GroupAnnealing
from dimod_qudit.search.workers.lattice import LatticeEnumeration
from dimod_qudit.search.workers.lazy import LazyRows
from dimod_qudit.search.workers.multipliers import Multipliers
from dimod_qudit.search.workers.penalties import Penalties
from dimod_qudit.search.workers.population import PopulationAnnealing
from dimod_qudit.search.workers.swaps import Swaps
from dimod_qudit.search.workers.tabu import Tabu
from dimod_qudit.search.workers.tours import Tours
from dimod_qudit.search.workers.wedelin import Wedelin

#: Of workers with equal shares, the first in this list has the first turn.
WORKERS: list[type[Worker[Problem]]] = [
    scheduling.Scheduling,
    scheduling.Permutation,
    scheduling.Rescheduling,
    Penalties,
    LazyRows,
    Tours,
    Swaps,
    GroupAnnealing,
    Multipliers,
    annealing.FromRelaxation,
    annealing.Annealing,
    annealing.Focused,
    annealing.Reheating,
    Tabu,
    Wedelin,
    Breakout,
    LatticeEnumeration,
    BranchAndBound,
    PopulationAnnealing,  # after the tree, whose claim comes first
    Diving,
    *map(lns.over, NEIGHBOURHOODS),
]


def heuristics() -> list[type[Worker[Problem]]]:
    """The workers of the annealing sampler."""
    return [worker for worker in WORKERS if not worker.needs_highs]
