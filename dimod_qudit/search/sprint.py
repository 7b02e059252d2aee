"""A first try at a target, by plain anneals on the calling thread.

They meet the target of most small models in less time than it takes to presolve in full, to look
for structure and to start threads.
"""

import math
import time

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.reads import Plan
from dimod_qudit.search.scheduler import Statistics
from dimod_qudit.search.stopping import Report
from dimod_qudit.search.workers.annealing import Annealing

# In terms visited, of which a million take about four milliseconds. Nothing interrupts them.
_LEAST_WORK, _MOST_WORK, _WORK_FOR_A_TERM = 800_000, 10_000_000, 200
_MOST_VARIABLES, _MOST_TERMS_WITH_ROWS = 1000, 20_000


class Sprint:
    """Used like :class:`Reads`."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._seed, self._worker = problem, plan.seed, Annealing(problem)
        self.points, self.statistics = plan.starts, Statistics()

    @staticmethod
    def suits(program: Program, plan: Plan, target: float) -> bool:
        """Whether it is a race from scratch, on a small model of integers."""
        is_small = not len(program.rows) or _terms(program) <= _MOST_TERMS_WITH_ROWS
        is_small &= len(program.variables) <= _MOST_VARIABLES
        is_race = target > -math.inf and not plan.sweeps and not len(plan.starts)
        return is_race and is_small and not program.is_real.any()

    def prepare(self) -> float:
        """As :meth:`Scheduler.prepare`."""
        began = time.perf_counter()
        self._worker.engine.prepare(self._worker.kernel())
        self._problem.clock.postpone(seconds := time.perf_counter() - began)
        return seconds

    def run(self, report: Report) -> Array:
        """The best point, as the only row."""
        problem, worker, engine = self._problem, self._worker, self._worker.engine
        pool, turns, began = SolutionPool(1), 0, time.perf_counter()
        work = _WORK_FOR_A_TERM * _terms(problem.program) * engine.is_free
        left = work = min(max(work, _LEAST_WORK), _MOST_WORK)
        is_relaxed = bool(engine.model.curvature and not engine.is_free)
        engine.state.random[0] = np.random.SeedSequence(self._seed).generate_state(1)[0]
        while not turns or (left > 0 and pool.energy > engine.target and not problem.clock.is_over):
            sweeps = int(worker.sweeps + 1) << turns
            pool.offer(worker.run(sweeps=sweeps, work=work, is_relaxed=is_relaxed))
            left -= max(int(engine.state.totals[0]["work"]), work // 6)
            turns += 1
        self.points = pool.members[0].point[None]
        self.statistics[worker.name] = {
            "turns": turns,
            "seconds": time.perf_counter() - began,
            "improvements": pool.improvements[""],
            "gain": pool.gains[""] * problem.unit,
        }
        if pool.energy <= problem.target:
            report(1.0, pool.energy)
        return self.points


def _terms(program: Program) -> int:
    return len(program.variables) + program.objective.matrix.nnz + program.rows.matrix.nnz
