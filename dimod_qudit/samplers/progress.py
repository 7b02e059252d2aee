"""The ``progress`` argument: nothing, a bar, or the caller's own function."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from dimod_qudit.search.stopping import Report


@contextmanager
def reporting(progress: bool | Report | None) -> Iterator[Report]:
    """A function to call with the share done and the best feasible energy."""
    if callable(progress):
        yield progress
    elif progress is None or progress is False:
        yield lambda share, energy: None
    elif progress is True:
        from tqdm.auto import tqdm

        with tqdm(total=1.0, bar_format="{l_bar}{bar}| {elapsed}{postfix}", leave=False) as bar:

            def show(share: float, energy: float) -> None:
                bar.n = share
                bar.set_postfix_str(f"best {energy:.8g}" if energy < math.inf else "none feasible")

            yield show
    else:
        raise TypeError(
            "progress must be True, False or a function of the share done and the best energy, "
            f"not {progress!r}"
        )
