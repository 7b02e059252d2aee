"""The study's four figures, drawn from its tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dimod_qudit.convert import DIRAC3
from dimod_qudit.plots import COLOURS, new_figure
from dimod_qudit.study.plan import DECOMPOSE, DEVICE_METHODS, MAX_ROUNDS, SOLVE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

MARKERS = "os^DvP*X<>h"
SIZE_NAMES = {  # of n and m
    "facility location": ("Clients", "{} facilities"),
    "inventory": ("Items", ""),
    "vehicle routing": ("Routes", "{} vehicles"),
    "knapsack": ("Items", "upper bound {}"),
}


def plot_scaling(table: DataFrame, problems: Sequence[str]) -> Figure:
    """Figures 1 and 2: variables, density and levels against size, a column per problem."""
    measures = {"variables": "Variables", "density": "Density", "levels": "Total levels"}
    encodings = list(table.groupby(["form", "encoding"], sort=False).groups)
    figure = new_figure(11, 10)
    grid = figure.subplots(len(measures), len(problems), sharex="col", squeeze=False)
    legend = {}
    for problem, axes in zip(problems, grid.T, strict=True):
        rows = table[table["problem"] == problem]
        first, second = SIZE_NAMES[problem]
        title = problem.capitalize()
        if second:
            rows = rows[rows["m"] == rows["m"].max()]
            title += ", " + second.format(rows["m"].max())
        for ax, (column, label) in zip(axes, measures.items(), strict=True):
            for i, (form, encoding) in enumerate(encodings):
                line = rows[(rows["form"] == form) & (rows["encoding"] == encoding)]
                values = line[column].to_numpy(float, na_value=np.nan)
                (legend[f"{form} {encoding}"],) = ax.plot(
                    line["n"], values, "-" if form == "QUIO" else "--", mfc="none", **_style(i)
                )
            ax.set(ylabel=label, yscale="linear" if column == "density" else "log")
            ax.grid(color="0.92")
            ax.set_axisbelow(True)
            ax.tick_params(axis="y", which="minor", labelleft=False)
        limit = axes[2].axhline(DIRAC3.total_levels, color="0.6", linewidth=3, zorder=1)
        axes[0].set_title(title)
        # Down to a power of ten, so that the axis has two labels to read it by.
        axes[0].set_ylim(bottom=0.85 * 10 ** np.floor(np.log10(rows["variables"].min())))
        axes[1].set_ylim(0, 1.1 * rows["density"].max())
        axes[2].set(xlabel=first, xticks=rows["n"].unique())
    legend[f"Dirac-3 limit, {DIRAC3.total_levels} levels"] = limit
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=4, handlelength=3)
    figure.suptitle(
        "Points are missing past the term limit or, if planned, the device's limits. "
        "Unary and domain-wall coincide.",
        fontsize="medium",
    )
    return figure


def plot_runs(table: DataFrame) -> Figure:
    """Figure 3: the device's objective and time to feasibility, a point per seed and method."""
    runs = table[table["method"] != SOLVE]
    sizes = dict(list(runs.groupby(["n", "m"])))
    figure = new_figure(12, 9)
    quality, speed, outcome = figure.subplots(3, sharex=True, height_ratios=[3, 3, 1.2])
    legend = {}
    for i, method in enumerate(DEVICE_METHODS):
        shift = 0.18 * (i - (len(DEVICE_METHODS) - 1) / 2)
        for place, rows in enumerate(sizes.values()):
            rows = rows[rows["method"] == method]
            found = rows[rows["feasible_share"] > 0]
            for ax, column in (quality, "relative_objective"), (speed, "time_to_feasibility"):
                (legend[method],) = ax.plot(
                    [place + shift] * len(found), found[column], ls="", mfc="none", **_style(i)
                )
            text = f"{len(found)}/{rows['fits'].sum()}" if rows["fits"].any() else "N/A"
            outcome.text(place, i, text, ha="center", va="center")

    emulated = runs["emulated"].any()
    quality.set(ylabel="Best feasible value / optimum", ylim=(-0.03, 1.05))
    speed.set_ylabel(f"{'Emulated time' if emulated else 'Time'} to feasibility, 99% (s)")
    if (runs["time_to_feasibility"].between(0, np.inf, inclusive="neither")).any():
        speed.set_yscale("log")
    outcome.set_yticks(range(len(DEVICE_METHODS)), DEVICE_METHODS)
    outcome.set_ylim(len(DEVICE_METHODS) - 0.4, -0.6)
    outcome.set_title("Seeds with a feasible read / seeds that fit the device", fontsize="medium")
    _label_sizes(outcome, sizes)
    for ax in quality, speed, outcome:
        ax.grid(axis="x", which="minor", color="0.88")
        ax.tick_params(axis="x", which="minor", length=0)
    legend[f"adaptive (up to {MAX_ROUNDS} jobs; the others get one)"] = legend.pop("adaptive")
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    figure.suptitle(
        "Knapsack on the Dirac-3 emulator: these are not the device's results or times"
        if emulated
        else "Knapsack on Dirac-3"
    )
    return figure


def plot_progress(table: DataFrame) -> Figure:
    """Figure 4: decomposition's mean gap against jobs, a panel per model and a line per child."""
    models = dict(list(table.groupby("model", sort=False)))
    figure = new_figure(max(2.5 * len(models), 8), 4.2)
    (axes,) = figure.subplots(1, len(models), sharey=True, squeeze=False)
    legend = {}
    for ax, (model, rows) in zip(axes, models.items(), strict=True):
        for i, (sampler, runs) in enumerate(rows.groupby("sampler", sort=False)):
            gaps = 100 * runs.groupby("jobs")["gap"].mean()
            (legend[sampler],) = ax.plot(
                gaps.index, gaps, markevery=len(gaps) // 8 or 1, mfc="none", **_style(i)
            )
        ax.axhline(1, color="0.6", linewidth=1, zorder=1)
        ax.set_yscale("symlog", linthresh=0.1, linscale=0.4)
        ax.set(xlabel="Jobs", ylim=(-0.02, 130))
        ax.set_title(str(model).capitalize(), fontsize="medium")
    axes[0].set_ylabel("Mean gap to the best known value")
    axes[0].set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1%", "1%", "10%", "100%"])
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    figure.suptitle(
        "Decomposition on the Dirac-3 emulator: these are not the device's results"
        if table.loc[table["method"] == DECOMPOSE, "emulated"].any()
        else "Decomposition on Dirac-3, with emulated and local controls"
    )
    return figure


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def _label_sizes(ax: Axes, sizes: dict[tuple[int, int], DataFrame]) -> None:
    stars = ["" if (rows["reference"] == "optimal").all() else "*" for rows in sizes.values()]
    labels = [f"{n}, {m}{star}" for (n, m), star in zip(sizes, stars, strict=True)]
    note = " (* best known value in place of a proven optimum)" if any(stars) else ""
    ax.set_xticks(range(len(sizes)), labels)
    ax.set_xticks(np.arange(len(sizes)) + 0.5, minor=True)
    ax.set(xlabel=f"Items, upper bound{note}", xlim=(-0.5, len(sizes) - 0.5))
