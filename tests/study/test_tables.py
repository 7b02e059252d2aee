import csv

import pytest

from dimod_qudit.study import tables, write_csv
from dimod_qudit.study.plan import SOLVE, Cell

pandas = pytest.importorskip("pandas")


def test_csv_holds_no_formula_and_keeps_numbers(tmp_path):
    formulas = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1"]
    plain = ['a,"b"\nc', "é", "a=b"]
    table = pandas.DataFrame({"=name": formulas + plain, "energy": -1.5, "absent": float("nan")})
    write_csv(table, tmp_path / "table.csv")
    with open(tmp_path / "table.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "energy", "absent"]
    assert rows == [[text, "-1.5", ""] for text in ["'" + f for f in formulas] + plain]


def run(*energies, **entries):
    count = len(energies)
    vectors = {"energy": energies, "num_occurrences": [1] * count, "is_feasible": [True] * count}
    common = {"sampler": "s", "emulated": True, "jobs": 1, "refused": None, "seconds": 1.0}
    return {**common, "vectors": vectors, **entries}


def test_a_solver_that_ran_out_of_time_is_not_the_reference():
    runs = {SOLVE: run(-8, status="time_limit"), "QUBO": run(-10, -5), "QUIO": run(refused="wide")}
    table = tables.run_table({Cell("knapsack", (5, 5), 0, m): r for m, r in runs.items()})
    assert set(table["reference"]) == {"best known"}
    assert set(table["reference_value"]) == {10}
    assert table["relative_objective"].fillna(-1).tolist() == [0.8, 1, -1]
    assert tables.summary_table(table)["fit"].tolist() == [1, 1, 0]
