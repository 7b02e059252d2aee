"""Who gets time in the search of a program. A worker itself only says whether it applies.

Each starts with a *share*, where plain annealing has 1, and the scheduler's bandit then shifts time
to those that find better points. A *claim* is a part of all time that a worker gets whatever the
bandit thinks, and a worker that has to *wait* gets none. The numbers were set on the benchmarks.
"""

import math
import time
from typing import Any

from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.worker import Portfolio, Worker
from dimod_qudit.search.workers.annealing.worker import Annealing, Reheating
from dimod_qudit.search.workers.assignment.structure import coverage, find_assignment
from dimod_qudit.search.workers.assignment.worker import Swaps
from dimod_qudit.search.workers.branch_and_bound.worker import BranchAndBound
from dimod_qudit.search.workers.breakout.worker import Breakout
from dimod_qudit.search.workers.clause_learning.worker import ClauseLearning
from dimod_qudit.search.workers.groups.structure import find_groups
from dimod_qudit.search.workers.groups.worker import GroupAnnealing
from dimod_qudit.search.workers.lattice.structure import find_equalities
from dimod_qudit.search.workers.lattice.worker import MOST_VARIABLES, LatticeEnumeration
from dimod_qudit.search.workers.lazy.worker import LazyRows
from dimod_qudit.search.workers.linearization import linear_form, outer_form
from dimod_qudit.search.workers.lns.worker import NeighbourhoodSearch
from dimod_qudit.search.workers.multipliers.worker import Multipliers
from dimod_qudit.search.workers.orders.worker import CriticalPath, OrderAnnealing, Routing
from dimod_qudit.search.workers.penalties.worker import Penalties
from dimod_qudit.search.workers.population.worker import PopulationAnnealing, sparsity
from dimod_qudit.search.workers.rounding.worker import FixAndPropagate
from dimod_qudit.search.workers.scheduling.structure import find_schedule
from dimod_qudit.search.workers.scheduling.worker import PermutationScheduling, Scheduling
from dimod_qudit.search.workers.tabu.worker import Tabu
from dimod_qudit.search.workers.tours.worker import Tours
from dimod_qudit.search.workers.wedelin.worker import Wedelin

# With more products, one turn of each unsuited worker adds up to much of a time limit.
_LARGE = 10**4
# With more products, the nodes of branch and bound are too slow to close a wide gap.
_HEAVY, _HOPELESS_GAP = 1500, 0.15
# What a solver may need for presolve and its root, however short the limit is.
_ROOT_SECONDS = 2.0


class ProgramPortfolio(Portfolio):
    """A worker that is not named here starts with what its ``applies`` returns."""

    def share(self, kind: type[Worker[Any]], problem: SearchProblem) -> float:
        """The share of time that a worker starts with."""
        applies = super().share(kind, problem)
        return applies and applies * _weight(kind, problem)

    def claim(self, worker: Worker[Any], pool: SolutionPool) -> float:
        """The part of all time that a worker is due now."""
        problem = worker.problem
        match worker:
            case BranchAndBound():
                return _for_the_tree(worker, pool)
            case ClauseLearning() if pool.incumbent is None:  # No progress shows before a point.
                return 0.4
            case ClauseLearning():  # It sees continuous variables only on a grid.
                return worker.claim(pool) * (0.15 if problem.program.is_real.any() else 0.6)
            case Breakout() if problem.has_highs:  # The solvers' claims would leave it nothing.
                return 0.1 * (pool.incumbent is None)
            case FixAndPropagate():  # Its tries are quick, but for the relaxation.
                return 0.15 * (worker.is_new and not problem.shared(find_schedule))
            case Swaps() | Tours():  # On a smaller model, a proof may need the time.
                program, found = problem.shared(Engine).reduced, problem.shared(find_assignment)
                is_best = len(found.rows) == len(program.rows) or pool.found_by == Swaps.name
                part = 0.8 if isinstance(worker, Swaps) else 0.6
                return part * (is_best and program.objective.matrix.nnz > _LARGE)
            case OrderAnnealing():  # A long anneal finds nothing for the bandit until it is cold.
                return 0.6 * (pool.found_by == worker.name and pool.incumbent is not None)
            case Penalties():
                is_large = problem.program.objective.matrix.nnz > _LARGE
                return 0.5 * (is_large and problem.shared(Engine).is_free)
            case PopulationAnnealing() if pool.found_by == worker.name:
                # All until it has had a long run, which on a huge graph it would never get.
                share = problem.shared(_population_share_if_highest)
                return share and (0.21 * share if worker.has_run_long else math.inf)
        return super().claim(worker, pool)

    def must_wait(self, worker: Worker[Any], pool: SolutionPool) -> bool:
        """Whether a worker that could take a step should leave the time to others."""
        clock = worker.problem.clock
        elapsed = time.perf_counter() - clock.began
        match worker:
            case FixAndPropagate():  # The quick heuristics get a try first.
                return elapsed <= min(clock.span / 10, 0.3)
            case ClauseLearning() if worker.search.future is None:  # Its start is dear.
                is_late = clock.span - elapsed < _ROOT_SECONDS and pool.incumbent is not None
                return elapsed <= min(clock.span / 2, 1.5) or is_late
            case NeighbourhoodSearch():  # A near miss is a poor start.
                return pool.incumbent is None and elapsed <= min(clock.span / 3, 1.0)
            case Penalties() | OrderAnnealing():  # A wrong guess at a structure has only this much.
                granted = 0.05 * clock.span + 0.15 * elapsed
                return worker.seconds > granted and worker.is_beaten(pool)
        return False

    def patience(self, problem: SearchProblem) -> float:
        """The part of a turn that a kernel's run may take. Single moves get less beside LPs."""
        return 1.0 if problem.shared(find_schedule) else problem.shared(_single_moves) ** 0.5


