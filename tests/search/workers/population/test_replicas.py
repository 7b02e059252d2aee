import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.search.engine.limits import KernelLimits
from dimod_qudit.search.workers.bits.graph import WeightedGraph
from dimod_qudit.search.workers.population import kernel
from dimod_qudit.search.workers.population.replicas import (
    Population,
    Replicas,
    contracted,
    crossover,
)
from tests.search.bit_models import bqms, energies, objective_of, strip


def budget(sweeps, halt=False):
    clock = np.zeros(1), np.array([halt])
    return KernelLimits(False, sweeps, 1, 1.0, 0.0, False, np.inf, False, -np.inf, *clock)


def change_of(graph, flips):
    owners = np.repeat(np.arange(len(flips)), np.diff(graph.starts))
    return graph.linear @ flips + graph.weights @ (flips[owners] & flips[graph.neighbours]) / 2


def test_every_lane_samples_the_boltzmann_distribution():
    rng = np.random.default_rng(0)
    bqm = dimod.BQM(np.triu(rng.uniform(0.7, 1, (5, 5)) * rng.choice([-1, 1], (5, 5))), "BINARY")
    sweep = kernel.plan_sweep(WeightedGraph.of(objective_of(bqm)), rng, warms_hubs=False)
    bits, counts = np.zeros(5, np.uint16), np.zeros((16, 32))
    for seed in rng.integers(2**63, size=3000):
        kernel.anneal(sweep, bits, np.array([0.3]), seed, budget(100))
        counts[np.arange(16), 2 ** np.arange(5)[::-1] @ (bits[:, None] >> np.arange(16) & 1)] += (
            1 / 3000
        )
    weights = np.exp(-energies(bqm, list(np.ndindex((2,) * 5))) / 0.3)
    assert abs(counts - weights / weights.sum()).max() < 0.04


@settings(max_examples=60)
@given(bqms(), st.integers(1, 3))
def test_replicas_have_true_energies_and_crossover_loses_nothing(bqm, stages):
    graph, rng = WeightedGraph.of(objective_of(bqm)), np.random.default_rng(0)
    values = dimod.ExactSolver().sample(bqm).record.energy
    close = {"abs": 1e-12 * abs(values).max()}
    population = Replicas(graph, budget(1), rng).anneal(budget(60), rng, stages=stages)
    assert population.energies == pytest.approx(energies(bqm, population.points), **close)
    energy, point = crossover(graph, population, budget(20), rng)
    assert energy <= population.energies.min()
    assert energies(bqm, point)[0] == pytest.approx(energy, **close)
    assert energy == pytest.approx(values.min(), **close)


@given(bqms(14), st.integers(1, 4))
def test_a_contraction_holds_its_parents_and_prices_every_flip(bqm, count):
    rng = np.random.default_rng(count)
    base, *others = rng.random((1 + count, len(bqm))) < 0.3
    coarse, cluster_of, used = contracted(
        WeightedGraph.of(objective_of(bqm)), base, np.array(others)
    )
    for other in others[:used]:
        assert len(set(zip(cluster_of, other ^ base, strict=True))) == len(coarse.linear)
    size = sum(map(abs, [*bqm.linear.values(), *bqm.quadratic.values()]))
    for flips in rng.random((5, len(coarse.linear))) < 0.5:
        before, after = energies(bqm, [base, base ^ flips[cluster_of]])
        assert change_of(coarse, flips) == pytest.approx(after - before, abs=1e-12 * size)


def test_crossover_joins_the_good_parts_of_its_parents():
    bqm, optimum = strip(150)
    bqm.change_vartype("BINARY")
    graph, rng = WeightedGraph.of(objective_of(bqm)), np.random.default_rng(0)
    population = Replicas(graph, budget(1), rng).anneal(budget(100), rng)
    before = population.energies[0] + bqm.offset - optimum
    after = energies(bqm, crossover(graph, population, budget(50), rng)[1])[0] - optimum
    assert -1e-9 < after < before / 4


def test_a_halted_anneal_still_descends():
    bqm = strip(50)[0].change_vartype("BINARY")
    graph, rng = WeightedGraph.of(objective_of(bqm)), np.random.default_rng(0)
    found = Replicas(graph, budget(1), rng).anneal(budget(10**12, halt=True), rng, stages=3)
    assert energies(bqm, found.points).max() < -len(bqm) / 2


def test_a_new_member_comes_after_its_equals():
    joined = Population(np.array([0.0, 1.0]), np.array([[False], [False]])).joined(0.0, [True])
    assert joined.points.ravel().tolist() == [False, True, False]
