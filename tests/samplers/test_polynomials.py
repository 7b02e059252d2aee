"""Every sampler and composite on polynomials, against an oracle in plain Python."""

import math
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.testing.device import NoisyDevice
from tests.polynomials import Case, value

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.PrecisionWarning")

CUBIC = {("x", "x", "y"): 1, ("y",): -2, ("x",): 0.5, (): 3}
BOUNDS = {"x": (-1, 3), "y": (-2, 2)}
# x y² is greatest at (1, 2), where z is 0.
CURVED = {("x", "y", "y"): -1, ("z", "z"): 1, ("z",): 0.5}


@pytest.fixture(scope="module")
def device():
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        yield dq.Dirac3Sampler(emulator.url, emulator.api_token)


def built(name, device):
    """A sampler, its arguments, and those that it needs for REAL variables."""
    annealer, grid = dq.IntegerAnnealingSampler(), {"real_step": 1}
    if name == "scip" and not find_spec("pyscipopt"):
        pytest.skip("needs the scip extra")
    return {
        "hybrid": (dq.LocalHybridSampler(), {"time_limit": 0.1, "seed": 0}, {}),
        "annealer": (annealer, {"seed": 0, "num_sweeps": 200}, {}),
        "exact": (dq.ExactIntegerSolver(), {}, grid),
        "scip": (dq.SCIPSolver(), {}, {}),
        "device": (device, {"num_reads": 20}, {}),
        "encoding": (
            dq.EncodingComposite(annealer),
            {"seed": 0, "num_reads": 100, "num_sweeps": 100},
            grid,
        ),
        "polish": (dq.PolishComposite(device), {"num_reads": 5}, {}),
        "adaptive": (dq.AdaptivePenaltyComposite(annealer), {"seed": 0, "num_sweeps": 100}, grid),
        "decomposition": (
            dq.DecompositionComposite(NoisyDevice()),
            {"seed": 0, "num_reads": 5},
            {},
        ),
    }[name]


NAMES = "hybrid annealer exact scip device encoding polish adaptive decomposition".split()  # noqa: SIM905


@pytest.mark.parametrize("name", NAMES)
def test_bare_terms_get_the_devices_kind_of_result(name, device):
    sampler, given, _ = built(name, device)
    found = sampler.sample_poly(CUBIC, bounds=BOUNDS, label="cubic", **given)
    assert (found.first.sample, found.first.energy) == ({"x": 3, "y": -2}, -9.5)
    assert found.vartype is dimod.INTEGER and "is_feasible" not in found.data_vectors
    assert found.info["problem_label"] == "cubic"

    terms = {"abc": -2, "ab": 1, "cd": 1.5, "d": -1}
    for found, poly in (
        (sampler.sample_hubo(terms, **given), dimod.BinaryPolynomial(terms, "BINARY")),
        (sampler.sample_hising({}, terms, **given), dimod.BinaryPolynomial(terms, "SPIN")),
    ):
        assert found.vartype is poly.vartype
        assert found.record.energy.tolist() == poly.energies(found).tolist()
        assert found.first.energy == dimod.ExactPolySolver().sample_poly(poly).first.energy


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_continuous_terms_keep_their_sum(name, device):
    sampler, given, grid = built(name, device)
    found = sampler.sample_continuous(CURVED, 3, **given, **grid)
    assert found.vartype is dimod.REAL and "is_feasible" not in found.data_vectors
    assert found.record.sample.sum(axis=1) == pytest.approx(3) and found.record.sample.min() >= 0
    assert found.first.energy == pytest.approx(value(CURVED, found.first.sample))
    is_rough = name in ("device", "decomposition", "adaptive", "encoding")
    assert found.first.energy == pytest.approx(
        -4, abs=(0.7 if grid else 0.02) if is_rough else 1e-5
    )
    if grid:
        with pytest.raises(ValueError, match=r"real_step.*LocalHybridSampler"):
            sampler.sample_continuous(CURVED, 3, **given)


