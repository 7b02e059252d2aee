import gzip
import itertools

import pytest

from dimod_qudit.exceptions import SizeLimitError
from tests.files.samples import QPLIB, describe, sample_cqm

NAME = "model.qplib"


def test_the_sample_plain_and_packed(read):
    for content, name in (QPLIB, NAME), (gzip.compress(QPLIB.encode()), "MODEL.QPLIB.gz"):
        cqm, sense = read(content, name)
        assert (describe(cqm), sense) == (describe(sample_cqm()), "max")


def test_each_problem_type_has_its_own_lists(read):
    domains = {
        "C": [("REAL", 0, 1), ("REAL", 0, 1e30)],
        "B": [("BINARY", 0, 1)] * 2,
        "I": [("BINARY", 0, 1), ("INTEGER", 0, 2**53 - 1)],
        "M": [("BINARY", 0, 1), ("REAL", 0, 1e30)],
    }
    domains["G"], pair = domains["M"], frozenset(["x1", "x2"])
    for objective, domain, rows in itertools.product("LDCQ", domains, "NBLDCQ"):
        has_rows, has_products = rows not in "NB", rows in "DCQ"
        parts = [
            f"name;{objective}{domain}{rows};Minimize;2",
            "1" * has_rows,
            "1;2 1 6" * (objective != "L"),
            "1;0;0",
            "1;1 2 1 8" * has_products,
            "1;1 2 5" * has_rows,
            "1e9",
            "-1e9;0;7;0" * has_rows,
            "0;0;1;1;2 1e9" * (domain != "B"),
            "0;1;1 2" * (domain in "MG"),
            "0;0;0;0" + ";0;0" * has_rows,
            "0;0",
        ]
        assert describe(read(";".join(parts).replace(";", "\n"), NAME).cqm) == (
            {"x1": 1, "x2": 1} | ({pair: 3} if objective != "L" else {}),
            [("c1", {"x2": 5} | ({pair: 4} if has_products else {}), "<=", 7)] * has_rows,
            dict(zip(["x1", "x2"], domains[domain], strict=True)),
        )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("QGL", "QXL", "line 3: expected the problem's type"),
        ("maximize", "2", "line 4: expected minimize or maximize"),
        ("2 # variables", "-2", "line 5: "),
        ("2 # quadratic", "1 #", "line 9: .* too many numbers"),
        ("2 # quadratic", "99999999999999 #", "line 10: "),
        ("2 1 4", "3 1 4", "line 9: .* from 1 to 2"),
        ("2 1 4", "2 1 nan", "line 9: .* not a number"),
        ("2 1 4", "2 1 1e999", "line 9: .* finite"),
        ("1 # default type", "3", "line 32: .* 2 for binary"),
        ("2 floor\n", "", "line 44: .* truncated"),
        ("2 floor\n", "2 floor\n0\n", "line 46: there is text after"),
        ("2 b\n", "2 café\n", "two variables have the name 'café'"),
    ],
)
def test_damage_is_refused_with_its_line(read, old, new, cause):
    with pytest.raises(ValueError, match=f"{NAME}: {cause}"):
        read(QPLIB.replace(old, new), NAME)


@pytest.mark.parametrize("count", ["2 # variables", "2 # constraints"])
def test_a_huge_size_is_refused_before_it_takes_memory(read, count):
    with pytest.raises(SizeLimitError, match="1,000,000,000,000"):
        read(QPLIB.replace(count, "1000000000000"), NAME)
