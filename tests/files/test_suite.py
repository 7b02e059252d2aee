"""A few public files against SCIP's own reading; benchmarks/reading_check.py takes them all."""

import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "reading_check.py"


@pytest.mark.parametrize(
    "name",
    [
        "miplib/p0033.mps.gz",
        "miplib-mixed/bell3a.mps.gz",
        "miplib-mixed/pk1.mps.gz",
        "qoblib/labs020.lp.xz",
        "qoblib/ms_03_050_002.lp.xz",
        "qplib/QPLIB_3852.lp.gz",
    ],
)
def test_scip_reads_the_same_model(shared, tmp_path, name):
    pytest.importorskip("pyscipopt", minversion="6")
    compare = runpy.run_path(str(SCRIPT))["compare"]
    differences, _ = compare(shared / "suite" / name, tmp_path, seconds=0.3)
    assert differences == []