@pytest.mark.parametrize("name", NAMES)
def test_a_model_gets_a_cqms_kind_of_result_and_is_not_changed(name, device):
    sampler, given, _ = built(name, device)
    model = dq.PolynomialModel()
    model.add_variables("INTEGER", "xy", lower_bound=-1, upper_bound=2)
    x, y = model.symbols()
    model.set_objective(-(x**3) - y)
    model.add_constraint(x * y <= 1, label="area")
    model.add_constraint(x - y == 0, label="near", weight=0.25, penalty="quadratic")
    before, found = model.to_file().read(), sampler.sample_poly(model, **given)
    best = found.filter(lambda row: row.is_feasible).first
    assert (best.sample, best.energy) == ({"x": 2, "y": 0}, -7)
    assert found.info["constraint_labels"] == ["area", "near"]
    assert best.is_satisfied.tolist() == [True, False]
    assert model.to_file().read() == before
    with pytest.raises(TypeError, match="call sample_poly"):
        sampler.sample_cqm(model)


@pytest.mark.parametrize(
    ("composite", "given"),
    [
        (dimod.PolyScaleComposite, {"scalar": 0.5}),
        (lambda child: dimod.PolyTruncateComposite(child, 1), {}),
        (dimod.PolyFixedVariableComposite, {"fixed_variables": {"a": 1}}),
        (dimod.HigherOrderComposite, {"penalty_strength": 9}),
    ],
)
def test_dimods_polynomial_composites_take_ours_as_children(composite, given):
    for child in dq.LocalHybridSampler(), dq.PolishComposite(dq.ExactIntegerSolver()):
        assert composite(child).sample_hubo({"abc": -2, "cd": 1}, **given).first.energy == -2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["hybrid", "annealer", "exact", "scip", "decomposition"])
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_untidy_models_are_scored_truly_and_no_claim_is_false(name, device, seed):
    case, (sampler, given, _) = Case(seed), built(name, device)
    optimum = case.optimum()
    try:
        found = sampler.sample_poly(case.model, **given)
    except dq.InfeasibleError:
        assert optimum == math.inf
        return
    for row in found.truncate(5, sorted_by=None).data():
        assert case.judge(row.sample) == (pytest.approx(row.energy), row.is_feasible)
    best = found.record.energy[found.record.is_feasible].min(initial=math.inf)
    assert found.info.get("bound", -math.inf) <= optimum + 1e-6
    assert (best < math.inf) == (optimum < math.inf)
    if name != "decomposition":
        assert best == pytest.approx(optimum)


def test_a_polynomial_of_degree_two_is_searched_as_its_cqm():
    cqm = dq.generators.quadratic_knapsack(12, 5, seed=0)
    first, second = (
        dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=1, num_sweeps=20),
        dq.IntegerAnnealingSampler().sample_poly(
            dq.PolynomialModel.from_cqm(cqm), seed=1, num_sweeps=20
        ),
    )
    assert np.array_equal(first.record.sample, second.record.sample)


def test_a_polynomial_can_be_submitted_and_started_from_a_state():
    assert dq.LocalHybridSampler().submit(CUBIC, bounds=BOUNDS).result().first.energy == -9.5
    model = Case(3, size=30).model
    future = dq.LocalHybridSampler().submit(model, time_limit=0.1)
    start = future.result().truncate(1, sorted_by=None)
    again = dq.LocalHybridSampler().sample_poly(model, initial_states=start, time_limit=0.01)
    assert again.first.energy <= start.first.energy


def test_a_polynomial_is_searched_on_an_executor_and_for_answers_apart():
    model = Case(3, size=30).model
    with ThreadPoolExecutor(2) as executor:
        given = {"executor": executor, "min_distance": 4, "time_limit": 0.2}
        samples = dq.LocalHybridSampler().sample_poly(model, **given).record.sample
    distances = (samples[:, None] != samples).sum(axis=2)
    assert len(samples) > 1 and distances[np.triu_indices(len(samples), 1)].min() >= 4
