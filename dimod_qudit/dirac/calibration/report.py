"""A calibration beside the recorded one, as a table and as a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dimod_qudit._checks import instance_of
from dimod_qudit.dirac.calibration.bills import listed
from dimod_qudit.dirac.calibration.planted import CONVEX, Probe
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.plots import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def table(calibration: Calibration) -> str:
    """What was fitted, and what follows from it, in aligned columns."""
    mine, known = _column(calibration), _column(Calibration.recorded())
    lines = [("", "emulated" if calibration.emulated else "measured", "recorded")]
    lines += [(name, mine[name], known[name]) for name in mine]
    return "\n".join(f"{name:<42}{ours:>12}{recorded:>12}" for name, ours, recorded in lines)


def plot_calibration(calibration: Calibration) -> Figure:
    """Draw a calibration's prices and gaps beside the recorded ones. It needs the ``plot`` extra.

    Lines are the fits, and points the jobs that they rest on.
    """
    instance_of("calibration", calibration, Calibration)
    figure = new_figure(10, 4)
    prices, gaps = figure.subplots(1, 2)
    name = "Emulated" if calibration.emulated else "Measured"
    both = {name: calibration, "Recorded": Calibration.recorded()}
    for colour, (label, known) in zip(COLOURS, both.items(), strict=False):
        _draw_prices(prices, known, colour, label)
        for levels, style in (4, "-"), (16, "--"):
            sizes = [n for n in (10, 20, 30, 45, 59, 100, 150) if n * levels <= 949]
            curve = [100 * _convex_gap(known, n, levels) for n in sizes]
            gaps.plot(sizes, curve, style, color=colour, label=f"{label}, {levels} levels")
        for m in known.measurements:
            if m.kind == CONVEX and m.gap is not None:
                point, levels = (m.variables, 100 * m.gap), m.total_levels // m.variables
                gaps.plot(*point, "o", color=colour)
                gaps.annotate(f"{levels}", point, (5, 2), textcoords="offset points", color=colour)
    prices.set(xlabel="Variables times total levels", ylabel="Seconds a quadratic read, schedule 1")
    gaps.set_yscale("symlog", linthresh=0.1)
    gaps.set(xlabel="Variables (points show their levels)", ylabel="Gap on a convex problem, %")
    for axes in prices, gaps:
        axes.legend(fontsize="small")
    if calibration.emulated:
        figure.suptitle("An emulator was measured, not a device.", fontsize="medium")
    return figure


def _draw_prices(axes: Axes, known: Calibration, colour: str, label: str) -> None:
    """Each bill is converted to the degree, schedule and device of the lines."""
    for continuous, most, line, point in (False, 250, "-", "o"), (True, 949, "--", "x"):
        sizes, name = np.geomspace(2, most), label + ", continuous" * continuous
        curve = [known.seconds_per_read(n, 2 * n, continuous=continuous) for n in sizes]
        axes.loglog(2 * sizes**2, curve, line, color=colour, label=name)
        for m in known.measurements:
            if m.seconds and m.continuous == continuous:
                plain = known.seconds_per_read(m.variables, m.total_levels, continuous=continuous)
                seconds = m.seconds / m.reads * plain / listed(known.price, m)
                axes.plot(m.variables * m.total_levels, seconds, point, color=colour)


def _column(known: Calibration) -> dict[str, str]:
    sizes = (24, 4), (100, 2), (60, 8)
    annealed, steps = known.annealed_levels, known.continuous_steps
    return {
        "jobs": str(len(known.measurements)),
        "date": known.date or "-",
        **{
            f"seconds a read, {n} variables of {levels} levels": (
                f"{known.seconds_per_read(n, n * levels):.3g}"
            )
            for n, levels in sizes
        },
        **{
            f"seconds a read, 100 continuous, degree {degree}": (
                f"{known.seconds_per_read(100, 0, degree=degree, continuous=True):.3g}"
            )
            for degree in (2, 3)
        },
        "nine in ten bills within a factor of": f"{known.price_error or '-'}",
        **{
            f"convex gap, {n} variables of {levels} levels": f"{_convex_gap(known, n, levels):.1%}"
            for n, levels in ((100, 4), (30, 16))
        },
        "tries a variable, at 100 variables": f"{known.sweeps:.3g}" if annealed < 949 else "-",
        "total levels up to which it anneals": str(annealed) if annealed < 949 else "any",
        "steps of a continuous read": "-" if steps is None else str(steps),
        "shots in each": "-" if steps is None else str(known.continuous_shots),
        "resolution": f"{known.resolution:.0f}",
    }


def _convex_gap(known: Calibration, variables: int, levels: int) -> float:
    """The mean over a few planted problems, since each has a luck of its own."""
    problems = [Probe(CONVEX, variables, levels, 0, span).problem for span in range(1, 5)]
    return float(np.mean([p.gap(p.predict(known, 3000 // variables).mean()) for p in problems]))
