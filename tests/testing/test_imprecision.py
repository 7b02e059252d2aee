import itertools
import math

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.testing import Dirac3Emulator
from dimod_qudit.testing.device import NoisyDevice
from dimod_qudit.testing.imprecision import Bins

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def connect(emulator):
    return dq.Dirac3Sampler(emulator.url, emulator.api_token)


def share(sampleset, variable, value):
    record = sampleset.record
    is_it = record.sample[:, sampleset.variables.index(variable)] == value
    return record.num_occurrences @ is_it / record.num_occurrences.sum()


@settings(max_examples=30)
@given(st.lists(st.integers(2, 4), min_size=1, max_size=3), st.integers(0, 99), st.booleans())
def test_the_bins_hold_the_same_energies(levels, seed, merged):
    rng, size = np.random.default_rng(seed), len(levels)
    terms = [(rng.integers(1, size + 1, rng.integers(1, 3)), rng.normal()) for _ in range(5)]
    polynomial = Polynomial.from_terms(terms, size).simplified()
    bins, values = Bins.of(polynomial, np.array(levels)), polynomial.values
    if merged:
        bins, values = bins.merged(values)
    for x in map(np.array, itertools.product(*map(range, levels))):
        lit = (bins.starts[:-1] + x - 1)[x > 0]
        counts = np.isin(bins.first, lit) & np.isin(bins.second, lit)
        expected = sum(bias * x[factors - 1].prod() for factors, bias in terms)
        assert (values[bins.term] * bins.factor) @ counts == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("time_bins", [False, True])
def test_without_imprecision_the_device_finds_the_optimum(seed, time_bins):
    rng = np.random.default_rng(seed)
    dqim = dq.DQIM.from_arrays(9 * rng.normal(size=6), rng.normal(size=(6, 6)), 3, -2, [1, 3] * 3)
    found = NoisyDevice(1e-9, time_bins, resolution=None).sample_dqim(dqim, 20, seed)
    assert found.first.energy == pytest.approx(
        dq.ExactIntegerSolver().sample_dqim(dqim).first.energy
    )


@pytest.mark.parametrize("extra", [{}, {("big", "c", "d"): 100}], ids=["quadratic", "cubic"])
def test_noise_is_gaussian_and_fresh_on_every_read(extra):
    """A bias of one standard deviation has the wrong sign on 16% of the reads."""
    terms = {("big",): 100, ("small",): -5, **extra}
    with Dirac3Emulator(seed=0, noise=0.05) as emulator:
        reads = 100 if extra else 1000
        found = connect(emulator).sample_poly(
            dimod.BinaryPolynomial(terms, "BINARY"), num_reads=reads
        )
        found.resolve()
    expected = math.erfc(0.5**0.5) / 2
    assert share(found, "small", 0) == pytest.approx(expected, abs=1.1 / reads**0.5)


def test_noise_reaches_the_continuous_mode():
    terms = {("x",): 1, ("y",): 1.01}
    with Dirac3Emulator(seed=0, noise=0.1) as emulator:
        found = connect(emulator).submit(terms, num_reads=12).result()
    assert 0 < share(found, "x", 1) < 1


@pytest.mark.parametrize(("time_bins", "is_lost"), [(False, False), (True, True)])
def test_a_product_of_wide_integers_spends_the_precision_of_the_bins(time_bins, is_lost):
    """Beside 15 * 15, a bias of 1/2 rounds to nothing."""
    dqim = dq.DQIM.from_arrays([0, 0, -0.5], [[0, 1, 0], [0] * 3, [0] * 3], 0, 0, [15, 15, 1])
    with Dirac3Emulator(seed=0, time_bins=time_bins) as emulator:
        found = connect(emulator).submit(dqim, num_reads=40).result()
    assert (share(found, 2, 1) < 0.8) == is_lost


def test_bits_are_the_same_under_both_models():
    couplings = np.tril(np.random.default_rng(0).normal(size=(30, 30)), -1)
    dqim = dq.DQIM.from_arrays(np.ones(30), couplings, 0, 0, 1)
    plain, binned = (NoisyDevice(0.1, bins).sample_dqim(dqim, 9, seed=1) for bins in (False, True))
    assert plain == binned and len(plain.aggregate()) > 1


def test_what_cannot_be_modelled_is_refused():
    with pytest.raises(dq.SizeLimitError, match="950 levels"):
        NoisyDevice().sample_dqim(dq.DQIM.from_arrays([1], [[0]], 0, 0, 949))
    with Dirac3Emulator(time_bins=True) as emulator, pytest.raises(dq.Dirac3Error, match="bins"):
        connect(emulator).sample_poly({("x",) * 3: 1}, bounds=(0, 2))
    for name, value in {"noise": 200, "time_bins": "yes", "seconds_per_read": 0}.items():
        with pytest.raises((TypeError, ValueError), match=name):
            Dirac3Emulator(**{name: value})


def test_billing_by_the_read_rehearses_an_allocation():
    bqm = dimod.BQM({"a": 1}, {}, 0, "BINARY")
    with Dirac3Emulator(seconds_per_read=0.93, allocation=95) as emulator:
        sampler = connect(emulator)
        bills = [sampler.sample(bqm, num_reads=n).info["device_seconds"] for n in (100, 1, 1)]
        with pytest.raises(dq.dirac.AllocationError):
            sampler.sample(bqm)
    assert bills == [93, 1, 1]
