import copy
import math

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model import DQIM
from dimod_qudit.program import read_bqm, read_cqm, read_dqim
from tests.strategies import any_cqms, evaluate

x, y = (dimod.Integer(v, upper_bound=5) for v in "xy")


@settings(max_examples=60)
@given(any_cqms())
def test_a_cqm_is_scored_as_dimod_scores_it(cqm):
    before, theirs = copy.deepcopy(cqm), evaluate(cqm)
    ours = read_cqm(cqm).sampleset(theirs.record.sample)
    assert list(ours.variables) == list(theirs.variables) == list(cqm.variables)
    assert (ours.vartype, ours.info) == (theirs.vartype, theirs.info)
    for field in theirs.record.dtype.names:
        np.testing.assert_allclose(ours.record[field] * 1, theirs.record[field] * 1, atol=1e-12)
    assert cqm.is_equal(before)


def test_a_cqm_whose_variables_were_relabelled_and_removed():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Binary("gone") + 2 * y + x * y)
    cqm.add_constraint(x * x - y <= 3)
    cqm.remove_variable("gone")
    cqm.relabel_variables({"x": "y", "y": "x"})
    theirs = evaluate(cqm).record
    energies, _, feasible = read_cqm(cqm).score(theirs.sample)
    assert (list(energies), list(feasible)) == (list(theirs.energy), list(theirs.is_feasible))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, object])
def test_bqms_and_their_views(dtype):
    bqm = dimod.BQM({"b": 1, "a": -2, 0: 0}, {("a", "b"): 3, (0, "b"): 1}, 4, "SPIN", dtype=dtype)
    for model in (bqm, bqm.binary):
        program = read_bqm(model)
        sampleset = program.sampleset(
            np.array([program.lower, program.upper, [1, *program.lower[1:]]])
        )
        assert sampleset.vartype is model.vartype
        assert set(sampleset.record.sample.flat) == model.vartype.value
        assert list(sampleset.record.energy) == list(model.energies(sampleset))


def test_a_dqim():
    program = read_dqim(DQIM.from_arrays([1, 0], [[0, 2], [0, 0]], 3, -1, [200, 4], "ba"))
    assert (list(program.lower), list(program.upper)) == ([-1, -1], [200, 4])
    best = program.sampleset(np.array([[200.0, -1]])).first
    assert (best.sample, best.energy) == ({"b": 200, "a": -1}, -197)


@pytest.mark.parametrize(
    ("vartype", "given", "read"),
    [
        ("INTEGER", (-1.5, 2.5), (-1, 2)),
        ("REAL", (-1.5, 2.5), (-1.5, 2.5)),
        ("INTEGER", (0, None), (0, math.inf)),
        ("INTEGER", (-1e15, 1e10), (-math.inf, math.inf)),
        ("REAL", (-1e30, 3), (-math.inf, 3)),
        ("INTEGER", (1e12, 1e12 + 3), (1e12, 1e12 + 3)),
    ],
)
def test_bounds(vartype, given, read):
    cqm = dimod.CQM()
    cqm.add_variable(vartype, "v", lower_bound=given[0], upper_bound=given[1])
    program = read_cqm(cqm)
    assert (*program.lower, *program.upper) == read


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize(
    ("term", "culprit"), [(("y",), "on 'y'"), (("x", "y"), "'[xy]' (and|.) '[xy]'"), ((), "")]
)
def test_coefficients_must_be_finite(term, culprit, bad):
    cqm = dimod.CQM()
    cqm.set_objective(x + y)
    cqm.add_constraint_from_iterable([("x", 1), (*term, bad)], "<=", 3, label="cap")
    with pytest.raises(ValueError, match=f"constraint 'cap'.*{culprit}.*finite"):
        read_cqm(cqm)
    cqm.remove_constraint("cap")
    cqm.set_objective([(*term, bad)])
    with pytest.raises(ValueError, match=f"the objective.*{culprit}.*finite"):
        read_cqm(cqm)


def test_a_bqm_must_be_finite():
    with pytest.raises(ValueError, match="nan on 'a'"):
        read_bqm(dimod.BQM({"a": math.nan}, {}, 0, "SPIN"))


@pytest.mark.parametrize("constraint", [x + y >= 11, x * y <= -1, x - x == 1])
def test_a_hard_constraint_that_cannot_hold_is_named(constraint):
    cqm = dimod.CQM()
    cqm.add_constraint(constraint, label="wish", weight=2)
    assert read_cqm(cqm).score(np.zeros((1, len(cqm.variables))))[2].all()
    cqm.add_constraint(constraint, label="need")
    with pytest.raises(InfeasibleError, match=r"'need'.*at least 1;"):
        read_cqm(cqm)


def test_expressions_without_variables_keep_their_constants():
    cqm = dimod.CQM()
    cqm.objective.offset = 2
    cqm.add_constraint_from_iterable([(3,)], ">=", 3)
    cqm.add_constraint_from_iterable([(3,)], "<=", 1, weight=5)
    best = read_cqm(cqm).sampleset(np.empty((1, 0))).first
    assert (best.energy, list(best.is_satisfied), best.is_feasible) == (12, [True, False], True)


@pytest.mark.parametrize("read", [read_bqm, read_cqm, read_dqim])
def test_the_wrong_class_of_model(read):
    with pytest.raises(TypeError, match="not a QuadraticModel"):
        read(x)
