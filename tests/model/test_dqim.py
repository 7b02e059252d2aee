import copy
import math
import pickle

import dimod
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model import DQIM
from tests.strategies import dqims, points, values

Y = ("y", 1)
few = settings(max_examples=25)


def by_definition(dqim, point):
    linear = sum(bias * point[v] for v, bias in dqim.linear.items())
    quadratic = sum(bias * point[u] * point[v] for (u, v), bias in dqim.quadratic.items())
    return dqim.offset + linear + quadratic


def test_views_and_levels(dqim):
    assert list(dqim.variables) == ["x", Y, 7]
    assert dqim.linear == {"x": 3, Y: -0.5, 7: 0}
    assert dqim.quadratic["x", Y] == dqim.quadratic[Y, "x"] == 2
    assert dqim.adj["x"] == {"x": 1, Y: 2}
    assert (len(dqim), dqim.num_interactions, dqim.degree(Y)) == (3, 2, 1)
    assert (dqim.linear.max(), dqim.quadratic.sum(), dqim.adj["x"].min()) == (3, 3, 1)
    assert [dqim.num_levels(v) for v in dqim.variables] == [8, 301, 1]
    assert dqim.total_levels == 310


def test_views_write_through(dqim):
    dqim.linear["x"] += 1
    dqim.quadratic["x", 7] = 5
    del dqim.quadratic["x", "x"]
    dqim.add_quadratic_from([(7, "x", 1)])
    dqim.add_linear_from([(7, 1)])
    assert dqim.energy({"x": 2, Y: 0, 7: 4}) == 8 + 48 + 4 + 1.5
    with pytest.raises(ValueError, match="'x'"):
        dqim.linear["x"] = math.nan


@few
@given(dqims())
def test_energies_follow_the_definition(dqim):
    expected = [by_definition(dqim, point) for point in points(dqim)]
    assert list(dqim.energies(points(dqim))) == pytest.approx(expected)


@pytest.mark.parametrize(
    "sample",
    [
        {"x": 2, Y: 200, 7: 4, "extra": 9},
        ([4, 200, 2], [7, Y, "x"]),
        (np.array([[2, 200, 4]], np.uint8), ["x", Y, 7]),
        dimod.SampleSet.from_samples({"x": 2, Y: 200, 7: 4}, "INTEGER", 0),
    ],
)
def test_energy_takes_anything_samples_like(dqim, sample):
    assert dqim.energy(sample) == 6 - 100 + 4 + 800 + 1.5


def test_energies_of_no_samples_and_of_too_few_or_many(dqim):
    assert dqim.energies([]).shape == (0,)
    with pytest.raises(ValueError, match="7"):
        dqim.energy({"x": 0, Y: 0})
    with pytest.raises(ValueError, match="use energies"):
        dqim.energy(points(dqim)[:2])


def test_a_constant_model():
    dqim = DQIM()
    dqim.offset = 2
    assert (dqim.energy({}), dqim.total_levels) == (2, 0)
    assert DQIM.from_file(dqim.to_file()) == pickle.loads(pickle.dumps(dqim)) == dqim
    assert dqim.to_bqm().offset == dqim.to_dqm().offset == 2