def _weight(kind: type[Worker[Any]], problem: SearchProblem) -> float:
    engine, single = problem.shared(Engine), problem.shared(_single_moves)
    rows, is_quadratic = engine.reduced.rows, engine.reduced.objective.matrix.nnz > 0
    is_equality, is_schedule = rows.lower == rows.upper, bool(problem.shared(find_schedule))
    # A method that fits the model's structure gets several times what the general ones get.
    weights = {
        Annealing: lambda: single,
        Reheating: lambda: 0 if is_schedule else (0.15 if engine.is_free else 0.4) * single,
        Breakout: lambda: 0.4 * single,
        Tabu: lambda: 0.3 if len(rows) else 0.9,
        PopulationAnnealing: lambda: min(0.8 * sparsity(problem), 4),
        Routing: lambda: 20,
        CriticalPath: lambda: _for_sequences(problem),
        Scheduling: lambda: 5,
        PermutationScheduling: lambda: 3,
        # HiGHS solves a linear assignment by itself.
        Swaps: lambda: max(coverage(problem) ** 2 * (20 if is_quadratic else 1), 0.1),
        Tours: lambda: 2 * _weight(Swaps, problem),
        GroupAnnealing: lambda: single * (0.2 if _ties_groups(problem) else 1.5),
        Multipliers: lambda: 4 if is_quadratic else 1,
        # Few other moves keep equalities that overlap.
        Wedelin: lambda: single * (2 if is_equality.mean() > 0.8 else 0.4),
        LatticeEnumeration: lambda: 2 if _fits_one_lattice(problem) else 0.5,
        # These two run all the others. Beside real constraints, a square is a wish that may yield.
        LazyRows: lambda: 8 * single,
        Penalties: lambda: 8 if engine.is_free else 1,
        # These live on their claims.
        BranchAndBound: lambda: 0.01,
        ClauseLearning: lambda: 0.01,
        FixAndPropagate: lambda: 0.3,
        NeighbourhoodSearch: lambda: 1.2 if _suits_lns(problem) else 0.04,
    }
    return next((weights[base]() for base in kind.__mro__ if base in weights), 1.0)


def _for_the_tree(worker: BranchAndBound, pool: SolutionPool) -> float:
    """The claim of branch and bound, which depends on whether a proof is in sight."""
    problem, bound, energy = worker.problem, worker.search.bound, pool.energy
    objective = problem.program.objective
    if worker.is_continuous:
        return 0.8
    scale = max(abs(energy), min(abs(energy - objective.offset), abs(bound - objective.offset)))
    if energy - bound <= _HOPELESS_GAP * scale < math.inf:
        stall = (time.perf_counter() - pool.improved_at) / (problem.clock.span / 3)
        nearness = 1 - (energy - bound) / (_HOPELESS_GAP * scale + 1e-300)
        if_nothing_else_pays = 0.4 * min(stall, 1) * nearness
        return max(worker.claim(pool, _ROOT_SECONDS), if_nothing_else_pays)
    if objective.matrix.nnz > _HEAVY and energy < math.inf and not problem.shared(outer_form):
        return 0.05
    is_weak = energy < math.inf and (objective.matrix.nnz or problem.shared(Engine).is_free)
    return worker.claim(pool) if is_weak else worker.claim(pool, _ROOT_SECONDS)


def _single_moves(problem: SearchProblem) -> float:
    """A factor for moves of single variables, which do little for schedules or many REAL ones."""
    if found := problem.shared(find_schedule):
        return 0.1 if found[0].is_regular else 0.5
    is_real = problem.program.is_real
    reals = is_real.mean() if problem.has_highs and is_real.any() else 0
    return 1.0 if reals < 0.1 else 0.3 if reals < 0.5 else 0.1


def _for_sequences(problem: SearchProblem) -> float:
    """Where jobs keep one order on all machines, or nearly, whole jobs are the better moves."""
    found = problem.shared(find_schedule)
    return 20 if not found or not found[0].is_flow else 0 if found[0].is_permutation else 3


def _ties_groups(problem: SearchProblem) -> bool:
    """Whether there are many more equalities than groups, which a shift or swap would break."""
    rows, found = problem.shared(Engine).reduced.rows, problem.shared(find_groups)
    count = len(found[1].chosen) if found else 0
    return bool((rows.hard & (rows.lower == rows.upper)).sum() > 1.5 * count)


def _fits_one_lattice(problem: SearchProblem) -> bool:
    found = problem.shared(find_equalities)
    return found is not None and len(found.members) <= MOST_VARIABLES


def _suits_lns(problem: SearchProblem) -> bool:
    """Annealing does best on models with many products or no rows, and on schedules."""
    is_special = problem.shared(Engine).is_free or problem.shared(find_schedule)
    return bool(problem.shared(linear_form) and not is_special)


def _population_share_if_highest(problem: SearchProblem) -> float:
    portfolio = problem.portfolio
    own = portfolio.share(PopulationAnnealing, problem)
    return own * all(portfolio.share(kind, problem) <= own for kind in portfolio.workers)
