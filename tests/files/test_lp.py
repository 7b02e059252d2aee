import csv

import dimod
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.files import read_problem
from tests.files.samples import LP, describe, domains, polynomial, rows, sample_cqm

AWKWARD_NAMES = [
    *(
        "x[0,1]",
        "x[a-b][-1]",
        "y(-1,a)",
        "a/b",
        "a/2",
        "c;",
        "d,",
        "f(1,",
        "g(1,2",
        "変数",
        "x.1",
        "v0",
        "v1",
        "r0",
        "Constant",
    ),
    *("inf", "inflow", "Infinity", "nan", "nanny", "e1", "E", "free", "freedom", "subject"),
    *("bin", "gen", "st", "end", "End", "max", "min", "bounds", "sos", "semi", "integer"),
]


def model(objective="x", constraints="", rest="General\n x y"):
    return f"Minimize\n {objective}\nSubject To\n {constraints}\n{rest}\nEnd\n"


def test_public_instances_match_dimod(shared):
    with open(shared / "instances" / "reference.csv") as file:
        senses = {row["name"]: row["sense"] for row in csv.DictReader(file)}
    assert len(senses) == 30
    for name, expected_sense in senses.items():
        path = shared / "instances" / f"{name}.lp"
        cqm, sense = read_problem(path)
        expected = dimod.lp.load(str(path))
        assert (describe(cqm), sense) == (describe(expected), expected_sense), name
        assert list(cqm.variables) == list(expected.variables)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Maximize", "Maximise"),
        ("Maximize\n", "max "),
        ("Maximize", "/* two\nlines */ MAXIMUM"),
        ("Subject To", "s.t."),
        ("Subject To", "such  that:"),
        ("Subject To\n", "st"),
        ("Bounds", "Bounds:"),
        ("General\n", "Integers"),
        ("<=", "=<"),
        (">=", "=>"),
        ("<=", "<"),
        (">=", ">"),
        ("<=", "\u2264"),
        ("-", "\u2212"),
        (" + ", "+"),
        (" + ", "\n - - "),
        ("2 b <=", "b + b\n <=\n"),
        ("+ [ 4 café * b - 2", "- [ -4 café * b + 2"),
        ("b - 2 café ^ 2", "b ]/2 - [ 2 café * café"),
        ("+ 7.5", "+ 7 + .5e0"),
        ("-2 <= café <= 5", "5 >= café >= -2"),
        ("-2 <= café <= 5", "café free\n café <= 5\nBounds\n -2 <= café"),
        (" floor", "Lazy Constraints\n floor"),
        ("End", "Semi-Continuous\nSOS\nGeneral Constraints\nEnd\n\\ done"),
    ],
)
def test_other_spellings(read, old, new):
    assert old in LP
    cqm, sense = read(LP.replace(old, new))
    assert (describe(cqm), sense) == (describe(sample_cqm()), "max")


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_awkward_names_come_back(read, name):
    text = LP.replace("café", name).replace("cap:", f"{name}:").replace("floor: ", "")
    expected = sample_cqm(name)
    expected.relabel_constraints({"cap": name, "floor": "R1"})
    assert describe(read(text).cqm) == describe(expected)


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ("c: x + 2 == 5", [("c", {"x": 1, (): 2}, "==", 5)]),
        ("c: -1 <= 2 x <= 3", [("c_lower", {"x": 2}, ">=", -1), ("c_upper", {"x": 2}, "<=", 3)]),
        ("c: -inf <= x <= 3", [("c", {"x": 1}, "<=", 3)]),
        ("c: x <= inf\n d: x >= -1e30", []),
        ("c: 0 <= 5\n - x <= 3", [("c", {}, "<=", 5), ("R1", {"x": -1}, "<=", 3)]),
        ("c: >= 1 d: x <= 3", [("c", {}, ">=", 1), ("d", {"x": 1}, "<=", 3)]),
        ("1: y - [ x * y ] >= 1", [("1", {"y": 1, frozenset("xy"): -1}, ">=", 1)]),
    ],
)
def test_rows(read, constraints, expected):
    assert rows(read(model(constraints=constraints)).cqm) == expected


