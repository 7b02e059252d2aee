import pytest

from tests.files.samples import MPS, describe, domains, polynomial, rows, sample_cqm


def edited(old, new):
    assert old in MPS
    return MPS.replace(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("    MAX", "max"),
        ("NAME          sample\nOBJSENSE\n    MAX", "*SENSE:Maximize\nNAME two words"),
        ("rhs ", "    "),
        ("bnd ", "    "),
        ("-7.5", "-.75D+1"),
        (" LO bnd", " LI bnd"),
        (" G  floor", "LAZYCONS\n g  floor"),
        (" L  cap", " N  spare\n L  cap"),
        ("QUADOBJ", "QSECTION profit"),
        ("QUADOBJ", "QMATRIX\n    b  café  2"),
        ("café      b         2", "b  café  2"),
        ("ENDATA", "SOS\nENDATA"),
        ("ENDATA", "ENDATA\nIMPORTANCES\nb 2"),
        ("ENDATA", "ENDATA\n" + MPS.replace("7.5", "1")),
        ("OBJSENSE", "REFROW\n    cap\nOBJSENS"),
        (" G  floor", "DELAYEDROWS\n G  floor"),
        (" G  floor", "LAZYCONS\n G2 floor"),
        (" L  cap", " L  cap       $ at most 4"),
        ("-7.5", "-7.5           $a remark"),
        ("    café      floor", "              floor"),
        ("cap       2\n", "cap       2".ljust(33) + "00000012\n"),
        ("\n", "\n  * an indented comment, number 1\n"),
        ("\n", "\n  ** twice 2\n*rhs cap 9\n"),
        ("    rhs       profit", "    other     profit"),
        ("BOUNDS", "    rhs cap 4\nBOUNDS"),
        ("floor     1", "floor     1   floor 1"),
        ("BOUNDS", "RANGES\n    r  profit 3\nBOUNDS"),
        ("-2\n    café      b         2", "-2   b   2"),
    ],
)
def test_other_spellings(read, old, new):
    cqm, sense = read(edited(old, new), "model.mps")
    assert (describe(cqm), sense) == (describe(sample_cqm()), "max")


@pytest.mark.parametrize(
    "name", ["name", "RHS", "OBJSENSE", "x[0,1]", "a b", "*x", "$x", "v1", "10"]
)
def test_awkward_names_come_back(read, name):
    cqm, _ = read(edited("café    ", name.ljust(8)).replace("café", name), "model.mps")
    assert describe(cqm) == describe(sample_cqm(name))


@pytest.mark.parametrize(
    ("kind", "width", "lower", "upper"),
    [("L", 3, 1, 4), ("G", -3, 4, 7), ("E", 3, 4, 7), ("E", -3, 1, 4)],
)
@pytest.mark.parametrize("before", ["RHS", "BOUNDS", "ENDATA"])
def test_ranges(read, kind, width, lower, upper, before):
    text = edited(" L  cap", f" {kind}  cap").replace(before, f"RANGES\n r cap {width}\n{before}")
    lhs = {"café": 1, "b": 2}
    expected = [("cap_lower", lhs, ">=", lower), ("cap_upper", lhs, "<=", upper)]
    assert rows(read(text, "model.mps").cqm)[:2] == expected


@pytest.mark.parametrize(
    ("bound", "expected"),
    [
        ("", ("BINARY", 0, 1)),
        (" UP bnd b 1", ("BINARY", 0, 1)),
        (" LO bnd b 1", ("INTEGER", 1, 2**53 - 1)),
        (" UP bnd b -4", ("INTEGER", 1 - 2**53, -4)),
        (" UP bnd b -4\n LO bnd b -6", ("INTEGER", -6, -4)),
        (" MI bnd b\n UP bnd b 1", ("INTEGER", 1 - 2**53, 1)),
        (" PL bnd b", ("INTEGER", 0, 2**53 - 1)),
        (" FR bnd b", ("INTEGER", 1 - 2**53, 2**53 - 1)),
        (" FX bnd b 1\n BV bnd b", ("INTEGER", 1, 1)),
    ],
)
def test_bounds(read, bound, expected):
    assert domains(read(edited(" BV bnd       b", bound), "model.mps").cqm)["b"] == expected


