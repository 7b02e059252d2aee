"""The ways to spell logic, and the mistakes."""

import re
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files import read_problem
from tests.files.samples import describe

LP = """Minimize
 cost: x + y + name + b
Subject To
 cap: b = 0 -> x + y <= 3
Bounds
 2 <= x <= 5
 y <= 4
 name <= 9
Binary
 b
Semi-Continuous
 x
SOS
 s: S2 :: x:1 y:2 name:3
Pwl
 f: name = y 0 (0, 1) (2, 3) 0.5
General Constraints
 g: name = MAX ( x , y , 1 )
End
"""
MPS = """NAME
ROWS
 N  cost
 L  cap
COLUMNS
    x         cost      1              cap       1
    y         cost      1              cap       1
    name      cost      1
    b         cost      1
RHS
    rhs       cap       3
BOUNDS
 LO bnd       x         2
 SC bnd       x         5
 UP bnd       y         4
 UP bnd       name      9
 BV bnd       b
SOS
 S2 s
    x 1
    y 2
    name 3
INDICATORS
 IF cap b 0
PWLNAM
 f name y 0 0.5
PWLCON
 f 0 1
 f 2 3
GENCONS
 MAX g
    name
    x
    y
    1
ENDATA
"""
TEXTS = {"lp": LP, "mps": MPS}
MEMBERS = "    x 1\n    y 2\n    name 3\n"


def content(problem):
    objective, constraints, variables = describe(problem.cqm)
    return objective, sorted(constraints, key=lambda row: row[0]), variables


@pytest.mark.parametrize(
    ("extension", "old", "new"),
    [
        ("lp", "b = 0 -> x", "b=0->x"),
        ("lp", "b = 0 -> x", "\n b == 0\n ->\n x"),
        ("lp", "SOS\n s: S2 :: x:1 y:2", " sos\n\ns: s2::\n x : 1 \\ first\n y: +2e0\n"),
        ("lp", "SOS\n", "SOS "),
        ("lp", "Pwl\n f: name = y 0 (0, 1) (2, 3)", " Pwl\n f: name=y 0 (0,1)\n( 2 , 3 )"),
        ("lp", "Constraints\n g: name = MAX ( x , y , 1 )", "Constraints:\ng:name=max(x,y,1)"),
        ("lp", " cost: x", "pwl:\n x"),
        ("mps", "", ""),
        ("mps", " S2 s\n", " S2 SOS s 1\n"),
        ("mps", MEMBERS, " s name 3\n s x 1\n s y 2\n"),
        ("mps", MEMBERS, " s x:1\n y:2\n* last\n name:3\n"),
        ("mps", MEMBERS, " x\n y\n name\n"),
        ("mps", "SOS\n", "SETS\n"),
    ],
)
def test_spellings(read, extension, old, new):
    assert old in TEXTS[extension]
    text = TEXTS[extension].replace(old, new)
    assert content(read(text, f"model.{extension}")) == content(read(LP))


@pytest.mark.parametrize("name", ["pwl", "sos", "S1", "MAX", "rhs", "a[1,2]", "f(1,2)", "inf"])
@pytest.mark.parametrize("extension", TEXTS)
def test_a_variable_may_have_any_name(read, extension, name):
    cqm, _ = read(re.sub(r"\by\b", name, TEXTS[extension]), f"model.{extension}")
    expected = read(LP).cqm
    assert name in cqm.variables and len(cqm.variables) == len(expected.variables)
    assert cqm.num_biases() == expected.num_biases()


@pytest.mark.parametrize(
    ("extension", "old", "new", "cause"),
    [
        ("lp", "b = 0", "b = 2", "line 4: cannot follow"),
        ("lp", "b = 0", "b >= 1", "an indicator constraint reads like"),
        ("lp", "b = 0", "x + b = 0", "an indicator constraint reads like"),
        ("lp", "b = 0", "b = 0 -> b = 1", "an indicator constraint reads like"),
        ("lp", " x + y <= 3", "", "an indicator constraint reads like"),
        ("lp", "-> x", "-> [ x * y ] + x", "'cap' is quadratic"),
        ("lp", "<= 3", "<= -1e30", "'cap' must reach infinity"),
        ("lp", "y <= 4", "b = 1 -> y <= 4", "line 7: cannot follow"),
        ("lp", "S2 ::", "S3 ::", "line 14: cannot follow"),
        ("lp", "s: S2 ::", "", "line 14: 'x' is in no set"),
        ("lp", "y:2", "\ny", "line 15: cannot follow"),
        ("lp", "3) 0.5", "3)", "a slope at each end"),
        ("mps", " S2 s\n", "", "neither an entry of SOS"),
        ("mps", "IF cap b 0", "IF cup b 0", "line 24: 'cup' is not listed under ROWS"),
        ("mps", "IF cap b 0", "IF cost b 0", "'cost' is an N row"),
        ("mps", "IF cap b 0", "IF cap b 2", "make it 0 or 1"),
        ("mps", "IF cap b 0", "IF cap b 0\n IF cap b 1", "two indicators"),
        ("mps", " f 0 1", " h 0 1", "'h' is not listed under PWLNAM"),
        ("mps", "    y\n", "    z\n", "'z' is not listed under COLUMNS"),
        ("mps", "MAX g", "EXP g", "EXP is not supported"),
        ("mps", "ENDATA", " ABS h\nENDATA", "has no variables"),
        ("mps", "x         5", "x", "a bound reads like"),
    ],
)
def test_mistakes(refusal, extension, old, new, cause):
    assert old in TEXTS[extension]
    assert cause in refusal(TEXTS[extension].replace(old, new), f"model.{extension}")


def test_a_name_that_is_only_in_the_logic_gets_a_warning(read):
    with pytest.warns(UserWarning, match="'nmae' is in no linear row"):
        read(LP.replace("g: name", "g: nmae"))


@pytest.mark.parametrize("extension", TEXTS)
@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 999),
            st.sampled_from(
                [*"\n :=(),-0b", "", "->", "<-", "1e999", "S1", "PWL", "\nSOS\n", "cap"]
            ),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_damaged_text_is_read_or_refused(tmp_path_factory, extension, edits):
    pieces = re.findall(r"\s+|\S+", TEXTS[extension])
    for position, piece in edits:
        pieces[-1 - position % len(pieces)] = piece
    (path := tmp_path_factory.getbasetemp() / f"damaged.{extension}").write_text("".join(pieces))
    with warnings.catch_warnings(), suppress(FileFormatError):
        warnings.simplefilter("ignore", UserWarning)
        read_problem(path)
