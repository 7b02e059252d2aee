"""Iterated one-flip tabu search, which climbs the barriers of penalties that annealing cannot."""

from typing import Any

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.search.engine import tables
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.bits.structure import BitForm, is_mostly_bits
from dimod_qudit.search.workers.bits.worker import BitWorker

# A sweep of tabu search costs several of annealing, so the runs begin shorter.
_FIRST_SWEEPS, _LENGTHENING = 10, 1.45


class Tabu(BitWorker):
    """Each run is longer than the last, and every other one starts from the best solution."""

    name, is_fresh = "tabu search", False

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._runs = 0

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To functions of bits."""
        return problem.shared(is_mostly_bits)

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel."""
        from dimod_qudit.search.compile import jit
        from dimod_qudit.search.workers.tabu import kernel

        super().prepare(problem)
        if not jit.is_ready(kernel.search):
            couplings = kernel.build(Quadratic.zero(1), tables.hessian(Quadratic.zero(1)))
            limits = problem.shared(Engine).limits()
            jit.prepare(kernel.search, couplings, kernel.new_walk(couplings), limits)

    def search(self, form: BitForm, best: Array | None, budget: Budget) -> Array:
        """One run."""
        from dimod_qudit.search.workers.tabu import kernel

        walk, sweeps = self.problem.own(_walk), _FIRST_SWEEPS * _LENGTHENING ** min(self._runs, 50)
        if best is None or self._runs % 2 == 0:
            best = budget.rng.random(len(walk.home)) < 0.5
        walk.home[:], walk.random[0] = 1 - 2 * best, budget.rng.integers(2**63)
        self._runs += 1
        limits = self.problem.shared(Engine).limits(sweeps=int(sweeps), deadline=budget.deadline)
        kernel.search(self.problem.shared(_couplings), walk, limits)
        return walk.home < 0


def _couplings(problem: SearchProblem) -> Any:
    from dimod_qudit.search.workers.tabu import kernel

    form = problem.shared(BitForm)
    return kernel.build(form.objective, form.hessian)


def _walk(problem: SearchProblem) -> Any:
    from dimod_qudit.search.workers.tabu import kernel

    return kernel.new_walk(problem.shared(_couplings))
