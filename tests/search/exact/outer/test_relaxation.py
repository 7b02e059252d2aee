import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.model.bridge import real_interactions
from dimod_qudit.program import presolved, read
from dimod_qudit.search.exact.outer.relaxation import OuterForm
from dimod_qudit.search.exact.reformulation import with_violations
from tests.search.exact.outer.models import form, terms, untidy
from tests.search.exact.outer.test_refinement import box


@settings(max_examples=40)
@given(st.integers(0, 999))
def test_every_feasible_point_stays_so_at_no_higher_energy(seed):
    rng, program = (
        np.random.default_rng(seed),
        presolved(read(untidy(seed, reals=0.3), allow_impossible=True)).program,
    )
    if not program.variables or (relaxation := OuterForm.of(program, 1500)) is None:
        return
    points = rng.uniform(program.lower, program.upper, (12, len(program.lower)))
    points = np.where(program.is_real, points, np.rint(points))
    (energies, _, feasible), points = (
        program.score(points),
        [with_violations(program, x) for x in points],
    )
    columns = np.array([relaxation.columns(point) for point in points])
    frame = relaxation.frame(columns[0])
    pieces = relaxation.pieces(frame, relaxation.tangents(relaxation.matrix @ columns[:6].T))
    problem = relaxation.problem(frame, pieces)
    shape = len(problem["row_lower"]), len(problem["cost"])
    matrix = sp.csr_array((problem["data"], problem["indices"], problem["indptr"]), shape)
    for k, point in enumerate(points):
        values = relaxation.lifted(point, frame, pieces)
        value = problem["cost"] @ values + problem["offset"]
        rounding = 1e-9 * (abs(problem["cost"]) @ abs(values) + abs(problem["offset"]) + 1)
        assert value <= energies[k] + rounding
        assert k or not relaxation.is_tight or value >= energies[k] - rounding
        if feasible[k]:
            rows, slack = matrix @ values, 1e-6 * (abs(matrix) @ abs(values) + 1)
            assert (problem["row_lower"] - slack <= rows).all()
            assert (rows <= problem["row_upper"] + slack).all()


@pytest.mark.parametrize(
    ("shape", "count"), [("definite", 30), ("singular", 28), ("indefinite", 0), ("concave", 0)]
)
@pytest.mark.parametrize("most_products", [100, 1500])
def test_only_convex_blocks_become_squares(shape, count, most_products):
    with real_interactions():
        cqm = box("REAL", 30, 1e30)
    cqm.set_objective(terms(form(np.random.default_rng(0), 30, shape), *np.zeros((2, 30))))
    relaxation = OuterForm.of(read(cqm), most_products)
    assert (len(relaxation.squares.weight) if relaxation else 0) == count