@pytest.mark.parametrize(
    "duplicate", [DQIM.copy, copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_copies_are_equal_and_independent(dqim, duplicate):
    twin = duplicate(dqim)
    assert twin == dqim and list(twin.variables) == list(dqim.variables)
    twin.add_quadratic("x", Y, 1)
    assert twin != dqim and dqim.quadratic["x", Y] == 2


def test_equality_ignores_order_but_not_bounds():
    def build(labels, upper):
        return DQIM.from_arrays([1, 1], [[0, 1], [0, 0]], 0, 0, upper, labels)

    assert build("ab", 3) == build("ba", 3)
    assert build("ab", 3) != build("ab", 4)
    assert build("ab", 3) != build("ab", 3).to_qm()


def test_repr(dqim):
    assert "{'x': 3.0," in repr(dqim) and "'x': (-2, 5)" in repr(dqim)
    large = DQIM.from_arrays(np.ones(60), np.eye(60), 0, 0, 2)
    assert repr(large).endswith("60 variables, 60 interactions, 180 levels>")


@few
@given(dqims(), st.data())
def test_scaling_and_fixing_keep_energies(dqim, data):
    v = data.draw(st.sampled_from(list(dqim.variables)))
    value = data.draw(st.sampled_from(values(dqim, v)))
    changed = dqim.copy()
    changed.scale(-2)
    changed.fix_variable(v, value)
    assert v not in changed.variables
    for point in points(changed):
        assert changed.energy(point) == pytest.approx(-2 * by_definition(dqim, {**point, v: value}))


def test_relabelling(dqim):
    swapped = dqim.relabel_variables({"x": 7, 7: "x"}, inplace=False)
    assert (swapped.upper_bound(7), swapped.quadratic[7, 7], dqim.upper_bound(7)) == (5, 1, 4)
    assert swapped.relabel_variables({"x": 7, 7: "x"}) is swapped
    assert swapped == dqim


def test_fractional_bounds_round_inwards():
    dqim = DQIM()
    v = dqim.add_variable(lower_bound=-1.5, upper_bound=2.5)
    assert (dqim.lower_bound(v), dqim.upper_bound(v)) == (-1, 2)


@pytest.mark.parametrize(
    ("method", "arguments", "culprit"),
    [
        ("add_variable", ("z",), "'z'.*upper_bound"),
        ("add_variable", ("z", 0, math.inf), "'z'"),
        ("add_variable", ("z", math.nan, 1), "'z'"),
        ("add_variable", ("z", 0.2, 0.8), "'z' has no integer"),
        ("add_variable", ("z", 0, "3"), "'z'"),
        ("add_variable", ("x", 0, 1), "'x' already exists"),
        ("add_linear", ("z", 1), "unknown variable 'z'"),
        ("add_linear", ("x", math.nan), "'x'"),
        ("add_linear", ("x", "1"), "'x'"),
        ("add_quadratic", ("x", "z", 1), "unknown variable 'z'"),
        ("set_quadratic", ("x", 7, math.inf), r"'x' \* 7"),
        ("lower_bound", ("z",), "'z'"),
        ("remove_variable", ("z",), "'z'"),
        ("fix_variable", ("x", 6), "'x' takes integers from -2 to 5"),
        ("fix_variable", ("x", 0.5), "'x'"),
        ("relabel_variables", ({"x": 7},), "7"),
        ("scale", (math.inf,), "scalar"),
        ("to_bqm", (), "'x'.*dqim_to_bqm"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(dqim, method, arguments, culprit):
    before = dqim.copy()
    with pytest.raises((ValueError, TypeError), match=culprit):
        getattr(dqim, method)(*arguments)
    assert dqim == before


@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.coo_matrix, np.ndarray.tolist])
def test_from_arrays_takes_any_square_matrix(form):
    rng = np.random.default_rng(0)
    linear, matrix, x = rng.normal(size=4), rng.normal(size=(4, 4)), rng.integers(-3, 4, 4)
    dqim = DQIM.from_arrays(linear, form(matrix), 2, -3, [3, 4, 5, 6])
    assert dqim.energy(x) == pytest.approx(x @ matrix @ x + linear @ x + 2)
    arrays = dqim.to_arrays()
    np.testing.assert_allclose(arrays.quadratic.toarray(), np.tril(matrix) + np.tril(matrix.T, -1))
    assert DQIM.from_arrays(*arrays) == dqim


def test_narrow_matrices_do_not_overflow():
    dqim = DQIM.from_arrays([0, 0], np.full((2, 2), 100, np.int8), 0, 0, 1)
    assert dqim.quadratic[0, 1] == 200


@pytest.mark.parametrize(
    ("change", "culprit"),
    [
        ({"linear": [1, 2, 3]}, "shape"),
        ({"linear": [1, math.nan]}, "nan on 'b'"),
        ({"quadratic": [[0, math.inf], [0, 0]]}, "inf on 'a' and 'b'"),
        ({"offset": math.inf}, "offset"),
        ({"variables": "aa"}, "distinct"),
        ({"variables": ["a", None]}, "None"),
        ({"upper_bounds": [1, 2, 3]}, "upper_bounds"),
        ({"upper_bounds": None}, "'a'"),
        ({"upper_bounds": [1, -1]}, "'b' has no integer"),
    ],
)
def test_bad_arrays(change, culprit):
    good = {"linear": [1, 2], "quadratic": np.eye(2), "upper_bounds": 1, "variables": "ab"}
    with pytest.raises(ValueError, match=culprit):
        DQIM.from_arrays(**good | change)


@few
@given(dqims())
def test_qm_and_dqm_have_the_same_energies(dqim):
    assert DQIM.from_qm(dqim.to_qm()) == dqim
    cases = [{v: x - dqim.lower_bound(v) for v, x in point.items()} for point in points(dqim)]
    assert dqim.to_dqm().energies(cases) == pytest.approx(dqim.energies(points(dqim)))


def test_from_qm_turns_spins_into_bits_and_refuses_reals():
    qm = 3 * dimod.Spin("s") * dimod.Integer("x", upper_bound=4) + dimod.Binary("b")
    assert DQIM.from_qm(qm).energy({"s": 0, "x": 2, "b": 1}) == -5
    assert qm.vartype("s") is dimod.SPIN
    with pytest.raises(ValueError, match="'r' is REAL"):
        DQIM.from_qm(qm + dimod.Real("r"))
    with pytest.raises(ValueError, match="'free'"):
        DQIM.from_qm(dimod.Integer("free"))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, object])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_bqm_round_trip(vartype, dtype):
    bqm = dimod.BQM({"b": 1, "a": -2, 0: 0}, {("a", "b"): 3, (0, "a"): 1}, 4, vartype, dtype=dtype)
    assert DQIM.from_bqm(bqm).to_bqm() == bqm.change_vartype("BINARY", inplace=False)
    assert bqm.vartype.name == vartype


def test_the_square_of_a_bit_is_linear_in_a_bqm():
    assert DQIM.from_arrays([1], [[2]], 0, 0, 1).to_bqm().linear == {0: 3}


def test_a_vast_dqm_is_refused():
    with pytest.raises(SizeLimitError, match="'b'"):
        DQIM.from_arrays([0, 0], np.ones((2, 2)), 0, 0, [10**4, 10**5], "ab").to_dqm()


def test_graph(dqim):
    graph = dqim.to_networkx_graph()
    assert list(graph) == ["x", Y, 7]
    assert graph.nodes["x"] == {"bias": 3, "lower_bound": -2, "upper_bound": 5}
    assert list(graph.edges(data="bias")) == [("x", "x", 1), ("x", Y, 2)]
    assert graph.graph["offset"] == 1.5


@pytest.mark.parametrize("kind", [dimod.BinaryQuadraticModel, dimod.QuadraticModel])
def test_float32_spins_become_bits_without_rounding(kind):
    bqm = dimod.BinaryQuadraticModel({"s": 0.125}, {("s", "t"): 2**24}, 0, "SPIN", dtype=np.float32)
    if kind is dimod.QuadraticModel:
        qm = kind.from_bqm(bqm)
        dqim = DQIM.from_qm(qm)
        assert (qm.dtype, qm.vartype("s")) == (np.float32, dimod.SPIN)
    else:
        dqim = DQIM.from_bqm(bqm)
    for s, t in np.ndindex(2, 2):
        assert dqim.energy({"s": s, "t": t}) == (2 * s - 1) * (0.125 + 2**24 * (2 * t - 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.int8, np.float16, np.float32])
def test_bounds_may_be_narrow_numpy_scalars(kind):
    dqim = DQIM()
    assert dqim.num_levels(dqim.add_variable("x", kind(-128), kind(127))) == 256


@pytest.mark.parametrize("lower", [np.int64(-(2**63)), -(10**400), "0"], ids=range(3))
def test_an_unusable_bound_names_its_variable(lower):
    with pytest.raises(ValueError, match="variable 'x' has the bounds"):
        DQIM().add_variable("x", lower, 1)


def test_from_arrays_reads_a_tuple_as_rows_not_as_a_shape():
    rows = (1, 2), (3, 4)
    assert DQIM.from_arrays([0, 0], rows, 0, 0, 1).energy([1, 1]) == 10
    for quadratic in (2, 2), None, 0:
        with pytest.raises(ValueError, match=r"must be \(n,\) and \(n, n\)"):
            DQIM.from_arrays([0, 0], quadratic, 0, 0, 1)
