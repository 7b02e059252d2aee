import dimod
import numpy as np
import pytest
from hypothesis import given, settings

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.files import read_model
from dimod_qudit.program import bounded, read_cqm, tighten
from dimod_qudit.program.presolve.bounds import narrowed
from tests.strategies import any_cqms, evaluate

x, y, z = dimod.Integers("xyz")
u, v = (dimod.Integer(label, lower_bound=-1e15) for label in "uv")


def program_of(*constraints):
    cqm = dimod.CQM()
    for k, constraint in enumerate(constraints):
        cqm.add_constraint(constraint, label=f"c{k}")
    return read_cqm(cqm)


def box(program):
    return dict(zip(program.variables, zip(program.lower, program.upper, strict=True), strict=True))


@settings(max_examples=150)
@given(any_cqms(max_variables=3, max_levels=7, discrete=False) | any_cqms(feasible=False))
def test_no_feasible_point_is_cut(cqm):
    record = evaluate(cqm).record
    try:
        program, grid = read_cqm(cqm).on_integers()
        tight = tighten(program)
    except InfeasibleError:
        assert not record.is_feasible.any()
        return
    feasible = grid.integers(record.sample[record.is_feasible])
    assert ((tight.lower <= feasible) & (feasible <= tight.upper)).all()
    assert ((program.lower <= tight.lower) & (tight.upper <= program.upper)).all()


@pytest.mark.parametrize("seed", range(20))
def test_an_ellipse_bounds_free_variables(seed):
    a, b, c, d, e = (
        np.random.default_rng(seed).integers([3, 3, -5, -9, -9], [7, 7, 6, 9, 9]).tolist()
    )

    def ellipse(u, v):
        return a * u * u + b * v * v + c * u * v + d * u + e * v

    found = box(tighten(program_of(ellipse(u, v) <= 60 if seed % 2 else -ellipse(u, v) >= -60)))
    grid = np.mgrid[-60:61, -60:61].reshape(2, -1)
    for label, inside in zip("uv", grid[:, ellipse(*grid) <= 60], strict=True):
        assert inside.min() - 2 <= found[label][0] <= inside.min()
        assert inside.max() <= found[label][1] <= inside.max() + 2


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ([2 * x + 3 * y <= 7], {"x": (0, 3), "y": (0, 2)}),
        ([0.1 * x <= 0.3], {"x": (0, 3)}),
        ([x - y <= 0, y - z <= 1, z <= 2], {"x": (0, 3), "y": (0, 3), "z": (0, 2)}),
        ([u + x == 2, x <= 5], {"u": (-3, 2), "x": (0, 5)}),
        ([u * u <= 10], {"u": (-3, 3)}),
        ([x * y <= 12, x >= 2, y >= 3], {"x": (2, 4), "y": (3, 6)}),
        ([x * x + x * y + y * y <= 9], {"x": (0, 3), "y": (0, 3)}),
    ],
)
def test_inferred_bounds(constraints, expected):
    program = program_of(*constraints)
    assert box(tighten(program)) == box(bounded(program)) == expected
    assert np.isinf(program.upper).all()


def test_a_long_chain_is_followed_to_its_end():
    chain = list(dimod.Integers(range(80)))
    links = [chain[i + 1] - chain[i] <= 1 for i in range(79)]
    assert box(tighten(program_of(chain[0] <= 0, *links)))[79] == (0, 79)


def test_soft_constraints_bound_nothing():
    cqm = dimod.CQM()
    cqm.add_constraint(x <= 3, weight=100)
    with pytest.raises(ValueError, match=r"cqm.set_upper_bound\('x', ...\)"):
        tighten(read_cqm(cqm))


def test_a_missing_lower_bound_is_named():
    with pytest.raises(ValueError, match=r"cqm.set_lower_bound\('u', ...\)"):
        bounded(program_of(u <= 3))


def test_rows_that_push_each_other_forever_end_in_an_error():
    with pytest.raises(ValueError, match="no finite upper bound"):
        tighten(program_of(x - y >= 1, y - x >= 1))


def test_a_contradiction():
    small = dimod.Integer("s", upper_bound=9)
    program = program_of(small >= 5, small <= 4)
    with pytest.raises(InfeasibleError, match=r"variable 's'.*'c0', 'c1'"):
        tighten(program)
    assert box(bounded(program)) == {"s": (0, 9)}


def test_a_contradiction_on_an_undeclared_range():
    with pytest.raises(InfeasibleError, match="'x'"):
        bounded(program_of(x >= 5, x <= 4))


def test_every_benchmark_file_gets_small_bounds(shared):
    paths = sorted((shared / "instances").glob("*.lp"))
    assert len(paths) == 30
    for path in paths:
        program = tighten(read_cqm(read_model(path)).on_integers()[0])
        assert (program.upper - program.lower).min() >= 0, path.name
        assert (program.upper - program.lower).max() <= 10_000, path.name


def test_a_square_does_not_push_a_bound_until_it_overflows():
    assert narrowed(program_of(y - x * x >= 2, x - y >= 0))[0].max() <= 2**53
