"""The search against brute force and other oracles. Targets end it, so no test waits on time."""

import itertools
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.graph import MAX_SIZE
from dimod_qudit.nonlinear.search import GraphTask, prepare, workers
from dimod_qudit.nonlinear.search.evaluator import Evaluator
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.states import unflattened
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.run import Options, Search
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio
from tests.nonlinear import written_models
from tests.nonlinear.random_graphs import judged, m, optimization

generators = pytest.importorskip("dwave.optimization.generators")
RNG = np.random.default_rng(0)
A, B = RNG.integers(1, 50, (2, 6, 6))


def orders(count):
    return ([list(order)] for order in itertools.permutations(range(count)))


def routes(count):
    return ([[o[:cut], o[cut:]]] for (o,) in orders(count) for cut in range(count // 2 + 1))


def subsets(count):
    return ([np.flatnonzero(bits)] for bits in itertools.product((0, 1), repeat=count))


def bins(count):
    choices = itertools.product(*(range(item + 1) for item in range(count)))
    return ([np.eye(count)[list(choice)].T] for choice in choices)


def windows():
    return generators.capacitated_vehicle_routing_with_time_windows(
        [0, 3, 4, 5, 6], 2, 11, A[:5, :5], [0, 40, 0, 20, 0], [300, 90, 70, 150, 200], [0] * 5
    )


SMALL = {
    "assignment": (lambda: generators.quadratic_assignment(A, B), lambda: orders(6)),
    "tour": (lambda: generators.traveling_salesperson(A), lambda: orders(6)),
    "flow shop": (lambda: generators.flow_shop_scheduling(A[:3, :5]), lambda: orders(5)),
    "job shop": (
        lambda: generators.job_shop_scheduling(A[:3, :2], [[0, 1], [1, 0], [0, 1]]),
        lambda: orders(6),
    ),
    "routing": (
        lambda: generators.capacitated_vehicle_routing([0, 3, 4, 5, 6, 2], 2, 10, A),
        lambda: routes(5),
    ),
    "time windows": (windows, lambda: routes(4)),
    "knapsack": (lambda: generators.knapsack(A[0], B[0], 70), lambda: subsets(6)),
    "bin packing": (lambda: generators.bin_packing([5, 4, 3, 6, 2], 10), lambda: bins(5)),
    "running maxima": (lambda: written_models.flow_shop_by_rows(5), lambda: orders(5)),
    "hidden tour": (lambda: written_models.tour_with_windows(6), lambda: orders(6)),
    "coordinates": (lambda: written_models.routes_by_coordinates(5), lambda: routes(5)),
}


def search(model, seconds, seed=None, target=None, threads=1, starts=(), watch=lambda search: None):
    options = Options.checked(seconds, target, seed, threads)
    driver = Search(
        partial(GraphTask, Checker(model), starts, options.target), options, prepare=prepare
    )
    with suppress(KeyboardInterrupt):
        driver.run(partial(watch, driver))
    result = driver.result
    violations, energies, points = map(list, zip(*result.found, strict=True))
    states = list(map(unflattened, points))
    return SimpleNamespace(
        states=states, violations=violations, energies=energies, **result._asdict()
    )


def reaches(model, target, **settings):
    result = search(model, seconds=30, seed=0, target=target, **settings)
    is_feasible, objective = judged(model, result.states[0])
    assert is_feasible
    assert objective <= target + 1e-9
    assert (result.violations[0], result.energies[0]) == (0, pytest.approx(objective))
    return result


@pytest.mark.parametrize("name", SMALL)
def test_the_optimum_of_a_small_model_is_found(name):
    build, states = SMALL[name]
    model = build()
    reaches(model, min(v for ok, v in (judged(model, state) for state in states()) if ok))


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_permutation_matrix_is_optimized(is_declared):
    model, costs = optimization.Model(), np.random.default_rng(1).integers(1, 99, (9, 9))
    sums = [(0, "==", 1), (1, "==", 1)]
    x = model.binary((9, 9), axes_sums_subject_to=sums[:is_declared])
    for axis in range(2 - is_declared):
        model.add_constraint((x.sum(axis=axis) == 1).all())
    model.minimize((x * costs).sum())
    reaches(model, costs[linear_sum_assignment(costs)].sum(), threads=2)


def test_wide_integers_reach_a_far_optimum():
    reaches(written_models.wide_least_squares(4), 0)


def test_without_an_objective_the_first_feasible_state_ends_it():
    model = written_models.queens(8)
    assert judged(model, search(model, seconds=1e6, seed=0).states[0])[0]


@pytest.mark.parametrize("name", ["job_shop_by_starts", "project", "satellites"])
def test_every_state_is_scored_as_the_model_scores_it(name):
    model = getattr(written_models, name)(4)
    result = search(model, seconds=0.3, seed=0, threads=2)  # What holds, holds after any time.
    scores = list(zip(result.violations, result.energies, strict=True))
    assert scores and scores == sorted(scores)
    for state, (violation, energy) in zip(result.states, scores, strict=True):
        assert judged(model, state) == (violation == 0, pytest.approx(energy))


@pytest.mark.parametrize("worker", [workers.GraphReheating, workers.Tightening])
def test_a_worker_improves_a_start_by_itself(worker, monkeypatch):
    monkeypatch.setattr("dimod_qudit.nonlinear.search.WORKERS", [worker])
    model = generators.bin_packing([5, 5, 4, 6, 3, 7, 2, 8], 10)
    result = reaches(model, 4, starts=[[np.eye(8)]])
    assert result.workers[worker.name]["improvements"]


@pytest.mark.parametrize("seed", range(6))
def test_the_library_decides_where_rounding_does(seed):
    rng, model = np.random.default_rng(seed), optimization.Model()
    weights, x = rng.integers(1, 9, 7) / 10, model.binary(7)
    load = (x * weights).sum()
    model.add_constraint(load == 1.2 if seed % 2 else load <= 1.2)
    model.minimize(-(x * (weights + rng.random(7) / 100)).sum())
    result = search(
        model, seconds=0.1, seed=0, starts=[[bits] for bits in rng.random((40, 7)) < 0.4]
    )
    assert result.states
    for state, violation in zip(result.states, result.violations, strict=True):
        assert judged(model, state)[0] == (violation == 0)


def test_a_linear_program_is_solved_within_declared_sums():
    model = optimization.Model()
    x = model.integer(3, 0, 4, sum_subject_to=[("==", 6)])
    program = m.linprog(
        c=model.constant([-3, -1, -2]), A_ub=model.constant([[1, 1, 1]]), b_ub=model.constant([5]),
        lb=model.constant([0, 0, 0]), ub=x,
    )  # fmt: skip
    model.minimize(program.fun + x[0] * 0.5)
    model.add_constraint(program.success)
    result = search(model, seconds=30, seed=0, target=-12)
    assert (model.states.size(), model.is_locked()) == (0, False)
    assert judged(model, result.states[0]) == (True, -12)
    assert not result.notes


def test_with_nothing_feasible_the_nearest_miss_comes_first(monkeypatch):
    def stop_at_the_nearest(pool):
        if pool.best.violation <= 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(SolutionPool, "notify", stop_at_the_nearest)
    model = optimization.Model()
    x = model.integer((), 0, 5)
    model.add_constraint(x * x >= 27)
    model.minimize(x)
    result = search(model, seconds=30, seed=0)
    assert (result.states[0], result.violations[0]) == ([5], 2)


def test_a_start_that_meets_the_target_comes_back():
    model, start = generators.traveling_salesperson(A), [[5, 3, 1, 0, 2, 4]]
    result = reaches(model, judged(model, start)[1], starts=[start])
    assert np.array_equal(result.states, [start])


def test_a_model_in_which_nothing_can_move_has_its_one_state():
    model = optimization.Model()
    assert search(model, seconds=1e6).states == [[]]
    model.minimize(model.integer((), 3, 3) * 2)
    assert search(model, seconds=1e6).energies == [6]


def test_an_interrupt_keeps_the_states():
    def interrupt(driver):
        if driver.news:
            raise KeyboardInterrupt

    model = generators.traveling_salesperson(A)
    result = search(model, seconds=1e6, watch=interrupt)
    assert judged(model, result.states[0]) == (True, result.energies[0])


def test_an_input_is_refused():
    model = optimization.Model()
    model.minimize(model.binary() + model.input())
    with pytest.raises(ValueError, match="Input"):
        search(model, seconds=1)


@pytest.mark.parametrize(
    "build",
    [
        lambda model: model.binary(10**8).sum(),
        lambda model: model.set(10**9).sum(),
        lambda model: model.disjoint_lists_symbol(10**6, 100)[0].sum(),
        lambda model: (model.binary((10**4, 1)) @ model.binary((1, 10**4))).sum(),
    ],
)
def test_a_model_past_the_limit_is_refused(build):
    model = optimization.Model()
    model.minimize(build(model))
    with pytest.raises(SizeLimitError, match=f"too large.*{MAX_SIZE:,}"):
        search(model, seconds=1)


def test_huge_costs_on_missing_arcs_hide_no_short_tour():
    angles = np.random.default_rng(0).permutation(40) * 2 * np.pi / 40
    distances = abs(np.exp(1j * angles)[:, None] - np.exp(1j * angles))
    is_missing = (np.random.default_rng(1).random((40, 40)) < 0.3) & (distances > 0.2)
    model = generators.traveling_salesperson(np.where(is_missing, 1e16, distances))
    reaches(model, 2 * np.pi)  # the way round the circle


def test_a_huge_cost_leaves_no_trace_in_an_assignments_running_sum():
    flows, distances = np.random.default_rng(0).random((2, 14, 14))
    distances[0, 1] = distances[5, 3] = 1e15
    flows *= np.random.default_rng(1).random((14, 14)) < 0.4
    model = generators.quadratic_assignment(distances, flows)
    evaluator = Evaluator(NonlinearProblem(Checker(model), Portfolio([]), Clock()))
    for seed in range(60):
        order = (rng := np.random.default_rng(seed)).permutation(14)
        evaluator.load(evaluator.lowered.decisions.point([order], rng))
        assert evaluator.score()[1] == pytest.approx(judged(model, [order])[1], rel=1e-11)
