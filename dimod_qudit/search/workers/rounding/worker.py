"""A first good point of a large model, from at most one linear program."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.linearization import (
    LinearRelaxation,
    linear_form,
    new_process,
    propagator,
)
from dimod_qudit.search.workers.lns.neighbourhoods.base import decisions_of
from dimod_qudit.search.workers.lns.parts import with_decisions_held

# Each thread has so many tries, unless nothing is feasible. The first do without the relaxation.
_TRIES, _BLIND_TRIES = 10, 3
# The share of the time limit in which HiGHS may look for the wide integers.
_COMPLETION = 0.1


class FixAndPropagate(Worker[SearchProblem]):
    """Fixes the integers one by one near a guess, as far as the rows allow."""

    name, needs_highs = "fix and propagate", True
    _tries, _does_greed_pay = 0, False

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To models with integers and rows."""
        return not (problem.program.is_real.all() or problem.shared(Engine).is_free)

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel."""
        problem.shared(propagator).prepare()

    @property
    def is_new(self) -> bool:
        """Whether it has tries left."""
        is_linear = not self.problem.program.objective.matrix.nnz
        return self._tries < (_TRIES if is_linear else _BLIND_TRIES)

    def is_ready(self, pool: SolutionPool) -> bool:
        """For a few tries or while it leads, but not while another thread solves the relaxation."""
        is_waiting = self._tries >= _BLIND_TRIES and self.problem.shared(LinearRelaxation).is_busy
        is_due = self.is_new or pool.incumbent is None or self._greed_leads(pool)
        return is_due and not is_waiting

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One try."""
        problem, rng, self._tries = self.problem, budget.rng, self._tries + 1
        own, found = problem.shared(propagator), None
        is_greedy = self._tries == _BLIND_TRIES or (
            self._tries > _TRIES and self._greed_leads(pool)
        )
        if (
            self._tries > _BLIND_TRIES
            and not is_greedy
            and own.linear is problem.shared(linear_form)
        ):
            found = problem.shared(LinearRelaxation).solved(pool)
        guessed = self._greedy if is_greedy else self._blind
        guess, ranks = self._near(found[0], rng) if found else guessed(rng)
        point = own.rounded(guess, np.argsort(ranks))[: problem.size]
        solution = problem.completed(point, worker=self.name)
        if solution.beats(pool.best):
            self._does_greed_pay = is_greedy and not solution.violation
        return self._with_flows(solution) if pool.incumbent is None else solution

    def _greed_leads(self, pool: SolutionPool) -> bool:
        return self._does_greed_pay and pool.found_by == self.name

    def _blind(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """In turn all at 0, the dearest first, and each where the fewest rows object."""
        own, (linear, matrix, _) = self.problem.shared(propagator), self.problem.program.objective
        stakes, ones = np.zeros(len(own.leaning)), np.ones(len(linear))
        stakes[: len(linear)] = abs(linear) + abs(matrix) @ ones + ones @ abs(matrix)
        if self._tries % 2:
            return 0 * stakes, -(stakes + 1e-9) * rng.uniform(1, 1.1, len(stakes))
        return 1.0 * (own.leaning >= 0), (stakes + 1e-9) * rng.uniform(1, 2, len(stakes))

    def _greedy(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The bits of equalities are set cheapest first, which for start times is earliest."""
        program, burden = self.problem.program, self.problem.shared(propagator).burden
        is_tied = abs(program.rows.matrix).T @ (program.rows.lower == program.rows.upper) > 0
        is_choice, size = np.zeros(len(burden), bool), self.problem.size
        is_choice[:size] = is_tied[:size] & program.is_bit
        noise = rng.random(len(burden)) * 10 ** rng.uniform(-3, -1)
        return 1.0 * is_choice, np.where(is_choice, burden + noise * (abs(burden) + 1e-9), np.inf)

    def _near(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The largest values first or the surest, and rounded to the nearest or the safer side."""
        noise = rng.random() ** 2 * min((self._tries - _BLIND_TRIES - 1) / _TRIES, 1) + 1e-4
        ranks = -np.minimum(values, 1) if self._tries % 2 else abs(values - np.rint(values))
        lean = self.problem.shared(propagator).leaning * (self._tries % 4 < 2) * (0.5 - noise)
        guess = values + lean + noise * rng.uniform(-0.5, 0.5, len(values))
        return guess, ranks + noise * rng.random(len(values))

    def _with_flows(self, solution: Solution) -> Solution:
        """Propagation cannot route a flow, so HiGHS gets the wide integers of a near miss."""
        problem, program = self.problem, self.problem.program
        is_held, linear = decisions_of(program), problem.shared(linear_form)
        if not solution.violation or (is_held | program.is_real).all() or linear is None:
            return solution
        request = with_decisions_held(linear, solution.point)
        request["option.mip_max_improving_sols"] = 1
        request["option.time_limit"] = _COMPLETION * problem.clock.span
        if "point" not in (result := problem.own(new_process).solve(request, bool) or {}):
            return solution
        return problem.completed(linear.projected(result["point"])[: problem.size], True, self.name)
