import copy
import itertools
import re
import unittest
import warnings
from dataclasses import replace

import dimod
import dimod.testing
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.convert.digits.device import DIRAC3, DIRAC3_FREE_TIER
from dimod_qudit.dirac import Dirac3Sampler
from dimod_qudit.exceptions import InfeasibleError, PrecisionWarning, SizeLimitError
from dimod_qudit.generators import quadratic_knapsack
from dimod_qudit.model import DQIM
from dimod_qudit.testing import Dirac3Emulator

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


def uploads(emulator):
    return sum(request.step == "upload" for request in emulator.requests)


def bowl(count, upper, centre):
    """The sum of (x - centre)**2 without its constant."""
    return DQIM.from_arrays(np.full(count, -2.0 * centre), np.eye(count), 0, 0, upper)


def test_dimods_own_sampler_suite(sampler):
    @dimod.testing.load_sampler_bqm_tests(sampler)
    class Suite(unittest.TestCase):
        pass

    dimod.testing.assert_sampler_api(sampler)
    suite = unittest.defaultTestLoader.loadTestsFromTestCase(Suite)
    assert suite.countTestCases() >= 32
    suite.debug()


@settings(max_examples=25)
@given(
    st.dictionaries(st.frozensets(st.sampled_from("abcde")), st.integers(-9, 9), max_size=6),
    st.sampled_from(["BINARY", "SPIN"]),
)
def test_polynomials_reach_the_optimum_that_dimod_finds(sampler, emulator, terms, vartype):
    poly = dimod.BinaryPolynomial(terms, vartype)
    before = len(emulator.jobs)
    sampleset = sampler.sample_poly(poly, num_reads=20)
    assert sampleset.vartype.name == vartype
    assert set(sampleset.variables) == poly.variables
    np.testing.assert_allclose(sampleset.record.energy, poly.energies(sampleset))
    if poly.variables:
        assert sampleset.first.energy == dimod.ExactPolySolver().sample_poly(poly).first.energy
    assert len(emulator.jobs) - before == any(term and bias for term, bias in terms.items())


