"""The forms that the annealer searches keep the optimum, and lead back to true points."""

import itertools

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.program import presolved, read_cqm
from dimod_qudit.program.presolve.conflicts import fold_conflicts
from dimod_qudit.program.presolve.slacks import without_slacks
from tests import strategies

small = st.integers(-4, 4)


def assert_equivalent(cqm, transform):
    """Every feasible point of the new form leads to a true one that is no worse."""
    reduction = presolved(read_cqm(cqm, allow_impossible=True))
    if reduction.proof:
        assert strategies.optimum(cqm) is None
        return
    program, way_back = transform(reduction.program)
    ranges = [
        np.arange(low, high + 1) for low, high in zip(program.lower, program.upper, strict=True)
    ]
    points = np.array(list(itertools.product(*ranges)))
    energies, _, feasible = program.score(points)
    if not feasible.any():
        assert strategies.optimum(cqm) is None
        return
    values = reduction.restore(np.array([way_back(point) for point in points[feasible]]))
    record = strategies.evaluate(cqm, (values, list(cqm.variables))).record
    assert record.is_feasible.all()
    assert (record.energy <= energies[feasible] * reduction.unit + 1e-9).all()
    assert energies[feasible].min() * reduction.unit == pytest.approx(strategies.optimum(cqm))


@st.composite
def with_slacks(draw):
    cqm = dimod.ConstrainedQuadraticModel()
    x = [dimod.Integer(i, lower_bound=-1, upper_bound=1) for i in range(3)]
    objective = sum(draw(small) * v for v in x) + draw(small) * x[0] * x[1]
    for r in range(2):
        lhs = sum(draw(small) * v for v in x) + draw(small) * x[1] * x[2]
        if draw(st.booleans()):
            s = dimod.Integer(("s", r), lower_bound=draw(st.integers(-3, 1)), upper_bound=4)
            lhs += draw(st.sampled_from([-1, 1, 2])) * s
            objective += draw(small) * s + draw(st.integers(-1, 2)) * s * s
        else:
            weights = draw(st.sampled_from([(1, 2, 4), (1, -2, 3), (-1, -2), (1, 3)]))
            lhs += sum(w * dimod.Binary(("s", r, w)) for w in weights)
        cqm.add_constraint(lhs == draw(small))
    cqm.set_objective(objective)
    return cqm


@st.composite
def with_conflicts(draw):
    cqm, x = dimod.ConstrainedQuadraticModel(), [dimod.Binary(i) for i in range(6)]
    cqm.set_objective(sum(draw(small) * v for v in x) + draw(st.integers(-1, 1)) * x[0] * x[1])
    flips = [draw(st.booleans()) for _ in x]
    for i, j in draw(st.lists(st.sampled_from(list(itertools.combinations(range(6), 2))))):
        a, b = (1 - x[k] if flips[k] != (draw(st.integers(0, 9)) == 0) else x[k] for k in (i, j))
        cqm.add_constraint(x[i] * x[j] == 0 if draw(st.integers(0, 4)) == 0 else a + b <= 1)
    if draw(st.booleans()):
        cqm.add_constraint(sum(draw(small) * v for v in x) <= draw(small))
    return cqm


@settings(max_examples=60)
@given(with_slacks())
def test_slacks_can_be_left_out(cqm):
    def transform(program):
        reduced, slacks = without_slacks(program)
        return reduced, slacks.filled

    assert_equivalent(cqm, transform)


@settings(max_examples=100)
@given(with_conflicts())
def test_conflicts_can_be_priced(cqm):
    def transform(program):
        folded, conflicts = fold_conflicts(program)
        return folded, conflicts.resolved

    assert_equivalent(cqm, transform)


def test_an_independent_set_keeps_no_row_and_a_binary_slack_no_bit():
    cqm, x = dimod.ConstrainedQuadraticModel(), [dimod.Binary(i) for i in range(9)]
    cqm.set_objective(-sum(x[:6]))
    for i in range(5):
        cqm.add_constraint(x[i] + x[i + 1] <= 1)
    assert not len(fold_conflicts(presolved(read_cqm(cqm)).program)[0].rows)
    cqm.add_constraint(2 * sum(x[:6]) + x[6] + 2 * x[7] + 4 * x[8] == 8)
    assert without_slacks(presolved(read_cqm(cqm)).program)[0].upper.sum() == 6
