import copy
import json
import pickle
from pathlib import Path

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.model import bridge, expression
from dimod_qudit.program import read
from tests.model.polynomials import NUMBERS, declared, points, terms, value, variables

KEPT = Path(__file__).parents[1] / "formats" / "polynomial-model-v1.poly"
COPIES = [
    dq.PolynomialModel.copy,
    copy.copy,
    copy.deepcopy,
    lambda model: pickle.loads(pickle.dumps(model)),
    lambda model: dq.PolynomialModel.from_file(model.to_file()),
]


@st.composite
def cases(draw, degree=5, penalties=("linear", "quadratic")):
    vartypes = draw(variables())
    polynomial, senses = terms(vartypes, degree), st.sampled_from(["<=", ">=", "=="])
    prices = st.sampled_from([None, 1.5]), st.sampled_from(penalties)
    rows = draw(st.lists(st.tuples(polynomial, senses, NUMBERS, *prices), max_size=3))
    return vartypes, draw(polynomial), rows, draw(points(vartypes))


def built(vartypes, objective, rows, kind=dq.PolynomialModel, form=dict):
    model = declared(vartypes, kind)
    model.set_objective(form(objective))
    for i, (lhs, sense, rhs, weight, penalty) in enumerate(rows):
        model.add_constraint(form(lhs), sense, rhs, ("row", i), weight=weight, penalty=penalty)
    return model


def content(model):
    return model.to_file().read(), model.num_biases()


@pytest.fixture
def model():
    return dq.PolynomialModel.from_file(KEPT)


@settings(max_examples=40)
@given(cases())
def test_the_model_its_copies_and_its_program_agree_with_plain_python(case):
    vartypes, objective, rows, point = case
    energy, is_feasible, misses = value(objective, point), True, {}
    for i, (lhs, sense, rhs, weight, penalty) in enumerate(rows):
        over = value(lhs, point) - rhs
        miss = misses["row", i] = max(over * (sense != ">="), -over * (sense != "<="), 0)
        energy += (weight or 0) * miss ** (1 + (penalty == "quadratic"))
        is_feasible &= bool(weight or not miss)
    model = built(vartypes, objective, rows)
    for each in model, *(make(model) for make in COPIES):
        assert list(each.variables) == list(vartypes)
        assert (each.energy(point), each.violations(point)) == (energy, misses)
        assert each.check_feasible(point) == is_feasible
    values = np.array([[point[v] for v in vartypes]], float)
    energies, _, feasible = read(model, allow_impossible=True).score(values)
    assert (energies[0], feasible[0]) == (energy, is_feasible)


@settings(max_examples=40)
@given(cases(degree=2, penalties=["linear"]))
def test_a_cqm_keeps_its_meaning(case):
    *parts, point = case
    with bridge.real_interactions():
        cqm = built(*parts, dimod.CQM, lambda terms: [(*t, bias) for t, bias in terms.items()])
    theirs = dimod.SampleSet.from_samples_cqm(point, cqm, sort_labels=False).record[0]
    for model in built(*parts), dq.PolynomialModel.from_cqm(cqm):
        assert (model.energy(point), model.check_feasible(point)) == (
            theirs.energy,
            theirs.is_feasible,
        )
        assert model.violations(point) == cqm.violations(point, clip=True)


@pytest.mark.parametrize("make", COPIES)
def test_a_copy_is_apart_from_its_original(model, make):
    before, other = content(model), make(model)
    assert content(other) == before
    other.relabel_variables({"x": "r", "r": "x"})
    assert other.objective.terms["r", "r", "r", ("s", 0)] == 1
    assert other.constraints["area"].lhs.terms == {("r", "r"): 1, ("x",): 1}
    other.set_upper_bound("r", 9)
    other.add_constraint(other.symbols(other.add_variable("BINARY"))[0] <= 0)
    other.remove_constraint(("wish", 1))
    assert content(model) == before


def test_the_file_of_version_1_opens(model):
    assert [
        (model.vartype(v).name, model.lower_bound(v), model.upper_bound(v)) for v in model.variables
    ] == [("INTEGER", -1, 3), ("SPIN", -1, 1), ("BINARY", 0, 1), ("REAL", 0, 2.5)]
    point = {"x": 2, ("s", 0): -1, 7: 1, "r": 1.5}
    assert model.violations(point) == {"area": 1.5, ("wish", 1): 3}
    assert model.energy(point) == -8 - 3 + 0.5 + 2 * 3**2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "upgrade"),
        ("polynomial model", "inverter", "mark"),
        ('[7, "BINARY", 0.0, 1.0]', '["x", "INTEGER", -1, 3]', "twice"),
        ('"BINARY", 0.0', '"BINARY", 1.0', "bounds"),
        ("[-2.0, 2, 3]", "[-2.0, 2, -1]", "-1"),
        ("[0.5]", "[NaN]", "finite"),
        ('"<="', '"<"', "sense"),
        ('"rhs": 4.0', '"rhs": 4.0, "discrete": true', "one-hot"),
        ('"weight": 2.0', '"weight": -2', "weight"),
        ("}]}", "}]", "saved polynomial model"),
    ],
)
def test_damaged_files(old, new, cause):
    with pytest.raises(dq.FileFormatError, match=cause):
        dq.PolynomialModel.from_file(KEPT.read_text().replace(old, new).encode())