def test_it_is_a_child_for_dimods_composites(sampler, bqm):
    assert isinstance(sampler, dimod.PolySampler)
    assert (
        dimod.PolyScaleComposite(sampler).sample_hubo({"abc": -1}, num_reads=9).first.energy == -1
    )
    assert dimod.TruncateComposite(sampler, 1).sample(bqm, num_reads=9).first.energy == 2


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_integer_models_reach_the_brute_force_optimum(sampler, seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(-5, 5, 3)
    upper = lower + rng.integers(0, 4, 3)
    linear, matrix = rng.integers(-5, 6, 3), rng.integers(-2, 3, (3, 3))
    dqim = DQIM.from_arrays(linear, matrix, 7, lower, upper, ["x", ("y", 1), 0])
    points = np.array(list(itertools.product(*map(range, lower, upper + 1))))
    sampleset = sampler.sample_dqim(dqim, num_reads=20)
    assert sampleset.first.energy == min(x @ matrix @ x + linear @ x + 7 for x in points)
    np.testing.assert_allclose(sampleset.record.energy, dqim.energies(sampleset))


def test_a_cqm_comes_back_in_its_own_terms_and_unchanged(sampler):
    x, y = dimod.Integer("x", lower_bound=-1, upper_bound=3), dimod.Integer("y", upper_bound=4)
    cqm = dimod.CQM()
    cqm.set_objective(-2 * x - 3 * y + dimod.Spin("s"))
    cqm.add_constraint(x + 2 * y <= 5, label="room")
    original = copy.deepcopy(cqm)
    sampleset = sampler.sample_cqm(cqm, num_reads=50, lagrange_multiplier=4)
    best = sampleset.filter(lambda row: row.is_feasible).first
    assert (best.sample, best.energy) == ({"x": 3, "y": 1, "s": -1}, -10)
    assert sampleset.info["constraint_labels"] == ["room"]
    assert sampleset.info["emulated"] is True
    assert cqm.is_equal(original)


def test_reads_are_split_into_jobs_that_share_one_upload(sampler, emulator, bqm):
    sampleset = sampler.sample(bqm, num_reads=np.int64(250))
    assert [job.config["num_samples"] for job in emulator.jobs] == [100, 100, 50]
    assert uploads(emulator) == 1
    assert sampleset.record.num_occurrences.sum() == 250
    assert sampleset.info["job_ids"] == [job.job_id for job in emulator.jobs]
    seconds = sum(job.outcome["device_usage_s"] for job in emulator.jobs)
    assert sampleset.info["device_seconds"] == pytest.approx(seconds)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_coefficients_reach_the_device_within_float32(sampler, emulator, bqm, scale):
    bqm.scale(scale)
    assert sampler.sample(bqm, num_reads=9).first.energy == pytest.approx(2 * scale, abs=0)
    assert 0.5 <= np.abs(emulator.jobs[0].polynomial.values).max() < 1


def test_constant_models_cost_no_job(sampler, emulator):
    fixed = DQIM.from_arrays([2], [[1]], 1, 3, 3)
    for model, energy in [
        (dimod.BQM({"a": 0}, {}, 4, "SPIN"), 4),
        (dimod.BinaryPolynomial({(): 5}, "BINARY"), 5),
        (fixed, 16),
        (dimod.CQM(), 0),
        ({(): 2, ("x",): 0, ("y",): 0}, 2),
        ({("x", "x"): 3}, 3),
    ]:
        sampleset = sampler.submit(model, num_reads=7).result()
        assert (sampleset.first.energy, sampleset.first.num_occurrences) == (energy, 7)
        assert sampleset.info["job_ids"] == []
    assert uploads(emulator) == 0


def test_unused_variables_take_no_levels(sampler, emulator, bqm):
    bqm.add_linear_from((i, 0) for i in range(600))
    dqim, cqm = bowl(1, 9, 4), dimod.CQM()
    cqm.set_objective(-dimod.Integer("x", upper_bound=9))
    for i in range(1, 600):
        dqim.add_variable(i, 2, 900)
        cqm.add_variable("INTEGER", i, lower_bound=2, upper_bound=900)
    for model in (bqm, dqim, cqm):
        assert set(sampler.submit(model).result().variables) == set(model.variables)
    assert [job.config["num_levels"] for job in emulator.jobs] == [[2, 2], [10], [10]]
    assert dqim.upper_bound(1) == cqm.upper_bound(1) == 900


def test_wide_variables_are_planned_unless_asked_not_to(sampler, emulator):
    for plan in (True, False):
        assert sampler.sample_dqim(bowl(1, 20, 19), plan=plan, num_reads=20).first.sample == {0: 19}
    planned, whole = (job.config["num_levels"] for job in emulator.jobs)
    assert max(planned) <= 16
    assert whole == [21]


def test_planning_follows_the_accounts_tier(connect, sampler):
    assert sampler.device == DIRAC3
    with Dirac3Emulator(free_tier=True) as free:
        assert connect(free).device == DIRAC3_FREE_TIER
        connect(free).sample_dqim(bowl(40, 15, 3)).resolve()
        assert sum(free.jobs[0].config["num_levels"]) <= 500
        with pytest.raises(SizeLimitError, match=r"640 levels.*free tier.*500.*plan=True"):
            connect(free).sample_dqim(bowl(40, 15, 3), plan=False)
        with pytest.raises(SizeLimitError, match=r"101 variables.*takes 100"):
            connect(free).sample_ising({}, {(i, i + 1): 1 for i in range(100)})
        assert uploads(free) == 1


@pytest.mark.parametrize("device", [DIRAC3, DIRAC3_FREE_TIER], ids=["paid", "free"])
@pytest.mark.filterwarnings("ignore:none of the device")
def test_all_sixteen_knapsack_sizes_are_accepted(connect, device):
    with Dirac3Emulator(seed=0, free_tier=device is DIRAC3_FREE_TIER) as emulator:
        sampler = connect(emulator)
        for size in itertools.product((5, 10, 15, 20), repeat=2):
            cqm = quadratic_knapsack(*size, seed=0)
            best = sampler.sample_cqm(cqm).first
            assert best.energy == cqm.objective.energy(best.sample)
            assert best.is_feasible == cqm.check_feasible(best.sample)
    levels = [job.config["num_levels"] for job in emulator.jobs]
    assert len(levels) == 16
    assert max(map(sum, levels)) <= device.total_levels
    assert max(map(max, levels)) <= device.levels_per_variable


def test_a_feasible_point_may_set_an_unused_variable(sampler):
    cqm = dimod.CQM()
    cqm.set_objective(-dimod.Integer("x", upper_bound=3) + 0 * dimod.Integer("y", upper_bound=3))
    assert sampler.sample_cqm(cqm, feasible_point={"x": 0, "y": 2}).first.energy == -3


def test_devices_by_name_and_by_record(connect, emulator):
    connect(emulator, device="dirac-3s").sample_dqim(bowl(1, 9, 4))
    narrow = connect(emulator, device=replace(DIRAC3, levels_per_variable=4, resolution=50))
    narrow.sample_dqim(bowl(1, 9, 4))
    first, second = emulator.jobs
    assert list(first.submission["device_config"]) == ["dirac-3s"]
    assert max(second.config["num_levels"]) <= 4
    assert narrow.properties["resolution"] == 50
    with pytest.raises(ValueError, match="'dirac-3', 'dirac-3s' or a Device"):
        connect(emulator, device="dirac-1")


def test_the_range_warning_points_to_the_remedies_and_the_caller(sampler, emulator):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sampler.sample(dimod.BQM({0: 200, 1: 1}, {}, 1e9, "BINARY"))
    remedies = r"201:1.*AdaptivePenaltyComposite.*--adaptive.*PolishComposite.*--polish"
    with pytest.warns(PrecisionWarning, match=remedies) as caught:
        sampler.sample(dimod.BQM({0: 201, 1: 1}, {}, 0, "BINARY"))
    assert caught[0].filename == __file__
    assert len(emulator.jobs) == 2


def test_every_job_parameter_arrives(sampler, emulator, bqm):
    tuning = {
        "relaxation_schedule": 2,
        "mean_photon_number": 0.001,
        "quantum_fluctuation_coefficient": 7,
    }
    name = "../jobs?x=1\r\nX-Evil: é"
    sampler.sample(bqm, num_reads=3, job_name=name, job_tags=("a b", "#"), **tuning)
    (job,) = emulator.jobs
    assert job.config == {"num_samples": 3, "num_levels": [2, 2], **tuning}
    assert (job.submission["job_name"], job.submission["job_tags"]) == (name, ["a b", "#"])
    assert {*tuning, "num_reads", "job_name", "job_tags", "plan"} <= sampler.parameters.keys()
    assert set().union(*sampler.parameters.values()) <= sampler.properties.keys()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("num_reads", 0),
        ("num_reads", 2.5),
        ("relaxation_schedule", 5),
        ("relaxation_schedule", True),
        ("mean_photon_number", 0.01),
        ("mean_photon_number", float("nan")),
        ("quantum_fluctuation_coefficient", 101),
        ("job_name", 3),
        ("job_tags", "one"),
        ("num_samples", 10),
        ("sum_constraint", 1),
    ],
)
def test_bad_parameters_are_named_before_any_request(sampler, emulator, bqm, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        sampler.sample(bqm, **{name: value})
    assert emulator.requests == []


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (dimod.BQM({"a": float("nan")}, {}, 0, "SPIN"), ValueError, "'a'.*finite"),
        (dimod.BQM({}, {"ab": 1e308}, 0, "SPIN"), ValueError, "overflow"),
        (dimod.BQM(dict.fromkeys(range(475), 1), {}, 0, "SPIN"), SizeLimitError, "950 levels"),
        (dimod.BinaryPolynomial({range(17): 1}, "SPIN"), SizeLimitError, "degree 17"),
        ({tuple("abcdef"): 1}, SizeLimitError, "degree 6"),
        ({(i, i, i, i, i): 1 for i in range(20)}, SizeLimitError, "degree 5.*takes 19"),
        ({("x",): float("inf")}, ValueError, "'x'.*finite"),
        ({"xy": 1}, TypeError, "tuple"),
        (dimod.Integer("i") + 0, ValueError, "'i' is INTEGER"),
        (dimod.Real("x", upper_bound=0.5) + dimod.Real("y"), ValueError, "'x' below"),
        (dimod.Real("x", lower_bound=2) + dimod.Real("y"), InfeasibleError, "cannot sum"),
        ([1, 2], TypeError, "not a list"),
    ],
)
def test_bad_models_are_refused_before_upload(sampler, emulator, model, error, message):
    with pytest.raises(error, match=message):
        sampler.submit(model)
    assert uploads(emulator) == 0


