"""Iterated one-flip tabu search, which climbs the barriers of penalties that annealing cannot."""

from typing import Any

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.moves import tables
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.bits import BitForm, BitWorker, is_mostly_bits

_FIRST_SWEEPS, _LENGTHENING = 10, 1.45


class Tabu(BitWorker):
    """Each run is longer than the last, and every other one starts from the best solution."""

    name, is_fresh = "tabu search", False

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._runs = 0

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To functions of bits, with less time at first if there are rows."""
        share = 0.3 if len(problem.shared(Engine).reduced.rows) else 0.9
        return share * problem.shared(is_mostly_bits)

    @classmethod
    def prepare(cls, problem: Problem) -> None:
        """Load or compile the kernel."""
        from dimod_qudit.search import jit
        from dimod_qudit.search.kernels import tabu

        if not jit.is_ready(tabu.search):
            couplings = tabu.build(Quadratic.zero(1), tables.hessian(Quadratic.zero(1)))
            limits = problem.shared(Engine).limits()
            jit.prepare(tabu.search, couplings, tabu.new_walk(couplings), limits)

    def search(self, form: BitForm, best: Array | None, budget: Budget) -> Array:
        """One run."""
        from dimod_qudit.search.kernels import tabu

        walk, sweeps = self.problem.own(_walk), _FIRST_SWEEPS * _LENGTHENING ** min(self._runs, 50)
        if best is None or self._runs % 2 == 0:
            best = budget.rng.random(len(walk.home)) < 0.5
        walk.home[:], walk.random[0] = 1 - 2 * best, budget.rng.integers(2**63)
        self._runs += 1
        limits = self.problem.shared(Engine).limits(sweeps=int(sweeps), deadline=budget.deadline)
        tabu.search(self.problem.shared(_couplings), walk, limits)
        return walk.home < 0


def _couplings(problem: Problem) -> Any:
    from dimod_qudit.search.kernels import tabu

    form = problem.shared(BitForm)
    return tabu.build(form.objective, form.hessian)


def _walk(problem: Problem) -> Any:
    from dimod_qudit.search.kernels import tabu

    return tabu.new_walk(problem.shared(_couplings))
