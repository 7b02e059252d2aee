import doctest
import itertools
import math

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dimod_qudit import metrics
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model import DiscreteQuadraticIntegerModel

matrices = st.integers(1, 5).flatmap(
    lambda n: arrays(int, (n, n), elements=st.integers(-4, 4), fill=st.nothing())
)


def sampleset(*rows):
    """From rows of energy, feasibility and occurrences."""
    energy, feasible, counts = zip(*rows, strict=True) if rows else ([], [], [])
    samples = np.zeros((len(rows), 1))
    return dimod.SampleSet.from_samples(
        samples, "INTEGER", energy, num_occurrences=counts, is_feasible=feasible
    )


def dqim_of(matrix, linear):
    dqim = DiscreteQuadraticIntegerModel()
    for i, bias in enumerate(linear):
        dqim.add_variable(i, lower_bound=-1, upper_bound=i + 1)
        dqim.add_linear(i, bias)
    for (i, j), bias in np.ndenumerate(matrix):
        dqim.add_quadratic(i, j, bias)
    return dqim


@given(matrices)
def test_measures_of_a_dqim_follow_their_definitions(q):
    n = len(q)
    dqim = dqim_of(q, range(n))
    pairs = [q[i, j] + q[j, i] for i, j in itertools.combinations(range(n), 2)]
    sizes = [abs(b) for b in [*pairs, *q.diagonal(), *range(n)] if b] or [1]
    assert metrics.formulation_metrics(dqim) == {
        "variables": n,
        "levels": sum(i + 3 for i in range(n)),
        "interactions": sum(b != 0 for b in pairs),
        "density": sum(b != 0 for b in pairs) / max(len(pairs), 1),
        "coefficient_range": max(sizes) / min(sizes),
    }
    assert (metrics.coefficient_matrix(dqim).toarray() == (q + q.T) / 2).all()
    regular = np.linalg.matrix_rank(q + q.T) == n
    expected = np.linalg.cond(q + q.T) if regular else math.inf
    assert metrics.condition_number(dqim) == pytest.approx(expected)


@given(matrices)
def test_the_matrix_of_a_qubo_gives_its_energies(q):
    labels = list("zyxwv"[: len(q)])  # unsorted, as dimod sorts labels wherever it can
    bqm = dimod.BQM(q, "BINARY").relabel_variables(dict(enumerate(labels)))
    matrix = metrics.coefficient_matrix(bqm).toarray()
    for x in itertools.product((0, 1), repeat=len(q)):
        assert x @ matrix @ x == bqm.energy(dict(zip(bqm.variables, x, strict=True)))
    assert metrics.formulation_metrics(bqm)["levels"] == 2 * len(q)


@pytest.mark.parametrize("model", [dimod.BQM("SPIN"), DiscreteQuadraticIntegerModel()])
def test_empty_models(model):
    assert list(metrics.formulation_metrics(model).values()) == [0, 0, 0, 0, 1]
    assert metrics.condition_number(model) == 1


def test_a_large_condition_number_is_refused():
    with pytest.raises(SizeLimitError, match="at most 2000 variables"):
        metrics.condition_number(dimod.BQM(100_000, "BINARY"))


@pytest.mark.parametrize(
    ("seconds", "p", "expected"),
    [(81.94, 0.5, 544.37), (77.31, 0.7, 295.71), (79.58, 1, 79.58), (75.84, 0.9, 151.67)],
)
def test_table_3(seconds, p, expected):
    reads = sampleset((0, True, round(10 * p)), (0, False, round(10 - 10 * p)))
    # The paper rounds its seconds to 0.01, and the formula multiplies that by up to 6.7.
    assert metrics.time_to_feasibility(reads, seconds) == pytest.approx(expected, abs=0.04)


@given(st.floats(1e-6, 1), st.floats(0.5, 0.999))
def test_that_many_attempts_reach_the_confidence(p, confidence):
    attempts = metrics.time_to_success(3.0, p, confidence) / 3
    assert 1 - (1 - p) ** attempts == pytest.approx(max(p, confidence))


def test_shares_count_occurrences_and_only_feasible_reads():
    reads = sampleset((-9, False, 4), (-5, True, 1), (-3, True, 3))
    assert metrics.feasible_share(reads) == 0.5
    assert metrics.best_feasible_energy(reads) == -5
    assert [metrics.target_share(reads, t) for t in (-9, -5 - 1e-12, -3)] == [0, 1 / 8, 1 / 2]
    assert metrics.time_to_target(reads, 2, -5) == pytest.approx(2 * math.log(0.01, 7 / 8))
    assert metrics.time_to_target(reads, 2, -9) == math.inf


@pytest.mark.parametrize("reads", [sampleset(), sampleset((1, False, 2))])
def test_nothing_feasible(reads):
    assert metrics.feasible_share(reads) == 0
    assert math.isnan(metrics.best_feasible_energy(reads))
    assert metrics.time_to_feasibility(reads, 0) == math.inf


def test_relative_objective():
    assert metrics.relative_objective(-30, -40) == 30 / 40
    assert metrics.relative_objective(10, -40) == -0.25
    assert metrics.relative_objective(7, 7) == metrics.relative_objective(0, 0) == 1
    assert math.isnan(metrics.relative_objective(1, 0))
    assert math.isnan(metrics.relative_objective(math.nan, 3))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: metrics.time_to_success(-1, 0.5), "seconds"),
        (lambda: metrics.time_to_success(1, 50), "probability"),
        (lambda: metrics.time_to_success(1, 0.5, 1), "confidence"),
        (lambda: metrics.target_share(sampleset(), math.nan), "target"),
        (
            lambda: metrics.feasible_share(dimod.SampleSet.from_samples([1], "SPIN", 0)),
            "sample_cqm",
        ),
        (lambda: metrics.formulation_metrics(dimod.CQM()), "cqm_to_quio"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_examples_run():
    failed, attempted = doctest.testmod(metrics)
    assert attempted and not failed
