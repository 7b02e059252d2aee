"""Figures of comparisons and of coefficient matrices. They need the ``plot`` extra.

Each function returns a :class:`matplotlib.figure.Figure` that pyplot does not track: call its
``savefig``. Names are drawn as plain text, never as mathtext.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dimod_qudit._extras import require
from dimod_qudit.metrics import Formulation, coefficient_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

__all__ = ["plot_coefficients", "plot_formulations", "plot_samplers"]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MAX_PIXELS = 500
MAX_NAMED_VARIABLES = 30
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot_formulations(table: DataFrame) -> Figure:
    """Draw the result of :func:`~dimod_qudit.study.compare_formulations`, a row per encoding."""
    panels = {
        "variables": "Variables",
        "levels": "Total levels",
        "density": "Density",
        "coefficient_range": "Coefficient range",
    }
    _check_table(table, ["encoding", "form", "fits", "refused", *panels], "compare_formulations")
    names = [f"{row.form} {row.encoding}" for row in table.itertuples()]
    figure, axes = _rows(names, len(panels))
    fits = table["fits"].to_numpy(bool)
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        values = table[column].to_numpy(float, na_value=np.nan)
        _dots(ax, values, title, log=column != "density", filled=fits)
    _mark(axes[0], table["refused"].notna(), "refused")
    figure.suptitle("Filled: fits the device. Hollow: does not.", fontsize="medium")
    return figure


def plot_samplers(table: DataFrame) -> Figure:
    """Draw the result of :func:`~dimod_qudit.study.compare_samplers`, a row per sampler."""
    panels = {
        "relative_objective": "Relative objective",
        "feasible_share": "Feasible share",
        "seconds": "Wall time (s)",
        "time_to_target": "Time to target, 99% (s)",
    }
    _check_table(table, ["sampler", "emulated", "error", *panels], "compare_samplers")
    names = [f"{row.sampler}{' (emulated)' if row.emulated else ''}" for row in table.itertuples()]
    figure, axes = _rows(names, len(panels))
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        _dots(ax, table[column].to_numpy(float), title, log="(s)" in title)
    _mark(axes[0], table["error"].notna(), "failed")
    _mark(axes[0], table["feasible_share"] == 0, "none feasible")
    _mark(axes[-1], table["time_to_target"] == math.inf, "not reached")
    if table["emulated"].any():
        figure.suptitle("Emulated results and times are not the device's.", fontsize="medium")
    return figure


def plot_coefficients(model: Formulation) -> Figure:
    """Draw the magnitudes of :func:`~dimod_qudit.metrics.coefficient_matrix`; zeros are white.

    Past 500 variables, a pixel shows the largest magnitude in its block.

    Examples:
        >>> import dimod
        >>> plot_coefficients(dimod.generators.ran_r(5, 4, seed=0)).axes[0].get_xlabel()
        'Variable'
    """
    matrix = coefficient_matrix(model).tocoo()
    n = matrix.shape[0]
    if not matrix.data.any():
        raise ValueError("model has no coefficient to draw")
    block = math.ceil(n / MAX_PIXELS)
    image = np.zeros((math.ceil(n / block),) * 2)
    np.maximum.at(image, (matrix.row // block, matrix.col // block), np.abs(matrix.data))

    figure = new_figure(7, 5.8)
    ax = figure.subplots()
    edge = len(image) * block - 0.5
    drawn = ax.imshow(
        np.ma.masked_equal(image, 0),
        norm="log",
        cmap="viridis",
        interpolation="nearest",
        extent=(-0.5, edge, edge, -0.5),
    )
    figure.colorbar(drawn, label="Magnitude of coefficient")
    ax.set(xlabel="Variable", ylabel="Variable")
    if n <= MAX_NAMED_VARIABLES:
        names = [_shorten(str(v)) for v in model.variables]
        ax.set_xticks(range(n), names, rotation=90, **PLAIN_TEXT)
        ax.set_yticks(range(n), names, **PLAIN_TEXT)
    return figure


def new_figure(width: float, height: float) -> Figure:
    """An empty figure that needs no display and leaves pyplot's state alone."""
    module = require("matplotlib.figure", "plot")
    return module.Figure(figsize=(width, height), dpi=130, layout="constrained")


def _check_table(table: DataFrame, columns: Iterable[str], source: str) -> None:
    for column in columns:
        if column not in getattr(table, "columns", ()):
            raise ValueError(f"table has no column {column!r}; pass the result of {source}")
    if table.empty:
        raise ValueError("table has no rows to draw")


def _shorten(name: str, most: int = 40) -> str:
    # Matplotlib fails on a surrogate, and a control character makes an SVG unreadable.
    name = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def _rows(names: Sequence[str], num_panels: int) -> tuple[Figure, list[Axes]]:
    """Panels side by side that share one row per name."""
    figure = new_figure(12, 1.4 + 0.35 * len(names))
    axes = list(figure.subplots(1, num_panels, sharey=True))
    axes[0].set_yticks(range(len(names)), [_shorten(name) for name in names], **PLAIN_TEXT)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    return figure, axes


def _dots(
    ax: Axes, values: np.ndarray, title: str, log: bool, filled: np.ndarray | bool = True
) -> None:
    """Dots rather than bars, whose length means nothing on a logarithmic axis."""
    shown = np.isfinite(values) & ((values > 0) | (not log))
    faces = np.where(np.broadcast_to(filled, values.shape), COLOURS[0], "white")
    ax.scatter(values[shown], np.flatnonzero(shown), c=faces[shown], ec=COLOURS[0], zorder=2)
    for row in np.flatnonzero(shown):
        text = f"{values[row]:,.0f}" if 100 <= values[row] < 1e6 else f"{values[row]:.3g}"
        ax.annotate(text, (values[row], row), (6, 0), textcoords="offset points", va="center")
    if log and shown.any():
        ax.set_xscale("log")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        low, high = np.floor(np.log10([values[shown].min() / 1.2, values[shown].max()]))
        ax.set_xlim(10**low, 10 ** (high + 1 + 0.3 * (high + 1 - low)))  # room for the numbers
    else:
        low, high = values[shown].min(initial=0), values[shown].max(initial=1)
        ax.set_xlim(low - 0.05 * (high - low), high + 0.35 * (high - low))
    ax.set_xlabel(title)
    ax.grid(axis="x", color="0.92")


def _mark(ax: Axes, rows: Any, text: str) -> None:
    """Say why these rows have no dot."""
    for row in np.flatnonzero(rows).tolist():
        ax.text(0.04, row, text, transform=ax.get_yaxis_transform(), va="center", style="italic")
