"""CP-SAT's two searches as workers, for a model of any kind that has a formulation."""

import math
from abc import abstractmethod
from functools import cache
from importlib.util import find_spec
from typing import Any, ClassVar, Protocol

from dimod_qudit._extras import install_command
from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.background import BackgroundSearch, BackgroundWorker
from dimod_qudit.search.exact.cpsat import child
from dimod_qudit.search.exact.pipes import Message
from dimod_qudit.search.exact.process import SolverProcess
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.worker import P

# A full presolve takes seconds of a short limit, and again after each hint.
_BRIEF = "max_presolve_iterations:1 cp_model_probing_level:0 symmetry_level:0"
_BRIEF_BELOW_SECONDS = 60


class CpFormulation(Protocol):
    """A model for CP-SAT, of which the first ``size`` variables make a point.

    Attributes:
        text, parameters: In the text format of protocol buffers.
    """

    text: str
    parameters: str
    size: int

    def values(self, point: Array) -> Array:
        """Those of the first variables at a point."""

    def solution(self, values: Array, worker: str) -> Solution:
        """The inverse of :meth:`values`, as the model itself judges it."""

    def learn(self, bound: float) -> float:
        """Take in a bound on CP-SAT's objective, infinite without any point. Return its energy."""


@cache
def has_cp_sat() -> bool:
    """Whether the extra is installed. It is not imported, since it would clash with highspy."""
    return find_spec("ortools") is not None


def cp_sat_advice() -> list[str]:
    """For a run that has found nothing feasible."""
    advice = f"CP-SAT often finds a feasible point; install it with: {install_command('cpsat')}"
    return [] if has_cp_sat() else [advice]


class CpSearch(BackgroundSearch[Any]):
    """Clause learning with a linear relaxation, which can prove.

    Attributes:
        formulate: For :meth:`Task.shared`: a :class:`CpFormulation`, or None.
    """

    name = "CP-SAT"
    formulate: ClassVar[Any]
    _form: CpFormulation | None = None
    _restarted, _startup = 0.0, math.inf

    def new_process(self) -> SolverProcess:
        return SolverProcess(child)

    def parameters(self, form: CpFormulation) -> str:
        """Those that make it this kind of search."""
        return form.parameters

    def is_due_a_hint(self) -> bool:
        """A new start loses what was learned, so each run is longer than all before it."""
        return self.seconds > 2 * self._restarted + 4 * self._startup

    def search(self) -> None:
        if (form := self.problem.shared(type(self).formulate)) is None:
            return
        brief = _BRIEF * (self.problem.clock.span < _BRIEF_BELOW_SECONDS)
        parameters = f"{brief} {self.parameters(form)} random_seed:{self.seed}"
        request = {
            "model": form.text.encode(),
            "parameters": parameters.encode(),
            "size": form.size,
        }
        self.known = self.pool.energy
        if (best := self.pool.incumbent) is not None:
            request["start"] = form.values(best)

        def take(news: Message) -> None:
            self._form, self._startup = form, min(self._startup, self.seconds + 0.1)
            if "point" in news:
                self.take_solution(form.solution(news["point"], self.name))
            if "bound" in news:
                self.take_bound(form.learn(float(news["bound"])))

        take(self.process.solve(request, take) or {})

    def pass_on_incumbent(self) -> None:
        point, energy = self.pool.incumbent, self.pool.energy
        if self._form and point is not None and energy < self.known and self.is_due_a_hint():
            self.known, self._restarted = energy, self.seconds
            self.process.hint(self._form.values(point))


class CpNeighbourhoods(CpSearch):
    """CP-SAT's own large neighbourhood search, which knows of schedules and routes."""

    name = "CP-SAT neighbourhoods"

    def parameters(self, form: CpFormulation) -> str:
        return 'filter_subsolvers:"*lns" ignore_subsolvers:"lb_relax_lns"'

    def is_due_a_hint(self) -> bool:
        return self.seconds > self._restarted + 2 * self._startup


class CpWorker(BackgroundWorker[P]):
    """Subclasses say which models it suits."""

    @classmethod
    @abstractmethod
    def suits(cls, problem: P) -> float:
        """As :meth:`applies`."""

    @classmethod
    def applies(cls, problem: P) -> float:
        """Only with the extra."""
        return has_cp_sat() and cls.suits(problem)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Neighbourhoods need a feasible point."""
        has_start = pool.incumbent is not None or not issubclass(self.kind, CpNeighbourhoods)
        return has_start and super().is_ready(pool)
