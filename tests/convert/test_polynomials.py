"""poly_to_cqm and poly_to_huio against enumeration."""

import itertools
import json
import math
from dataclasses import replace

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from tests.polynomials import Case

SEEDS = st.integers(0, 10**6)


def ground_states(free, most=30_000):
    levels = [int(free.upper_bound(v)) + 1 for v in free.variables]
    assume(math.prod(levels) <= most)
    points = np.indices(levels).reshape(len(levels), math.prod(levels)).T
    energies = free.energies((points, free.variables))
    lowest = points[energies <= energies.min() + 1e-6]
    return energies.min(), [dict(zip(free.variables, p, strict=True)) for p in lowest[:20]]


def reopened(invert):
    return dq.Inverter.from_dict(json.loads(json.dumps(invert.to_dict())))


@settings(max_examples=40)
@given(SEEDS)
def test_the_cqm_has_the_models_points_and_energies(seed):
    case = Case(seed, size=3, degree=5, widest=2)
    cqm, invert = dq.poly_to_cqm(case.model)
    invert, points = reopened(invert), list(case.points())
    lifted = dimod.SampleSet.from_samples_cqm([invert.encode(point) for point in points], cqm)
    for point, row in zip(points, lifted.data(sorted_by=None), strict=True):
        energy, is_feasible = case.judge(point)
        assert (row.energy, row.is_feasible) == (pytest.approx(energy), is_feasible)
        assert invert(row.sample) == point
        assert all(cqm.lower_bound(v) <= x <= cqm.upper_bound(v) for v, x in row.sample.items())

    # No other value of a product is feasible.
    sample = invert.encode(points[-1])
    ties = [label for label in cqm.constraints if label not in case.model.constraints]
    for v in [v for v in cqm.variables if v not in case.domains and v[0] == "product"]:
        other = {dimod.SPIN: -sample[v], dimod.BINARY: 1 - sample[v]}.get(cqm.vartype(v))
        misses = cqm.violations(sample | {v: sample[v] + 1 if other is None else other})
        assert max(misses[label] for label in ties) >= 1


def test_the_cqm_has_no_more_products_than_dimods_own_reduction():
    rng = np.random.default_rng(0)
    terms = {tuple(rng.choice(12, rng.integers(3, 6), replace=False)): 1 for _ in range(80)}
    model = dq.PolynomialModel()
    model.add_variables("BINARY", 12)
    model.set_objective(terms)
    theirs = dimod.make_quadratic_cqm(dimod.BinaryPolynomial(terms, "BINARY"))
    assert len(dq.poly_to_cqm(model)[0].variables) <= 1.1 * len(theirs.variables)


def test_reals_and_unbounded_integers_in_products_reach_the_cqm():
    model = dq.PolynomialModel()
    model.add_variable("REAL", "r", lower_bound=-2, upper_bound=1)
    model.add_variable("INTEGER", "n")
    model.set_objective({("r", "r", "r"): 1, ("n", "n", "n"): 1})
    cqm, invert = dq.poly_to_cqm(model)
    sample = invert.encode({"r": -0.5, "n": 10**9})
    assert cqm.check_feasible(sample) and not dimod.REAL_INTERACTIONS
    assert all(cqm.lower_bound(v) <= x <= cqm.upper_bound(v) for v, x in sample.items())
    assert cqm.objective.energy(sample) == pytest.approx(1e27)


@pytest.mark.filterwarnings("ignore::dimod_qudit.PrecisionWarning")
@pytest.mark.parametrize("highest", [2, 3, 4, 5, None])
@settings(max_examples=30)
@given(SEEDS, st.sampled_from(["native", "native", "binary", "one-hot", "domain-wall"]))
def test_ground_states_of_the_huio_are_the_optima(highest, seed, encoding):
    case = Case(seed, size=3, row_degree=2 + seed % 2, widest=2)
    optimum, device = case.optimum(), None
    assume(optimum < math.inf)
    if highest:
        device = replace(dq.DIRAC3, variables_by_degree=(949,) * highest)
    free, invert = dq.poly_to_huio(case.model, encoding=encoding, device=device, max_terms=10**6)
    assert not free.constraints and free.degree <= (highest or 5)
    assume(invert.is_exact)
    energy, states = ground_states(free)
    invert = reopened(invert)
    assert energy == pytest.approx(optimum, abs=1e-6)
    for state in states:
        assert case.judge(point := invert(state)) == (pytest.approx(optimum), True)
        assert free.energy(invert.encode(point)) == pytest.approx(optimum, abs=1e-6)


def test_a_quadratic_constraint_is_a_quartic_term_while_the_device_takes_that():
    def ball(size):
        x = [dimod.Integer(i, upper_bound=7) for i in range(size)]
        cqm = dimod.CQM()
        cqm.set_objective(-dimod.quicksum(x))
        cqm.add_constraint(dimod.quicksum(u * v for u, v in itertools.pairwise(x)) <= 30)
        return cqm

    free, _ = dq.poly_to_huio(dq.PolynomialModel.from_cqm(ball(3)), device=dq.DIRAC3)
    assert (free.degree, len(free.variables)) == (4, 5)
    assert dq.cqm_to_quio(ball(3), device=dq.DIRAC3)[0].num_variables > 25
    smaller = replace(dq.DIRAC3, variables_by_degree=(949, 949, 135, 4, 4))
    assert dq.poly_to_huio(dq.PolynomialModel.from_cqm(ball(3)), device=smaller)[0].degree == 2


@pytest.mark.parametrize(("size", "degree"), [(19, 5), (20, 4), (45, 3), (140, 2)])
def test_the_degree_is_one_that_the_device_takes_at_that_size(size, degree):
    model = dq.PolynomialModel()
    model.add_variables("BINARY", size)
    model.set_objective({(0, 1, 2, 3, 4): -3} | {(i,): 1 for i in range(size)})
    for device in None, dq.DIRAC3:
        free, _ = dq.poly_to_huio(model, device=device)
        assert free.degree == degree
        assert len(free.variables) == size + 5 - degree


def test_a_model_that_fits_at_no_degree_is_refused_with_the_way_out():
    model = dq.PolynomialModel()
    model.add_variables("BINARY", 1000)
    model.set_objective({(i, i + 1, i + 2): 1 for i in range(998)})
    with pytest.raises(dq.SizeLimitError, match=r"1000 variables.*DecompositionComposite"):
        dq.poly_to_huio(model, device=dq.DIRAC3)
    assert dq.poly_to_huio(model)[0].degree == 3


def test_too_many_terms_are_refused_before_they_are_made():
    model = dq.PolynomialModel()
    model.add_variables("INTEGER", 4, upper_bound=2000)
    model.set_objective({(0, 1, 2, 3): 1})
    with pytest.raises(dq.SizeLimitError, match="max_terms"):
        dq.poly_to_huio(model, encoding="unary")


def test_a_feasible_point_and_a_grid_serve_a_lowered_model():
    model = dq.PolynomialModel()
    model.add_variable("REAL", "r", lower_bound=-1, upper_bound=1)
    model.add_variables("BINARY", "ab")
    model.set_objective({("r", "a", "b"): 4, ("a",): 1})
    quadratic = replace(dq.DIRAC3, variables_by_degree=(949, 949))
    point = {"r": -1, "a": 1, "b": 1}
    free, invert = dq.poly_to_huio(model, device=quadratic, real_step=1, feasible_point=point)
    energy, states = ground_states(free)
    assert (free.degree, energy, list(map(invert, states))) == (2, -3, [point])
