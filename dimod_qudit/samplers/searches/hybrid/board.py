"""What the searches of one call share: the best points, the bound and HiGHS's processes."""

import math
import threading
import time
import warnings
from collections.abc import Callable

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.samplers.searches.anneal.engine import judged
from dimod_qudit.samplers.searches.portfolio import Clock, Elite, Found
from dimod_qudit.samplers.solvers.highs.process import HighsProcess
from dimod_qudit.samplers.solvers.highs.worker import Message
from dimod_qudit.samplers.solvers.reals import RealSolver, nudged

MOST_SAMPLES = 20
# A linear program in this process delays Ctrl-C by as long as it runs.
_LONGEST_LP = 0.3


class Board:
    """Any thread may use it. It stops the clock once there is nothing left to find.

    Attributes:
        bound: No feasible point has a lower energy.
        verdict: ``"infeasible"`` or ``"unbounded"``, once HiGHS has proven it.
        listeners: Called with each new incumbent.
        found_by: The search that found the best point.
    """

    def __init__(self, program: Program, clock: Clock, target: float) -> None:
        self.program, self.clock, self.target = program, clock, target
        self.elite, self.bound = Elite(MOST_SAMPLES), least_energy(program)
        self.verdict: str | None = None
        self.found_by = ""
        self.listeners: list[Callable[[Array], object]] = []
        self._processes: list[HighsProcess] = []
        self._own, self._lock = threading.local(), threading.Lock()
        clock.on_stop.append(self._kill_all)

    @property
    def status(self) -> str:
        """Why the search ended, or would if it did now."""
        energy = self.elite.energy
        if energy == math.inf:
            return "infeasible" if self.verdict == "infeasible" else "time_limit"
        if self.verdict == "unbounded":
            return "unbounded"
        if energy <= self.bound + 1e-10 * abs(energy - self.program.objective.offset):
            return "optimal"
        return "target_energy" if energy <= self.target else "time_limit"

    def offer(self, found: Found, source: str) -> bool:
        """Keep a point if it is among the best, and say whether it beats them all."""
        if is_better := self.elite.offer(found):
            self.found_by = source
            self.check()
            for listener in self.listeners if not found.miss else ():
                listener(found.point)
        return is_better

    def check(self) -> None:
        """Stop the searches if the question is settled."""
        if self.status != "time_limit":
            self.clock.stop()

    def completed(self, point: Array, is_optimized: bool = False) -> Found:
        """A point with its best continuous values, which HiGHS's own points mostly have."""
        found, reals = judged(self.program, point), np.flatnonzero(self.program.is_real)
        if is_optimized and found.miss and len(reals):  # A large LP may not get the time.
            found = judged(self.program, nudged(self.program, point, reals))
        if not len(reals) or (is_optimized and not found.miss):
            return found
        if not hasattr(self._own, "reals"):
            self._own.reals = RealSolver(self.program)
        seconds = min(max(self.clock.deadline - time.perf_counter(), 0.02), _LONGEST_LP)
        return judged(self.program, self._own.reals.improved(point[None], seconds)[0])

    def new_process(self) -> HighsProcess:
        """A process that ends with the call."""
        with self._lock:
            self._processes.append(process := HighsProcess())
        if self.clock.halt[0]:
            process.kill()
        return process

    def solve(self, problem: Message, report: Callable[[Message], object]) -> Message | None:
        """Solve in this thread's process."""
        if not hasattr(self._own, "process"):
            self._own.process = self.new_process()
        return self._own.process.solve(problem, report)

    def close(self) -> None:
        """Free the processes, once the threads have ended."""
        for process in self._processes:
            process.close()

    def warn_if_lost(self, process: HighsProcess) -> None:
        """Say so if a process ended that nobody killed."""
        if not process.was_killed:
            message = (
                "HiGHS's process ended early, so the annealer goes on alone; check `import highspy`"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def _kill_all(self) -> None:
        with self._lock:
            for process in self._processes:
                process.kill()
