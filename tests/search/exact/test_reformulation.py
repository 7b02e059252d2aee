"""Each rewriting keeps the feasible points and their energies."""

import itertools
from dataclasses import replace

import dimod
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from dimod_qudit.program import presolved, read
from dimod_qudit.search.exact import reformulation
from dimod_qudit.search.exact.highs.linear import Linear
from tests import strategies


def box(program):
    ranges = map(range, program.lower.astype(int), program.upper.astype(int) + 1)
    return np.array(list(itertools.product(*ranges)), float)


@settings(max_examples=60)
@given(strategies.any_cqms(max_levels=3, max_variables=3, discrete=False))
def test_the_linear_program_has_the_same_energy_at_each_point(cqm):
    reduction = presolved(read(cqm))
    linear = Linear.of(reduction.program)
    assume(linear is not None and reduction.program.variables)
    problem, points = linear.problem, box(reduction.program)
    shape = len(problem["row_lower"]), len(problem["cost"])
    matrix = sp.csr_array((problem["data"], problem["indices"], problem["indptr"]), shape).toarray()
    rows = [LinearConstraint(matrix, problem["row_lower"], problem["row_upper"])] * bool(shape[0])
    truth = strategies.evaluate(cqm, (reduction.restore(points), list(cqm.variables))).record
    for point, row in zip(points, truth, strict=True):
        bounds = [np.r_[point, problem[side][len(point) :]] for side in ("lower", "upper")]
        result = milp(problem["cost"], bounds=bounds, constraints=rows)
        assert result.success == row.is_feasible
        if row.is_feasible:
            lifted = linear.lifted(point)
            energies = np.array([result.fun, lifted @ problem["cost"]]) + problem["offset"]
            assert energies * reduction.unit == pytest.approx([row.energy] * 2, abs=1e-6)
            assert all(min(map(min, row.residual(lifted))) > -1e-9 for row in rows)
            assert (linear.projected(lifted) == point).all()


@settings(max_examples=60)
@given(
    st.lists(st.integers(-(2**19), 2**19).filter(bool), min_size=3, max_size=3),
    st.integers(0, 26),
    st.sampled_from([(0, 0), (-np.inf, 0), (-np.inf, -1), (1, np.inf), (-3, 2000)]),
)
def test_carries_and_split_ranges_admit_the_same_points(biases, planted, room):
    cqm = dimod.CQM()
    cqm.add_variables("INTEGER", 3, lower_bound=-1, upper_bound=1)
    cqm.add_constraint_from_iterable(enumerate(biases), "==", 0)
    program = read(cqm)
    points = box(program)
    activity = points @ biases
    low, high = activity[planted] + np.array(room)[:, None]
    rows = replace(program.rows, lower=low, upper=high, tolerance=np.zeros(1))
    split = reformulation.with_carries(reformulation.without_ranges(replace(program, rows=rows)))
    assert abs(split.rows.matrix).max() <= 1024
    # Each carry has its own two rows, so it can be chosen alone.
    matrix, admitted = split.rows.matrix.toarray(), np.ones(len(points), bool)
    sides = split.rows.lower[:, None, None], split.rows.upper[:, None, None]
    for carry in matrix[:, 3:].T if matrix.shape[1] > 3 else [np.zeros(len(matrix))]:
        left = (matrix[:, :3] @ points.T)[..., None] + carry[:, None, None] * np.arange(-5, 6)
        holds = (sides[0] <= left) & (left <= sides[1])
        admitted &= holds[(carry != 0) | ~carry.any()].all(axis=0).any(axis=1)
    assert (admitted == ((low <= activity) & (activity <= high))).all()
