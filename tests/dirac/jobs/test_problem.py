import itertools
import math

import dimod
import numpy as np
import pytest

import dimod_qudit as dq

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


@pytest.mark.parametrize("seed", range(3))
def test_a_polynomial_of_integers_reaches_the_brute_force_optimum(sampler, seed, tmp_path):
    rng = np.random.default_rng(seed)
    bounds = {"a": (-2, 2), "b": (1, 3), "c": (0, 1), "fixed": (2, 2), "idle": (4, 9)}
    terms = {
        tuple(rng.choice(list(bounds)[:4], size).tolist()): rng.normal()
        for size in [0, 1, 2, 2, 3, 4, 5]
    }

    def energy(x):
        return sum(bias * math.prod(int(x[v]) for v in term) for term, bias in terms.items())

    points = itertools.product(*(range(low, high + 1) for low, high in bounds.values()))
    best = min(energy(dict(zip(bounds, point, strict=True))) for point in points)
    sampler.submit(terms, bounds=bounds, num_reads=20).save(tmp_path / "job")
    saved = sampler.load_job(tmp_path / "job").result()
    for found in saved, sampler.sample_poly(terms, bounds=bounds, num_reads=20):
        assert found.first.energy == pytest.approx(best)
        for row in found.data():
            assert row.energy == pytest.approx(energy(row.sample))
            assert all(low <= row.sample[v] <= high for v, (low, high) in bounds.items())


def test_one_pair_of_bounds_serves_all(sampler):
    found = sampler.sample_poly({("x", "x", "y"): 1}, bounds=(-3, 2), num_reads=9)
    assert found.first.sample == {"x": -3, "y": -3}


@pytest.mark.parametrize(
    ("terms", "bounds", "error", "message"),
    [
        ({("x",): 1}, None, TypeError, "'x' needs its least and greatest"),
        ({("x", "y"): 1}, {"x": (0, 1)}, TypeError, "'y' needs"),
        ({("x",): 1}, (0, 1.5), TypeError, "upper bound of 'x'"),
        ({("x",): 1}, (2, 1), ValueError, "upper bound of 'x'"),
        ({("x",) * 17: 1}, (0, 2), dq.SizeLimitError, "degree 17"),
        ({(i,): 1 for i in range(30)}, (0, 10**12), dq.SizeLimitError, "costliest are variable"),
        (
            {(i,) * 5: 1 for i in range(950)},
            (0, 2),
            dq.SizeLimitError,
            "949, 135, 39, 19 variables",
        ),
    ],
)
def test_a_bad_polynomial_is_refused_unpaid(sampler, emulator, terms, bounds, error, message):
    with pytest.raises(error, match=message):
        sampler.sample_poly(terms, **({} if bounds is None else {"bounds": bounds}))
    assert not emulator.jobs


def test_a_linear_model_is_sent_and_checked_as_one_of_degree_two(connect):
    with dq.testing.Dirac3Emulator(free_tier=True) as emulator:
        assert connect(emulator).sample(dimod.BQM({"a": -1}, {}, 0, "BINARY")).first.energy == -1
        assert emulator.jobs[0].polynomial.indices.tolist() == [[0, 1]]
        with pytest.raises(dq.SizeLimitError, match="takes 100"):
            connect(emulator).sample(dimod.BQM(dict.fromkeys(range(101), 1), {}, 0, "BINARY"))