def test_made_up_labels_leave_the_given_ones_alone(read):
    constraints = "x <= 1\n R0: x <= 2\n c: x <= 3\n c: x <= 4\n c_2: x <= 5"
    cqm, _ = read(model(constraints=constraints))
    labels = {row.rhs: label for label, row in cqm.constraints.items()}
    assert labels == {1: "R0_2", 2: "R0", 3: "c", 4: "c_3", 5: "c_2"}


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("Bounds\n x = 1\nBinary\n x", ("INTEGER", 1, 1)),
        ("Bounds\n x <= 0\nBinary\n x", ("INTEGER", 0, 0)),
        ("Bounds\n -3 <= x <= 5\nBinary\n x", ("BINARY", 0, 1)),
        ("Bounds\n x FREE\nGeneral\n x", ("INTEGER", 1 - 2**53, 2**53 - 1)),
        ("Bounds\n -Inf <= x <= -1", ("REAL", -1e30, -1)),
        ("Bounds\n x <= +infinity", ("REAL", 0, 1e30)),
    ],
)
def test_bounds(read, rest, expected):
    assert domains(read(model(rest=rest)).cqm) == {"x": expected}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((model(typo), "line 2: ") for typo in ("x y", "x +", "2 3 x", "x/2", "2 * x", "x * y")),
        *((model(typo), "line 2: ") for typo in ("1,5 x", "x;", "2 (x + y)", "x²", "1e999 x")),
        *((model(typo), "line 2: ") for typo in ("[ x^2 ]", "[ x^3 ]/2", "[ x^2 ]/4", "x <= 1")),
        *((model(f"x{sign}y"), "line 2: ") for sign in "\xf7\xbd\u2074\u2217\u22c5\uff0b"),
        *((model(constraints=row), "line 4: '!='") for row in ("x+y!=1", "x+3!=1")),
        (model("x + y", "x,y >= 1"), "line 4: 'x,y' joins"),
        (model("x + y", rest="Bounds\n 0 <= x,y <= 3"), "line 6: 'x,y' joins"),
        (model("x + y", rest="Binary\n x,y"), "line 6: 'x,y' joins"),
        (model("x + y", rest="Binary\n x\nGenerl\n y"), "line 7: 'Generl' is neither"),
        *(
            (model("x + y", rest=f"Binary\nx\n{word}\ny"), f"line 7: '{word}' is neither")
            for word in ("Int", "Continuous", "free", "#", "%note", "...")
        ),
        (model(rest="Integer Variables\n x"), "line 5: 'Variables' is neither"),
        (model(rest="Bounds\n x >= 1e17\nGeneral\n x"), "'x' put it past"),
        (model(rest="Bounds\n -inf <= x <= -1e31"), "'x' put it past"),
        (model(constraints="x <= 2 y\n + x >= 1"), "variables on the left"),
        (model(constraints="1 <= x >= 3"), "line 4: "),
        (model(constraints="c: x = inf"), "'c' must reach infinity"),
        (model(rest="Nonlinear Constraints\n n: ( EXP , -1 , -1 ) = 0"), "line 6: nonlinear"),
        (model(rest="General\n x, y"), "'x,'"),
        (model("f(u + v)"), "line 2: 'v)'"),
        (model("x + 1,5"), "line 2: ',5'"),
        (model(rest="General\n x Binary y"), "'Binary' could be"),
        (model("x + bin", rest="General\nbin\nx"), "'bin' could be"),
        (model(rest="Bounds\n x <= -1"), "lower bound 0 and upper bound -1"),
        (model(rest="Bounds\n x = 2\nBinary\n x"), "lower bound 2 and upper bound 1"),
        (model(rest="Maximize\n y"), "one model"),
        (model() + "x <= 1\n", "line 8: there is text after End"),
        (model() + model(), "line 8: "),
        (LP.removesuffix("End\n"), "truncated"),
        ("Minimize\nSubject To\nEnd", "no variables"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize("names", [" x\n unused\n a,b", "x\nunused\na,b", " unused a,b\nx"])
def test_a_listed_variable_need_not_be_used(read, names):
    cqm, _ = read(model("x + y", rest=f"General\n y\nBinary\n{names}"))
    assert {cqm.vartype(v) for v in ("x", "unused", "a,b")} == {dimod.BINARY}


def test_a_range_slack_that_is_used_elsewhere_stays(read):
    cqm, _ = read(model("x + Rgc", "c: x + Rgc = 4", "Bounds\n Rgc <= 3"))
    assert rows(cqm) == [("c", {"x": 1, "Rgc": 1}, "==", 4)]


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from(AWKWARD_NAMES), min_size=2, max_size=5, unique=True),
    st.data(),
    st.sampled_from([" ", "\t", "\n "]),
)
def test_random_objectives_keep_their_terms(tmp_path_factory, names, data, gap):
    biases = st.floats(-1e9, 1e9).filter(lambda bias: abs(bias) > 1e-9)
    linear = {name: data.draw(biases) for name in names}
    product, constant = data.draw(biases), data.draw(biases)
    parts = [f"{bias:+} {name}" for name, bias in linear.items()]
    parts += [f"{constant:+}", f"- [ {2 * product} {names[0]} * {names[1]} ] / 2"]
    objective = gap.join(data.draw(st.permutations(parts)))
    path = tmp_path_factory.getbasetemp() / "random.lp"
    path.write_text(model(objective, rest="General\n " + gap.join(names)), encoding="utf-8")

    cqm, _ = read_problem(path)
    assert polynomial(cqm.objective) == {**linear, (): constant, frozenset(names[:2]): -product}
    assert {cqm.vartype(name) for name in names} == {dimod.INTEGER}
