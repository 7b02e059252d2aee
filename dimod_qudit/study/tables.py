"""The study's tables, built from saved cells, and CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from dimod_qudit._extras import require
from dimod_qudit._storage import PathLike, write_atomically
from dimod_qudit.study.formulations import formulations_frame
from dimod_qudit.study.plan import (
    ANNEAL,
    DECOMPOSE,
    DECOMPOSITIONS,
    DEVICE_METHODS,
    MEASURE,
    SOLVE,
    Cell,
)
from dimod_qudit.study.scores import best_energy, gap, score

if TYPE_CHECKING:
    from pandas import DataFrame

Results = Mapping[Cell, dict[str, Any]]
RUN_COLUMNS = (
    *("n", "m", "seed", "method", "sampler", "emulated", "fits", "jobs", "reads", "feasible_share"),
    *("best_value", "relative_objective", "reference", "reference_value"),
    *("seconds", "time_to_feasibility", "time_to_target", "refused"),
)


def write_csv(table: DataFrame, path: PathLike) -> None:
    """Write a table's columns as CSV, without its index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    buffer = io.StringIO()
    values = table.astype(object).where(table.notna(), None)
    for row in [table.columns, *values.itertuples(index=False)]:
        csv.writer(buffer).writerow(map(_inert, row))
    write_atomically(path, buffer.getvalue().encode(errors="backslashreplace"))


def formulation_table(results: Results) -> DataFrame:
    """The data of Figures 1 and 2: a row per problem, size and encoding."""
    rows = [
        {"problem": cell.problem, **dict(zip("nm", cell.size, strict=False)), **row}
        for cell, result in results.items()
        if cell.method == MEASURE
        for row in result["rows"]
    ]
    return formulations_frame(rows).astype({"m": "Int64"})


def run_table(results: Results) -> DataFrame:
    """Table 3: a row per knapsack instance and method. Values are maximized, as in the paper."""
    instances: dict[tuple[int, ...], dict[str, dict[str, Any]]] = {}
    for cell, result in results.items():
        if cell.method in (SOLVE, *DEVICE_METHODS):
            instances.setdefault((*cell.size, cell.seed), {})[cell.method] = result

    rows = []
    for (n, m, seed), runs in instances.items():
        best = float(np.fmin.reduce([best_energy(run["vectors"]) for run in runs.values()]))
        reference = "optimal" if runs[SOLVE]["status"] == "optimal" else "best known"
        for method, run in runs.items():
            row = {"n": n, "m": m, "seed": seed, "method": method, **run}
            row |= {"reference": reference, "reference_value": -best, "fits": not run["refused"]}
            if row["fits"]:
                row["best_value"] = 0 - best_energy(run["vectors"])  # never -0.0
                row |= score(run["vectors"], run["seconds"], best)
            rows.append(row)
    return require("pandas", "plot").DataFrame(rows, columns=RUN_COLUMNS).astype({"reads": "Int64"})


def summary_table(runs: DataFrame) -> DataFrame:
    """Table 3 with a row per method. The mean objective is over runs with a feasible read."""
    groups = runs.groupby(["method", "sampler", "emulated"], sort=False, as_index=False)
    return groups.agg(
        instances=("fits", "size"),
        fit=("fits", "sum"),
        feasible=("best_value", "count"),
        proven_references=("reference", lambda marks: int((marks == "optimal").sum())),
        mean_feasible_share=("feasible_share", "mean"),
        mean_relative_objective=("relative_objective", "mean"),
        jobs=("jobs", "sum"),
        seconds=("seconds", "sum"),
    )


def progress_table(results: Results) -> DataFrame:
    """Figure 4's data: the gap to the best of all runs after each job, job 0 being the start."""
    rows = []
    for cell, run in results.items():
        if cell.method in DECOMPOSITIONS:
            rivals = (results.get(replace(cell, method=m)) for m in (ANNEAL, *DECOMPOSITIONS))
            finals = [rival["best"][-1] for rival in rivals if rival]
            reference = min((energy for energy in finals if energy is not None), default=None)
            model = f"{cell.problem} {' x '.join(map(str, cell.size))}"
            facts = {"model": model, "seed": cell.seed, "method": cell.method}
            facts |= {"sampler": run["sampler"], "emulated": run["emulated"]}
            for jobs, energy in enumerate(run["best"]):
                ends = (math.inf if value is None else value for value in (energy, reference))
                row = {"jobs": jobs, "energy": energy, "reference_energy": reference}
                rows.append({**facts, **row, "gap": math.nan if reference is None else gap(*ends)})
    return require("pandas", "plot").DataFrame(rows)


def decomposition_table(progress: DataFrame) -> DataFrame:
    """The final gaps, with a row per model and child, and one for the start."""
    ends = progress.groupby(["model", "seed", "method"], sort=False).tail(1)
    starts = progress[(progress["method"] == DECOMPOSE) & (progress["jobs"] == 0)]
    starts = starts.assign(method="start", sampler="none", emulated=False)
    runs = require("pandas", "plot").concat([ends, starts])
    return runs.groupby(["model", "method", "sampler", "emulated"], as_index=False).agg(
        instances=("gap", "size"),
        feasible=("energy", "count"),
        mean_gap=("gap", "mean"),
        worst_gap=("gap", "max"),
    )


def _inert(value: Any) -> Any:
    if value is None or isinstance(value, Number):
        return value
    text = str(value)
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text
