"""Flexible job shops in the forms that people write, against SCIP on the plainest of them."""

import functools
import itertools
import math

import dimod
import numpy as np
import pytest

from tests.search.workers.scheduling.test_worker import job_shop
from tests.search.workers.turns import applying, best_of, may_step, proven, searching

FORMS = "guards", "two bits", "end times", "products", "same machine", "completion times"


def flexible(seed, form="guards", cost="makespan", jobs=3, steps=2, machines=3):
    rng, cqm, big = np.random.default_rng(seed), dimod.CQM(), 90
    tasks = list(itertools.product(range(jobs), range(steps)))
    takes = {
        task: {int(m): int(rng.integers(2, 9)) for m in rng.choice(machines, 2, replace=False)}
        for task in tasks
    }
    on = {task: {m: dimod.Binary((task, m)) for m in takes[task]} for task in tasks}
    length = {task: sum(takes[task][m] * on[task][m] for m in takes[task]) for task in tasks}
    start = {task: dimod.Integer(task, upper_bound=60) for task in tasks}
    end = {task: start[task] + length[task] for task in tasks}
    for task in tasks:
        cqm.add_constraint(sum(on[task].values()) == 1)
        if form == "end times":
            cqm.add_constraint((own := dimod.Integer(("end", task))) - end[task] == 0)
            end[task] = own
        elif form == "completion times":
            start[task], end[task] = start[task] - length[task], start[task]
            cqm.add_constraint(start[task] >= 0)
    for j, k in itertools.product(range(jobs), range(1, steps)):
        cqm.add_constraint(start[j, k] - end[j, k - 1] >= 0)
    for a, b in itertools.combinations(tasks, 2):
        for m in (takes[a].keys() & takes[b].keys()) if a[0] != b[0] else ():
            first, apart = dimod.Binary(("first", a, b)), 2 - on[a][m] - on[b][m]
            second = 1 - first
            if form == "two bits":
                first, second = dimod.Binaries([("first", a, b, m), ("first", b, a, m)])
                cqm.add_constraint(first + second + apart >= 1)
                apart = 0
            elif form == "products":
                apart = 1 - on[a][m] * on[b][m]
            elif form == "same machine":
                cqm.add_constraint((same := dimod.Binary(("same", a, b))) + apart >= 1)
                apart = 1 - same
            cqm.add_constraint(start[b] - end[a] + big * (1 - first + apart) >= 0)
            cqm.add_constraint(start[a] - end[b] + big * (1 - second + apart) >= 0)
    late = [dimod.Integer(("late", j * (cost == "tardiness"))) for j in range(jobs)]
    for j in range(jobs):
        cqm.add_constraint(late[j] - end[j, steps - 1] >= -4 * j * (cost == "tardiness"))
    fees = sum(bits.get(0, 0) for bits in on.values())
    cqm.set_objective(sum((j + 1) * late[j] for j in range(jobs)) + 5 * fees * (cost == "fees"))
    if cost == "quota":
        cqm.add_constraint(fees <= 1)
    return cqm


@functools.cache
def optimum(seed, cost):
    return proven(flexible(seed, cost=cost))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", FORMS)
def test_times_follow_however_a_choice_switches_the_rows(seed, form):
    assert best_of(flexible(seed, form), "critical path", 2) == optimum(seed, "makespan")


@pytest.mark.parametrize("cost", ["tardiness", "fees", "quota"])
def test_other_costs_and_rows_on_the_choices_count(cost):
    assert best_of(flexible(3, cost=cost), "critical path", 2) == optimum(3, cost)


@pytest.mark.parametrize(
    ("form", "kind"), [("big-M", dimod.Integer), ("big-M", dimod.Real), ("products", dimod.Integer)]
)
def test_a_job_shop_is_one_without_choices(form, kind):
    expected = proven(job_shop(0, "big-M"))
    assert best_of(job_shop(0, form, kind), "critical path", 2) == pytest.approx(expected)


def test_it_leaves_alone_what_gains_from_a_delay():
    cqm = flexible(0)
    cqm.objective.add_linear((0, 0), -1)
    assert "critical path" not in applying(cqm)


def test_an_order_that_is_far_behind_leaves_the_time_to_others():
    with searching(flexible(0)) as (_, scheduler, crew):
        crew.take_turn(math.inf, "critical path")
        worker, pool = crew._workers["critical path"], scheduler.pool
        best, worker.seconds = pool.best, 1e9
        worker.problem.clock.deadline = worker.problem.clock.began + 10
        for share, may_go_on in (0.99, True), (0.5, False):
            pool.offer(best._replace(energy=share * best.energy, point=best.point + share), "other")
            assert may_step(worker, pool) == may_go_on
