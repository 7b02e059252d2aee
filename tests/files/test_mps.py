import sys

import pytest

from tests.files.samples import MPS, describe, domains, rows, sample_cqm

pytest.importorskip("highspy")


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
    ],
)
def test_other_spellings(read, old, new):
    cqm, sense = read(edited(old, new), "model.mps")
    assert (describe(cqm), sense) == (describe(sample_cqm()), "max")


@pytest.mark.parametrize("name", ["name", "RHS", "OBJSENSE", "x[0,1]", "a b", "v1", "10"])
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
        (" PL bnd b", ("INTEGER", 0, 2**53 - 1)),
        (" FR bnd b", ("INTEGER", 1 - 2**53, 2**53 - 1)),
        (" FX bnd b 1\n BV bnd b", ("INTEGER", 1, 1)),
    ],
)
def test_bounds(read, bound, expected):
    assert domains(read(edited(" BV bnd       b", bound), "model.mps").cqm)["b"] == expected


@pytest.mark.parametrize("bias", [1e-11, 1e16])
def test_extreme_coefficients_are_kept(read, bias):
    cqm, _ = read(edited("cap       2", f"cap       {bias}"), "model.mps")
    assert cqm.constraints["cap"].lhs.linear["b"] == bias


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("b         floor", "b         flour", "line 13: 'flour' is not listed under ROWS"),
        ("BV bnd       b", "BV bnd       c", "not listed under COLUMNS"),
        ("-7.5", "-7,5", "line 17: '-7,5'"),
        (" G  floor", " G  cap", "two rows"),
        ("b         floor", "b         cap  ", '"b" has duplicate'),
        ("cap       2", "cap       1e-13", "HiGHS cannot read all"),
        ("    b         floor", "    café      floor", "apart"),
        ("café      5", "café      -3", "upper bound -3"),
        (" BV bnd       b", " LO bnd       b  1e17", "'b' put it past"),
        (" BV bnd       b", " SC bnd       b  3", "semicontinuous"),
        ("ENDATA", "SOS\n S1 s\n    b  1\nENDATA", "SOS"),
        ("ENDATA", "INDICATORS\n IF cap b 1\nENDATA", "indicator"),
        ("ENDATA", "NOVELTY\nENDATA", "'NOVELTY'"),
        ("QUADOBJ", "QSECTION cap", "QCMATRIX"),
        ("'INTORG'", "'INTEND'", ""),
        ("ENDATA", "", "truncated"),
        ("ENDATA", "ENDATA\nROWS", "after ENDATA"),
    ],
)
def test_refusals(refusal, old, new, cause):
    assert cause in refusal(edited(old, new), "model.mps")


def test_missing_extra_gives_the_install_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r"dimod-qudit\[mps\]"):
        read(MPS, "model.mps")