def test_continuous_terms_reach_the_analytic_optimum(sampler, emulator):
    sampleset = sampler.sample_continuous({("x", "x"): 1, ("y", "y"): 3, (): 5}, 8, num_reads=4)
    assert sampleset.vartype is dimod.REAL
    assert sampleset.first.sample == pytest.approx({"x": 6, "y": 2}, abs=8 / 200)
    x, y = (sampleset.first.sample[v] for v in "xy")
    assert sampleset.first.energy == pytest.approx(x * x + 3 * y * y + 5, rel=1e-14)
    assert emulator.jobs[0].config["sum_constraint"] == 8


def test_continuous_bounds_are_shifted_and_an_idle_variable_takes_up_the_sum(sampler, emulator):
    fixed = dimod.Real("fixed", lower_bound=3, upper_bound=3)
    qm = dimod.Real("x", lower_bound=-1) + fixed + 0 * dimod.Real("idle")
    best = sampler.sample_continuous(qm, 10, num_reads=3).first
    assert best.sample == pytest.approx({"x": -1, "fixed": 3, "idle": 8}, abs=0.01)
    assert best.energy == pytest.approx(qm.energy(best.sample))
    assert emulator.jobs[0].polynomial.num_variables == 2


def test_credentials_come_from_the_environment(emulator, bqm, monkeypatch):
    monkeypatch.setenv("QCI_API_URL", emulator.url)
    monkeypatch.setenv("QCI_TOKEN", emulator.api_token + "\n")
    assert Dirac3Sampler().sample(bqm, num_reads=9).first.energy == 2


@pytest.mark.parametrize("size", [3, 2000])
def test_advice_on_a_polynomial_names_no_composite_that_refuses_it(emulator, size):
    terms = {(v, v + 1): 1 for v in range(size)} | {(0,): -3000}
    sampler = dq.Dirac3Sampler(emulator.url, emulator.api_token)
    with warnings.catch_warnings(), pytest.raises((dq.PrecisionWarning, ValueError)) as caught:
        warnings.simplefilter("error")
        sampler.sample_poly(terms, bounds=(0, 1))
    named = re.findall(r"\w+Composite", str(caught.value))
    assert all(hasattr(getattr(dq, name), "sample_poly") for name in named)
