import itertools
import math

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings

import dimod_qudit as dq
from dimod_qudit.nonlinear.cqm import Allowance, convert
from dimod_qudit.nonlinear.graph import read_graph
from tests.nonlinear.small_models import SEEDS, key, mathematical, nl, random_model, scores

generators = pytest.importorskip("dwave.optimization.generators")


class TooMany(Exception):
    pass


def feasible_samples(cqm, effort=30_000):
    """By backtracking, with a row tested as soon as its variables are set."""
    variables, tests, steps = list(cqm.variables), {}, itertools.count()
    for row in cqm.constraints.values():
        last = max(map(cqm.variables.index, row.lhs.variables), default=-1)
        terms = [*row.lhs.iter_linear(), *row.lhs.iter_quadratic(), (row.lhs.offset - row.rhs,)]
        tests.setdefault(last, []).append((terms, row.sense.value))

    def holds(sample, terms, sense):
        value = sum(bias * math.prod(sample[v] for v in names) for *names, bias in terms)
        return {"<=": value, ">=": -value, "==": abs(value)}[sense] <= 1e-9

    def extend(sample):
        if next(steps) > effort:
            raise TooMany
        if not all(holds(sample, *test) for test in tests.get(len(sample) - 1, [])):
            return
        if len(sample) == len(variables):
            yield sample
            return
        v = variables[len(sample)]
        for value in range(int(cqm.lower_bound(v)), int(cqm.upper_bound(v)) + 1):
            yield from extend({**sample, v: value})

    return list(extend({}))


def check(model, domains):
    """The feasible samples stand for just the feasible states, at the same energies."""
    cqm, invert = dq.nl_to_cqm(model)
    table, found = scores(model, domains), set()
    for state, energy, is_feasible in table.values():
        sample = invert.sample(state)
        assert cqm.check_feasible(sample) == is_feasible
        assert not is_feasible or cqm.objective.energy(sample) == pytest.approx(energy, abs=1e-9)
    for sample in feasible_samples(cqm):
        found.add(name := key(invert.state(sample)))
        assert cqm.objective.energy(sample) == pytest.approx(table[name][1], abs=1e-9)
    assert found == {name for name, (*_, is_feasible) in table.items() if is_feasible}
    return cqm, invert


@settings(max_examples=100)
@given(SEEDS)
def test_random_graphs_convert_exactly_or_are_refused(seed):
    try:
        check(*random_model(seed))
    except TooMany:
        assume(False)
    except ValueError as error:
        assert str(error).startswith("cannot convert ")
        assume(False)


def orders(n):
    return [np.array(order) for order in itertools.permutations(range(n))]


def test_generators_of_quadratic_problems_need_no_auxiliaries():
    a, b = np.random.default_rng(0).integers(9, size=(2, 3, 3))
    subsets = [np.flatnonzero(bits) for bits in itertools.product([0, 1], repeat=3)]
    for model, domain in [
        (generators.knapsack([3.5, 1, 2], [2, 1, 2], 3), subsets),
        (generators.traveling_salesperson(a), orders(3)),
        (generators.quadratic_assignment(a, b), orders(3)),
    ]:
        assert check(model, [domain])[1].num_auxiliaries == 0


def test_a_set_of_fixed_size_may_pick_rows_and_columns():
    model = nl.Model()
    chosen, table = model.set(4, 2, 2), model.constant(np.arange(16).reshape(4, 4) ** 2)
    block = table[chosen, :].copy()[:, chosen]
    model.minimize(block.sum())
    pairs = [np.array(pair) for pair in itertools.combinations(range(4), 2)]
    assert check(model, [pairs])[1].num_auxiliaries == 0
    model.add_constraint((block.sum(axis=0) <= 300).all())
    check(model, [pairs])


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (generators.flow_shop_scheduling([[10, 5, 7], [20, 10, 15]]), 50),
        (generators.bin_packing([3, 5, 1, 3], 7), 2),
    ],
)
def test_linear_problems_stay_linear_and_a_solver_finds_their_optimum(model, optimum):
    pytest.importorskip("pyscipopt")
    cqm, invert = dq.nl_to_cqm(model)
    assert all(e.is_linear() for e in [cqm.objective, *(c.lhs for c in cqm.constraints.values())])
    best = dq.SCIPSolver().sample_cqm(cqm).first
    invert(best.sample)
    assert model.feasible(0)
    assert model.objective.state(0) == best.energy == optimum


