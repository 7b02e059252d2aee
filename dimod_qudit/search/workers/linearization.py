"""A problem in the form that HiGHS takes, and processes to solve it in."""

from dimod_qudit.program import Program
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.highs.process import HighsProcess
from dimod_qudit.search.exact.outer.relaxation import OuterForm
from dimod_qudit.search.exact.reformulation import widened
from dimod_qudit.search.problem import SearchProblem


def new_process(problem: SearchProblem) -> HighsProcess:
    """A process that ends with the search."""
    clock, process = problem.clock, HighsProcess()
    clock.resources.callback(process.close)
    clock.on_stop.append(process.kill)
    if clock.halt[0]:
        process.kill()
    return process


def linearized(program: Program) -> Linear | None:
    """The program for HiGHS, unless its products would swamp it."""
    if program.objective.matrix.nnz > (most := most_products(program)):
        return None
    return Linear.of(widened(program, ~program.rows.holds(program.is_real)), most)


def linear_form(problem: SearchProblem) -> Linear | None:
    """For :meth:`Task.shared`."""
    return linearized(problem.program)


def outer_form(problem: SearchProblem) -> OuterForm | None:
    """For :meth:`Task.shared`: what HiGHS gets of a program that has no linear form."""
    program = problem.program
    if problem.shared(linear_form) or (program.is_bit.all() and program.rows.hard.all()):
        return None
    return OuterForm.of(program, most_products(program))


def most_products(program: Program) -> float:
    """With more, their linear forms would swamp HiGHS."""
    return max(1500, 1.5 * len(program.variables))
