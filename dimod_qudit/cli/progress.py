"""What the terminal shows of how a run is going."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dimod_qudit.cli.console import note, status_line
from dimod_qudit.samplers.progress import Report
from dimod_qudit.search.control import Improvement

_SECONDS_BETWEEN_LINES, _BAR = 0.2, 20
_LOG_LINE = "{:>8} {:>17} {:>17} {:>9}  {}"


@contextmanager
def showing_progress(title: str, sense: str = "min") -> Iterator[Report | None]:
    """Show the time, and whatever is reported to the function that this yields.

    Off a terminal it shows nothing and yields None.
    """
    if not sys.stderr.isatty():
        yield None
        return
    began, ended, news = time.monotonic(), threading.Event(), ""

    def report(share: float, energy: float) -> None:
        nonlocal news
        objective = 0.0 - energy if sense == "max" else energy
        best = f"best {objective:.10g}" if energy < math.inf else "none feasible yet"
        news = f"  {best}  [{'#' * round(share * _BAR):<{_BAR}}] {share:.0%}"

    # On a thread, since most samplers report nothing and a round may queue for hours.
    def draw() -> None:
        while not ended.wait(_SECONDS_BETWEEN_LINES):
            minutes, seconds = divmod(int(time.monotonic() - began), 60)
            status_line.show(f"{title} {minutes}:{seconds:02}{news}")

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        ended.set()
        thread.join()
        status_line.show("")


def improvement_log(sense: str) -> Callable[[Improvement], None]:
    """A callback that prints a line for each better answer, under a heading."""
    sign, has_heading = -1 if sense == "max" else 1, False

    def log(news: Improvement) -> None:
        nonlocal has_heading
        if not has_heading:
            note(_LOG_LINE.format("seconds", "objective", "bound", "gap", "method"))
            has_heading = True
        objective = f"{sign * news.energy + 0.0:.10g}"
        bound = f"{sign * news.bound + 0.0:.10g}" if math.isfinite(news.bound) else "-"
        gap = f"{news.gap:.2%}" if math.isfinite(news.gap) else "-"
        note(_LOG_LINE.format(f"{news.seconds:.2f}", objective, bound, gap, news.found_by))

    return log