def test_sums_along_an_axis_become_rows():
    model = nl.Model()
    x = model.integer((2, 2), 0, 2, axes_sums_subject_to=[(1, ["==", ">="], [1, 3])])
    model.minimize((x * [[1, 2], [4, 8]]).sum())
    check(model, [[np.reshape(p, (2, 2)) for p in itertools.product(range(3), repeat=4)]])


def test_large_numbers_do_not_widen_dimods_tolerance_past_a_step():
    model = nl.Model()
    x = model.integer(1, 10**8, 10**8 + 4)
    model.minimize(abs(x - (10**8 + 2)).sum())
    model.add_constraint(x.sum() <= 10**8 + 3)
    check(model, [[np.array([10**8 + k]) for k in range(5)]])


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("Exp", lambda x, s: mathematical.exp(x)),
        ("SquareRoot", lambda x, s: mathematical.sqrt(x)),
        ("ArgSort", lambda x, s: mathematical.argsort(x)),
        ("Divide", lambda x, s: 1 / (x + 1)),
        ("Modulus", lambda x, s: x % 3),
        ("BasicIndexing.*order of a set", lambda x, s: s[:1]),
        ("LessEqual.*rounding", lambda x, s: 0.1 * x[0] + 0.2 * x[1] <= 0.3),
        ("LessEqual.*tighter bounds", lambda x, s: x[0] <= x[1]),
    ],
)
def test_a_refusal_names_the_symbol(name, make):
    model = nl.Model()
    model.minimize(make(model.integer(2), model.set(3)).sum())
    with pytest.raises(ValueError, match=f"cannot convert {name}"):
        dq.nl_to_cqm(model)


def test_a_symbol_that_nothing_uses_is_no_obstacle():
    model = nl.Model()
    x = model.binary(2)
    mathematical.exp(x)
    model.minimize(x.sum())
    assert list(dq.nl_to_cqm(model)[0].variables) == ["x0_0", "x0_1"]
    assert (model.is_locked(), len(model.states)) == (False, 0)


def test_chains_of_sums_and_sparse_matrices_take_linear_work():
    model = nl.Model()
    x = model.binary(400)
    total = x[0]
    for k in range(1, 400):
        total = total + x[k] if k % 2 else total - x[k]
    model.minimize(total)
    model.add_constraint((model.constant(np.eye(100, 400)) @ x <= 0).all())
    cqm, _ = convert(model, read_graph(model), Allowance(terms=60_000))
    assert list(cqm.objective.linear.values()) == [1, *[1, -1] * 199, 1]
    assert len(cqm.constraints) == 100


def test_large_lists_are_refused_before_their_terms_are_made():
    for n, name in (50, "(AdvancedIndexing|Permutation)"), (1200, "ListVariable"):
        with pytest.raises(dq.SizeLimitError, match=f"{name}.*10,000,000 terms"):
            table = np.arange(n * n).reshape(n, n) % 9 + 1
            dq.nl_to_cqm(generators.quadratic_assignment(table, table))


def test_invert_sets_the_state_asked_for_and_refuses_what_is_no_state():
    model = generators.traveling_salesperson([[0, 1], [2, 0]])
    cqm, invert = dq.nl_to_cqm(model)
    swapped = {"x0_0_0": 0, "x0_0_1": 1, "x0_1_0": 1, "x0_1_1": 0}
    invert(swapped, 2)
    assert len(model.states) == 3
    assert next(model.iter_decisions()).state(2).tolist() == [1, 0]
    for sample, cause in [
        (dict.fromkeys(cqm.variables, 1), "breaks 'decision0"),
        ({**swapped, "x0_0_0": 0.5}, "'x0_0_0' cannot be 0.5"),
        ({}, "lacks the variable 'x0_0_0'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            invert(sample)
    with pytest.raises(TypeError, match=r"must be a dwave\.optimization\.Model"):
        dq.nl_to_cqm(dimod.BQM("BINARY"))
