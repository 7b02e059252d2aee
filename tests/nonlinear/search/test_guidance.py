"""What the tape tells the search: derived times, blame, near neighbours; and lists that grow."""

import math

import numpy as np
import pytest

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.search import GraphTask, workers
from dimod_qudit.nonlinear.search.items import CROSS, INSERT, OR_OPT, TWO_OPT
from dimod_qudit.nonlinear.search.kernel import propose
from dimod_qudit.nonlinear.search.operators import ANY, BLAMED
from dimod_qudit.nonlinear.search.walker import Walker
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.stopping import Budget, Clock
from tests.nonlinear.random_graphs import m, optimization

LENGTHS = np.array([3, 1, 4, 2])


def walking(model, state=None, derives=False):
    problem, rng = GraphTask(Checker(model), [], -math.inf, Clock()), np.random.default_rng(0)
    walker, decisions = Walker(problem, rng, derives), problem.lowered.decisions
    walker.start(decisions.point(state or [None] * len(decisions.nodes), rng))
    return walker


@pytest.mark.parametrize("form", ["indexed", "summed", "free length", "maximum"])
def test_times_follow_a_list(form):
    model = optimization.Model()
    start = model.integer(4, lower_bound=1, upper_bound=99)
    order = model.list(4, min_size=2 if form == "free length" else 4)
    a, b, lengths = order[:-1], order[1:], model.constant(LENGTHS)
    end = (start + lengths)[a] if form == "indexed" else lengths[a] + start[a]
    model.add_constraint(
        ((m.maximum(end, model.constant(6)) if form == "maximum" else end) <= start[b]).all()
    )
    times = walking(model, [np.full(4, 50), np.array([2, 0, 3, 1])], derives=True).point[:4]
    assert times.tolist() == ([6, 11, 1, 9] if form == "maximum" else [5, 10, 1, 8])


@pytest.mark.parametrize("is_on", [0, 1])
@pytest.mark.parametrize("form", ["or", "big M", "duration"])
def test_a_choice_switches_an_arc_on_or_sets_its_length(form, is_on):
    model = optimization.Model()
    x, bit = model.integer(2, lower_bound=0, upper_bound=99), model.binary()
    forms = {
        "or": lambda: m.logical_or(m.logical_not(bit), x[0] + 7 <= x[1]),
        "big M": lambda: x[0] + 7 <= x[1] + 200 * (1 - bit),
        "duration": lambda: x[1] - m.where(bit, model.constant(7), model.constant(0)) >= x[0],
    }
    model.add_constraint(forms[form]())
    walker = walking(model, [np.zeros(2), np.array(is_on)], derives=True)
    assert (walker.point[:2].tolist(), walker.score()[0]) == ([0, 7 * is_on], 0)


def test_moves_are_aimed_at_the_one_violated_constraint():
    model, wanted = optimization.Model(), np.arange(3000) % 3
    x = model.integer(3000, lower_bound=0, upper_bound=2)
    model.add_constraint((x == wanted).all())
    walker = walking(model, [np.r_[wanted[:-1], 1]])
    walker.walk.wheel[:] = np.argmax(walker.problem.operators[:, 1] == BLAMED)
    walker.run(12, 0.0)
    assert walker.score()[0] == 0


@pytest.mark.parametrize("kind", [INSERT, OR_OPT, TWO_OPT, CROSS])
@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (-2.5, 1)])
def test_the_legs_foretell_what_a_move_costs(kind, factor, shift):
    far = np.random.default_rng(0).integers(1, 99, (14 + shift,) * 2)
    model, far = optimization.Model(), far + far.T
    stops = model.list(14) + shift if shift else model.list(14)
    model.minimize(factor * model.constant(far)[stops[:-1], stops[1:]].sum())
    walker, compared = walking(model), 0
    space, cursor, costs = walker.problem.space, walker.cursor, factor * far[shift:, shift:]
    assert np.allclose(space.legs, costs * 13 / 14)
    for _ in range(40):
        point, before, cursor.screen[:] = walker.point.copy(), walker.energy, (1e9, math.nan)
        if propose(space, cursor, point, np.array([kind, ANY, 0, 0, 0]), True):
            walker.start(point)
            if not math.isnan(rise := cursor.screen[1]):
                assert rise * 14 / 13 == pytest.approx(walker.energy - before, abs=1e-3)
                compared += 1
    assert compared > 5


def test_a_list_grows_until_it_joins_two_corners():
    places = np.indices((6, 6)).reshape(2, -1).T
    model = optimization.Model()
    path = model.list(36, min_size=2)
    is_next = model.constant(abs(places[:, None] - places).sum(axis=2) == 1)
    for holds in is_next[path[:-1], path[1:]].all(), (path == 0).any(), (path == 35).any():
        model.add_constraint(holds)
    model.minimize(path.size())
    walker, pool, rng = (
        walking(model, [np.array([0, 35])]),
        SolutionPool(),
        np.random.default_rng(0),
    )
    pool.offer(walker.solution())
    for _ in range(12):  # Each has a pull of its own.
        worker = workers.Tightening(walker.problem)
        worker.ample = 60_000
        pool.offer(worker.step(pool, Budget(math.inf, rng)))
        if pool.incumbent is not None:
            break
    assert pool.incumbent is not None


def test_heavy_weights_fall_at_full_pace_while_a_lost_anneal_stays_feasible():
    model = optimization.Model()
    x = model.integer(6, lower_bound=0, upper_bound=50)
    model.add_constraint(x[0] * x[1] <= 2400)
    model.minimize(x.sum())
    falls = []
    for was_lost in False, True:
        walker = walking(model, [np.zeros(6)])
        worker, rng = workers.GraphAnnealing(walker.problem), np.random.default_rng(0)
        worker.walker, worker.was_lost = walker, was_lost
        anneal = workers.Anneal(0.01, 5000, math.inf, walker.solution(), 0.0)
        for _ in range(40):
            worker.advance(anneal, 0.0, rng)
        falls.append(walker.values[walker.lowered.weights].max())
    assert falls[1] < falls[0] / 2
