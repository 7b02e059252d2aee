"""A line on the terminal that shows how a run is going."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from dimod_qudit.cli.console import status_line
from dimod_qudit.samplers.progress import Report

_SECONDS_BETWEEN_LINES, _BAR = 0.2, 20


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
