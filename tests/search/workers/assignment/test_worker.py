"""Swaps and tours against brute force, with dimod as the judge of every point."""

import itertools
import math

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.search.workers.assignment.worker import Swaps
from tests.search import penalty_models as models
from tests.search.workers.turns import applying, best_of, proven, searching


def brute_force(cqm, height, width):
    """The least energy over all ways to give each item its own place."""
    orders = np.array(list(itertools.permutations(range(width), height)))
    points = np.array([orders[:, i] == j for i, j in cqm.variables], np.int8).T
    samples, is_feasible = (points, cqm.variables), np.ones(len(points), bool)
    for row in cqm.constraints.values():
        excess = row.lhs.energies(samples) - row.rhs
        is_feasible &= {"<=": excess, ">=": -excess, "==": abs(excess)}[row.sense.value] < 1e-9
    return cqm.objective.energies(samples)[is_feasible].min()


def random_assignment(rng, height, width, **options):
    flows, lengths = rng.integers(0, 9, (height, height)), rng.integers(0, 9, (width, width))
    return models.assignment(flows, lengths, models.lines(height, width, down="<=", **options))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", [(7, 7), (4, 8)])
@pytest.mark.parametrize("without", [[], [(0, 0), (1, 2), (3, 2), (3, 3)]])
def test_swaps_find_the_best_assignment_however_it_is_written(seed, shape, without):
    rng = np.random.default_rng(seed)
    cqm = random_assignment(rng, *shape, without=without)
    assert best_of(models.disguised(cqm, rng), "swaps", 2) == brute_force(cqm, *shape)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_swaps_keep_rows_that_cut_the_best_assignment_off(seed, is_quadratic):
    rng = np.random.default_rng(seed)
    cqm = random_assignment(rng, 7, 7)
    free = brute_force(cqm, 7, 7)
    for _ in range(2):
        cqm.add_constraint([(v, rng.integers(20)) for v in cqm.variables], "<=", 56)
    if is_quadratic:
        neighbours = [((0, j), (1, j + 1), 1) for j in range(6)]
        cqm.add_constraint(neighbours, ">=", 1)
    assert best_of(cqm, "swaps", 4) == brute_force(cqm, 7, 7) > free


@pytest.mark.parametrize("kind", [dimod.Integer, dimod.Real])
def test_swaps_move_other_variables_too(kind):
    rng, cqm = np.random.default_rng(0), models.model({}, {}, models.lines(8, 8))
    longest = kind("longest", upper_bound=1000)
    cqm.set_objective(longest)
    for _ in range(3):
        loads = [(cell, rng.integers(40)) for cell in np.ndindex(8, 8)]
        cqm.add_constraint([*loads, ("longest", -1)], "<=", 0)
    assert best_of(cqm, "swaps", 6) == pytest.approx(proven(cqm))


def test_swaps_pay_for_soft_rows():
    rng = np.random.default_rng(0)
    cqm = models.model(dict(np.ndenumerate(rng.integers(30, size=(8, 8)))), {}, models.lines(8, 8))
    for penalty in "linear", "quadratic":
        terms = [(v, rng.integers(20)) for v in cqm.variables]
        cqm.add_constraint(terms, "<=", 25, weight=0.5, penalty=penalty)
    assert best_of(cqm, "swaps", 4) == pytest.approx(proven(cqm))


def test_swaps_find_an_optimum_that_was_planted_among_thirty_items():
    # Flows fall as lengths rise, so no pairing of the two beats that of the planted order.
    lengths = models.distances(np.random.default_rng(0), 30)
    flows = np.triu(np.maximum(40 - lengths, 0), 1)
    assert best_of(models.assignment(flows, lengths), "swaps", 12) == (flows * lengths).sum()


@pytest.mark.parametrize("form", ["closed", "open", "fixed start", "one way", "transposed"])
def test_tours_find_the_shortest_of_eight_cities(form):
    rng = np.random.default_rng(0)
    lengths = models.distances(rng, 8)
    lengths += (form == "one way") * rng.integers(60, size=(8, 8)) * (lengths > 0)
    following = np.eye(8, k=1) if form == "open" else np.roll(np.eye(8), 1, axis=1)
    cqm = models.assignment(*[lengths, following][:: -1 if form == "transposed" else 1])
    if form == "fixed start":
        cqm.add_constraint([((3, 0), 1)], "==", 1)
    assert best_of(models.disguised(cqm, rng), "tours", 2) == brute_force(cqm, 8, 8)


def circle(size):
    """Cities on a circle in a random order, and the length of the tour around it."""
    angles = np.random.default_rng(0).uniform(0, 2 * math.pi, size)
    lengths = np.abs(np.exp(1j * angles)[:, None] - np.exp(1j * angles))
    order = np.argsort(angles)
    cqm = models.assignment(lengths, np.roll(np.eye(size), 1, axis=1))
    return cqm, lengths[order, np.roll(order, 1)].sum()


def test_tours_untangle_forty_cities_and_keep_a_row_on_their_order():
    cqm, shortest = circle(40)
    cqm.add_constraint(
        [((5, p), p) for p in range(40)] + [((9, p), -p) for p in range(40)], "<=", 0
    )
    cqm.add_constraint([((7, p), p) for p in range(40)], "<=", 3)
    assert best_of(cqm, "tours", 2) == pytest.approx(shortest)


def test_reads_of_a_fixed_length_use_them_too():
    cqm, shortest = circle(30)
    energies = dq.IntegerAnnealingSampler().sample_cqm(cqm, num_reads=2, seed=0).record.energy
    assert energies == pytest.approx(shortest)


def test_other_assignments_are_no_tours():
    workers = applying(models.quadratic_assignment(np.random.default_rng(0), 8))
    assert "swaps" in workers
    assert "tours" not in workers


@pytest.mark.parametrize(("size", "is_first"), [(14, True), (6, False)])
def test_swaps_claim_time_only_on_large_assignments(size, is_first):
    with searching(models.quadratic_assignment(np.random.default_rng(0), size)) as (
        _,
        scheduler,
        _,
    ):
        assert (
            scheduler.problem.portfolio.claim(Swaps(scheduler.problem), scheduler.pool) > 0.5
        ) == is_first
