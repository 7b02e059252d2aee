import json
import multiprocessing
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

import dimod_qudit as dq
from dimod_qudit.cli.study import study as command
from dimod_qudit.study import Settings, Study, cells, figures, runner
from dimod_qudit.study.plan import DEVICE_METHODS, Cell
from tests.study.conftest import SMALL_SIZES
from tests.study.saved import results

KEPT = Path(__file__).parents[1] / "formats" / "study-v1"
KEPT_SETTINGS = Settings(quick=True, solver="scip", time_limit=5)


def test_the_full_study_has_the_papers_table():
    runs = [cell for cell in Settings().cells() if cell.method == "QUIO"]
    assert len({cell.size for cell in runs}) == 16
    assert len({cell.name for cell in runs}) == 48


def test_planning_and_adapting_fill_a_cell_that_does_not_fit():
    runs = {m: cells.run_cell(Cell("knapsack", (15, 20), 0, m), Settings()) for m in DEVICE_METHODS}
    assert {run["sampler"] for run in runs.values()} == {"Dirac-3 emulator"}
    assert "949" in runs.pop("QUIO")["refused"]
    for run in runs.values():
        assert sum(run["vectors"]["num_occurrences"]) == 20 * run["jobs"] > 0


@pytest.mark.slow
def test_a_killed_study_resumes_without_repeating_a_cell(small, tmp_path, monkeypatch):
    script = f"""
import os
from dimod_qudit.study import Settings, Study, plan, runner
plan.QUICK_SIZES = {SMALL_SIZES}
run_cell = runner.run_cell
runner.run_cell = lambda cell, s: os._exit(9) if cell.method == "QUBO" else run_cell(cell, s)
Study("study", {small}).run()
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    assert len(results(tmp_path / "study")) == 3
    ran = []
    monkeypatch.setattr(
        runner, "run_cell", lambda cell, s: ran.append(cell.method) or cells.run_cell(cell, s)
    )
    Study(tmp_path / "study", small).run()
    assert ran == list(DEVICE_METHODS)
    assert len(results(tmp_path / "study")) == 7


@pytest.mark.slow
def test_executors_give_the_serial_results(small, tmp_path):
    Study(tmp_path / "serial", small).run()
    spawn = multiprocessing.get_context("spawn")
    pools = {"threads": ThreadPoolExecutor(3), "process": ProcessPoolExecutor(1, spawn)}
    for name, executor in pools.items():
        with executor:
            Study(tmp_path / name, small).run(executor)
        assert results(tmp_path / name) == results(tmp_path / "serial")


@pytest.fixture
def kept(tmp_path):
    return Path(shutil.copytree(KEPT, tmp_path / "study"))


@pytest.mark.slow
def test_a_version_1_folder_opens_whole_and_is_reported_as_emulated(kept, monkeypatch):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(runner, "run_cell", lambda cell, _: pytest.fail(f"{cell} ran again"))
    done = CliRunner().invoke(command, ["--out", str(kept), "--quick", "--solver", "scip"])
    assert done.exit_code == 0, done.output
    assert "Dirac-3 was emulated" in done.output
    assert pandas.read_csv(kept / "formulations.csv").shape[0] == 12 * 10
    runs = pandas.read_csv(kept / "table3.csv")
    assert len(runs) == 15
    assert runs.loc[~runs["fits"], ["n", "m", "method"]].values.tolist() == [[15, 20, "QUIO"]]
    optimum = dq.ExactIntegerSolver().sample_cqm(dq.generators.quadratic_knapsack(5, 5, seed=0))
    assert runs["best_value"][0] == -dq.metrics.best_feasible_energy(optimum)
    for table in runs, pandas.read_csv(kept / "summary.csv"):
        device = table[table["method"].isin(DEVICE_METHODS)]
        assert set(device["sampler"]) == {"Dirac-3 emulator"}
    assert "emulator" in figures.plot_runs(runs).get_suptitle()
    assert [path.read_bytes()[1:4] for path in kept.glob("figure?.png")] == [b"PNG"] * 3


def test_an_unfinished_version_1_folder_goes_on_with_its_own_plan(kept, monkeypatch):
    for module in "pandas", "matplotlib":
        pytest.importorskip(module)
    monkeypatch.setattr(Study, "_report", lambda self: [])
    ran, (path,) = [], kept.glob("cells/knapsack-5x5-*-qubo.json")
    monkeypatch.setattr(runner, "run_cell", lambda cell, _: ran.append(cell) or {})
    path.unlink()
    Study(kept, KEPT_SETTINGS).run()
    assert [(cell.name, cell.noise) for cell in ran] == [(path.stem, 0)]
    assert {json.loads(path.read_text())["version"] for path in kept.rglob("*.json")} == {1}
    assert {cell.noise for cell in KEPT_SETTINGS.cells(2)} == {1 / 200}


@pytest.mark.slow
def test_a_version_2_folder_opens_whole_with_its_table_of_gaps(tmp_path, monkeypatch):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("matplotlib")
    kept = Path(shutil.copytree(KEPT.with_name("study-v2"), tmp_path / "study"))
    monkeypatch.setattr(runner, "run_cell", lambda cell, _: pytest.fail(f"{cell} ran again"))
    assert kept / "figure4.png" in Study(kept, KEPT_SETTINGS).run()
    table = pandas.read_csv(kept / "decomposition.csv").set_index("method")
    saved = results(kept)
    (reference,), best = (saved[f"inventory-20-seed0-{m}"]["best"] for m in ("annealer", "random"))
    assert table["mean_gap"]["random"] == pytest.approx(1 - best[-1] / reference)
    assert set(table.index[table["emulated"]]) == {"decomposition", "time-bins"}
    progress = pandas.read_csv(kept / "gap-by-job.csv")
    assert len(progress) == 4 * 33
    assert "emulator" in figures.plot_progress(progress).get_suptitle()


def test_a_version_3_folder_opens_whole(tmp_path, monkeypatch):
    for module in "pandas", "matplotlib":
        pytest.importorskip(module)
    kept = Path(shutil.copytree(KEPT.with_name("study-v3"), tmp_path / "study"))
    monkeypatch.setattr(runner, "run_cell", lambda cell, _: pytest.fail(f"{cell} ran again"))
    monkeypatch.setattr(Study, "_report", lambda self: [])
    Study(kept, KEPT_SETTINGS).run()
    assert set(results(kept)) == {cell.name for cell in KEPT_SETTINGS.cells()}


@pytest.mark.parametrize("method", DEVICE_METHODS)
def test_each_method_spends_its_budget_as_the_plan_says(method):
    cell = Cell("knapsack", (10, 10), 0, method, 0.0, 30)
    billed = cells.run_cell(cell, Settings())["seconds"]
    least = 15 if method == "adaptive" else 28  # Its rounds have no slack, and so cost less.
    assert least <= billed <= cells.device_seconds(cell, dq.DIRAC3) <= 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (None, "as a saved study cell"),
        ({"version": 4}, "upgrade dimod-qudit"),
        ({"version": 2}, "a study of version 2"),
        ({"format": "other"}, "lacks the mark"),
        ({"result": {}}, "checksum"),
        ({"cell": "another"}, "holds the cell 'another'"),
        ({"settings": {**vars(KEPT_SETTINGS), "hardware": True}}, "hardware=True"),
    ],
)
def test_a_bad_cell_is_refused_and_left_alone(kept, change, message):
    path = kept / "cells" / "knapsack-5x5-seed0-qubo.json"
    text = path.read_text()
    text = text[:50] if change is None else json.dumps(json.loads(text) | change)
    path.write_text(text)
    with pytest.raises(dq.FileFormatError, match=f"{message}.*delete the file") as caught:
        Study(kept, KEPT_SETTINGS).run()
    assert path.name in str(caught.value)
    assert path.read_text() == text


def test_a_folder_of_other_settings_or_a_newer_version_is_refused(kept):
    with pytest.raises(ValueError, match=r"hardware=False \(not True\).*another folder"):
        Study(kept, replace(KEPT_SETTINGS, hardware=True))
    manifest = kept / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 4}))
    with pytest.raises(dq.FileFormatError, match="upgrade dimod-qudit"):
        Study(kept, KEPT_SETTINGS)


@pytest.mark.parametrize("setting", [{"quick": 1}, {"solver": "cplex"}, {"time_limit": 0}])
def test_bad_settings_are_named(setting):
    with pytest.raises((TypeError, ValueError), match=next(iter(setting))):
        Settings(**setting)