@pytest.mark.parametrize("bias", [1e-300, 1e-13, 1e16])
def test_extreme_coefficients_are_kept(read, bias):
    cqm, _ = read(edited("cap       2", f"cap       {bias}"), "model.mps")
    assert cqm.constraints["cap"].lhs.linear["b"] == bias


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("b         floor", "b         flour", "line 13: 'flour' is not listed under ROWS"),
        ("BV bnd       b", "BV c", "listed under COLUMNS"),
        ("café      b         2", "café      c         2", "not listed under COLUMNS"),
        ("BV bnd       b", "UP bnd       café      4", "two upper bounds"),
        ("profit    -7.5", "cap       5", "two entries for row 'cap'"),
        ("rhs       profit    -7.5", "*RHS*     profit    -7,5", "line 17: '-7,5'"),
        ("profit    -7.5", "profit    inf", "not finite"),
        ("cap       2", "cap       inf", "line 12: 'inf'"),
        ("ROWS", "OBJNAME cap\nROWS", "not an N row"),
        ("-1\n    MARKER", "-1    MARKER", "line 13: "),
        ("BV bnd       b", "BV café bnd b", "a bound reads"),
        ("QUADOBJ", "QMATRIX", "not symmetric"),
        ("-7.5", "-7,5", "line 17: '-7,5'"),
        (" G  floor", " G  cap", "two rows"),
        ("b         floor", "b         cap  ", "'b' has two entries"),
        ("    b         floor", "    café      floor", "apart"),
        ("café      5", "café      -3", "upper bound -3"),
        (" BV bnd       b", " LO bnd       b  1e17", "'b' put it past"),
        ("ENDATA", "NLCONS\n n E 0\nENDATA", "nonlinear"),
        ("ENDATA", "NOVELTY\nENDATA", "'NOVELTY'"),
        ("QUADOBJ", "QCMATRIX profit", "QMATRIX for the objective"),
        ("'INTORG'", "'INTEND'", "before any 'INTORG'"),
        ("ENDATA", "", "truncated"),
        ("QUADOBJ", "ENDATA\nNAME sample\nQUADOBJ", "follow ENDATA"),
    ],
)
def test_refusals(refusal, old, new, cause):
    assert cause in refusal(edited(old, new), "model.mps")


@pytest.mark.parametrize("name", ["spare", "*OBJ*", "RHS", "a b"])
@pytest.mark.parametrize("form", ["OBJNAME\n    {}", "OBJNAME {}"])
def test_objname_chooses_among_the_free_rows(read, form, name):
    text = edited("ROWS\n N  profit", form.format(name) + f"\nROWS\n N  profit\n N  {name}")
    text = text.replace("floor     -1\n    MARKER", f"{name:10}9\n    MARKER")
    text = text.replace("QUADOBJ", "QSECTION profit").replace("café", "cafe")
    assert polynomial(read(text, "model.mps").cqm.objective) == {"b": -9}


@pytest.mark.parametrize("name", ["*RHS*", "*", "$a", "NAME", "RANGES"])
@pytest.mark.parametrize("old", ["rhs", "bnd", "cap", "profit", "MARKER   "])
def test_an_entry_is_never_taken_for_a_comment_or_header(read, old, name):
    expected = sample_cqm()
    if old == "cap":
        expected.relabel_constraints({"cap": name})
    for text in (MPS, MPS.replace("rhs ", "    ") if old != "rhs" else MPS):
        assert describe(read(text.replace(old, name), "model.mps").cqm) == describe(expected)


def test_qsection_of_a_constraint(read):
    text = edited("ENDATA", "QSECTION cap\n café café 6\n café b 5\nENDATA")
    products = {frozenset(["café"]): 3, frozenset(["café", "b"]): 5}
    assert rows(read(text, "model.mps").cqm)[0] == ("cap", {"café": 1, "b": 2, **products}, "<=", 4)


@pytest.mark.parametrize(
    ("old", "new", "doubt", "added"),
    [
        ("BOUNDS", "    rhs flour 3\nBOUNDS", "'flour' .* RHS entry is ignored", {}),
        ("BOUNDS", "RANGES\n r flour 3\nBOUNDS", "'flour' .* RANGES entry is ignored", {}),
        ("BOUNDS", "    other cap 9\nBOUNDS", "the set 'other' .* ignored", {}),
        ("QUADOBJ", " UP other café 3\n UP other b 0\nQUADOBJ", "the set 'other' .* ignored", {}),
        ("QUADOBJ", " UP bnd c 3\nQUADOBJ", "'c' .* new variable", {"c": ("REAL", 0, 3)}),
    ],
)
def test_what_solvers_read_past_gives_a_warning(read, old, new, doubt, added):
    with pytest.warns(UserWarning, match=f"model.mps: {doubt}"):
        cqm, _ = read(edited(old, new), "model.mps")
    objective, constraints, variables = describe(sample_cqm())
    assert describe(cqm) == (objective, constraints, variables | added)


@pytest.mark.parametrize(("rhs", "constant"), [(1, 10), (2, 0)])
def test_pyomos_constant_is_taken_out_if_its_row_fixes_it_at_one(read, rhs, constant):
    one, pin = "ONE_VAR_CONSTANT", "c_e_ONE_VAR_CONSTANT"
    text = edited("COLUMNS", f" E {pin}\nCOLUMNS\n {one} profit 10 {pin} 1")
    cqm, _ = read(text.replace("BOUNDS", f" rhs {pin} {rhs}\nBOUNDS"), "model.mps")
    assert cqm.objective.offset == -7.5 - constant
    assert (one in cqm.variables) == (pin in cqm.constraints) == (not constant)
