"""Turns of one worker, with no clock, judged by dimod."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.scheduler import Scheduler, ThreadWorkers
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.workers import portfolio
from tests import strategies


@contextmanager
def searching(model, starts=(), seed=1):
    """The reduction, a scheduler of all workers, and a crew whose turns the test hands out."""
    reduction, clock, pool = presolved(read(model)), Clock(), SolutionPool()
    problem = SearchProblem(
        reduction.program, portfolio(), clock, -math.inf, reduction.origin, reduction.unit
    )
    for start in starts:
        pool.offer(problem.completed(reduction.reduce(np.array([start], float))[0]))
    scheduler = Scheduler(problem, pool)
    with clock.resources:
        try:
            yield reduction, scheduler, ThreadWorkers(scheduler, 0, np.random.default_rng(seed))
        finally:
            clock.stop()


def may_step(worker, pool):
    return worker.is_ready(pool) and not worker.problem.portfolio.must_wait(worker, pool)


def applying(model):
    """The names of the workers that apply."""
    with searching(model) as (_, scheduler, _):
        return {worker.name for worker in scheduler.workers}


def best_of(cqm, name, turns=8, starts=()):
    """The least energy that dimod gives a feasible point from some turns of one worker."""
    with searching(cqm, starts) as (reduction, scheduler, crew):
        for _ in range(turns):
            crew.take_turn(math.inf, name)
    points = np.array([solution.point for solution in scheduler.pool.members])
    record = strategies.evaluate(cqm, (reduction.restore(points), list(cqm.variables))).record
    return record.energy[record.is_feasible].min(initial=math.inf)


def proven(cqm):
    pytest.importorskip("pyscipopt")
    return dq.SCIPSolver().sample_cqm(cqm).first.energy