def test_a_discrete_constraint_survives_the_file():
    cqm = dimod.CQM()
    cqm.add_discrete("abc", label="one")
    model = dq.PolynomialModel.from_file(dq.PolynomialModel.from_cqm(cqm).to_file())
    assert json.load(model.to_file())["constraints"][0]["discrete"]
    assert list(dq.poly_to_cqm(model)[0].discrete) == ["one"]


@pytest.mark.parametrize(
    "call",
    [
        lambda m: m.add_variable("BINARY", "x"),
        lambda m: m.add_variable("INTEGER", "new", lower_bound=0.2, upper_bound=0.8),
        lambda m: m.add_variable("REAL", "new", lower_bound=np.inf),
        lambda m: m.add_variables("BINARY", ["new", "x"]),
        lambda m: m.add_variables("BINARY", ["new", []]),
        lambda m: m.set_lower_bound("x", 4),
        lambda m: m.set_upper_bound(7, 0),
        lambda m: m.set_objective({("x",): 1, ("new",): 1}),
        lambda m: m.set_objective({"x": 1}),
        lambda m: m.set_objective({("x",) * 17: 1}),
        lambda m: m.set_objective([("x", 1e308), ("x", 1e308)]),
        lambda m: m.set_objective(dimod.Binary("new") + dimod.Binary("x")),
        lambda m: m.set_objective(dimod.Binary("new") * np.inf),
        lambda m: m.add_constraint(dimod.Binary("new") + dimod.Binary("x") <= 1),
        lambda m: m.add_constraint(dimod.Binary("new") <= 1, "area"),
        lambda m: m.add_constraint(dimod.Binary("new") <= 1, weight=0),
        lambda m: m.add_constraint(dimod.Binary("new"), "<=", np.nan),
        lambda m: m.add_constraint({("x",): 1}),
        lambda m: m.remove_constraint("new"),
        lambda m: m.relabel_variables({"x": "new", 7: "r"}),
    ],
)
def test_a_refused_call_changes_nothing(model, call):
    before = content(model)
    with pytest.raises((ValueError, TypeError)):
        call(model)
    assert content(model) == before
    model.add_variable("INTEGER", "new")  # It takes nothing over from a bit that was refused.
    assert (model.symbols("new")[0] ** 2).degree == 2


def test_the_limit_counts_all_terms_that_are_not_zero(model, monkeypatch):
    monkeypatch.setattr(expression, "MAX_TERMS", 8)
    x, r = model.symbols("x", "r")
    model.add_constraint([("x", 1), ("r", 1), ("x", -1)], "<=", 1)
    model.add_constraint(x + r - x <= 2, "last")
    assert model.num_biases() == 8
    with pytest.raises(dq.SizeLimitError, match="over 8 terms"):
        model.add_constraint(dimod.Binary("new") <= 1)
    assert "new" not in model.variables
    model.remove_constraint("last")
    model.add_constraint(x <= 1)


def test_labels_by_default_are_free_numbers():
    model = dq.PolynomialModel()
    model.add_variables("SPIN", np.int64(2))
    model.add_variable("BINARY", 3)
    assert [model.add_variable("REAL") for _ in range(2)] == [4, 5]


def test_samples_in_any_form(model):
    labels, rows = ["r", "other", 7, ("s", 0), "x"], np.array([[0, 9, 1, 1, 100]], np.int8)
    for samples in (rows, labels), dimod.SampleSet.from_samples((rows, labels), "INTEGER", 0):
        assert model.energies(samples).tolist() == [100**3 + 0.5]
    assert model.energies([]).shape == (0,)
    with pytest.raises(ValueError, match="no value for variable 'x'"):
        model.energy(dict.fromkeys(labels[:-1], 1))


def test_a_constant_needs_no_values():
    model = dq.PolynomialModel()
    model.set_objective(3)
    model.add_constraint(1, "<=", 0)
    assert (model.energy({}), model.violations({}), model.degree) == (3, {0: 1}, 0)
