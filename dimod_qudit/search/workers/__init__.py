"""The search methods. Adding one takes a folder here and a line in ``WORKERS``."""

from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.worker import Portfolio, Worker
from dimod_qudit.search.workers.allocation import ProgramPortfolio
from dimod_qudit.search.workers.annealing.worker import (
    Annealing,
    Focused,
    FromRelaxation,
    Reheating,
)
from dimod_qudit.search.workers.assignment.worker import Swaps
from dimod_qudit.search.workers.branch_and_bound.worker import BranchAndBound
from dimod_qudit.search.workers.breakout.worker import Breakout
from dimod_qudit.search.workers.clause_learning.worker import ClauseLearning
from dimod_qudit.search.workers.groups.worker import GroupAnnealing
from dimod_qudit.search.workers.lattice.worker import LatticeEnumeration
from dimod_qudit.search.workers.lazy.worker import LazyRows
from dimod_qudit.search.workers.lns.neighbourhoods import NEIGHBOURHOODS
from dimod_qudit.search.workers.lns.worker import over
from dimod_qudit.search.workers.multipliers.worker import Multipliers
from dimod_qudit.search.workers.multistart.worker import Multistart
from dimod_qudit.search.workers.orders.worker import CriticalPath, Routing
from dimod_qudit.search.workers.penalties.worker import Penalties
from dimod_qudit.search.workers.population.worker import PopulationAnnealing
from dimod_qudit.search.workers.rounding.worker import FixAndPropagate
from dimod_qudit.search.workers.scheduling.worker import PermutationScheduling, Scheduling
from dimod_qudit.search.workers.tabu.worker import Tabu
from dimod_qudit.search.workers.tours.worker import Tours
from dimod_qudit.search.workers.transfers.worker import Transfers
from dimod_qudit.search.workers.wedelin.worker import Wedelin

#: Of workers with equal shares, the first in this list has the first turn.
WORKERS: list[type[Worker[SearchProblem]]] = [
    Transfers,
    Routing,
    CriticalPath,
    Scheduling,
    PermutationScheduling,
    Penalties,
    LazyRows,
    Tours,
    Swaps,
    GroupAnnealing,
    Multipliers,
    FromRelaxation,
    Annealing,
    Focused,
    Reheating,
    Tabu,
    Wedelin,
    Breakout,
    LatticeEnumeration,
    BranchAndBound,
    PopulationAnnealing,  # after the tree, whose claim comes first
    FixAndPropagate,
    ClauseLearning,
    Multistart,
    *map(over, NEIGHBOURHOODS),
]


def portfolio() -> ProgramPortfolio:
    """The workers of the hybrid sampler."""
    return ProgramPortfolio(WORKERS)


def heuristics() -> Portfolio:
    """The workers of the annealing sampler."""
    return portfolio().without(lambda kind: kind.needs_highs)
