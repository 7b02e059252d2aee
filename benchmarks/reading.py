"""How fast LP and MPS files are read, beside dimod's LP reader and HiGHS's MPS reader.

python benchmarks/reading.py FOLDER [--only files growth] [--rows 1000000] [--repeats 3]
"""

import gc
import math
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import dimod
import highspy
import numpy as np
from common import header, parse, row
from reading_check import text_files, unpacked

import dimod_qudit as dq

TARGETS = {"LP": 3, "MPS": 5}  # times the peer
LARGE = 500_000  # bytes; below this a ratio mostly compares fixed costs of a millisecond or so


def cpu_seconds(read: Callable[[str], object], path: Path, repeats: int) -> float:
    """The least of several readings, not counting the time to free the model."""
    best = math.inf
    for _ in range(repeats):
        gc.collect()
        start = time.process_time()
        model = read(str(path))
        best = min(best, time.process_time() - start)
        del model
    return best


def read_with_highs(path: str) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(path) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {path}")
    return highs


def race(path: Path, repeats: int) -> tuple[float, float]:
    """The seconds of read_model, and of the peer for this format."""
    peer = dimod.lp.load if path.suffix == ".lp" else read_with_highs
    return cpu_seconds(dq.read_model, path, repeats), cpu_seconds(peer, path, repeats)


def files(folder: Path, scratch: Path, repeats: int) -> None:
    ratios: dict[str, dict[str, float]] = {}
    for source in text_files(folder):
        path = unpacked(source, scratch)
        try:
            ours, theirs = race(path, repeats)
        except ValueError as error:
            print(f"{source.name} is left out: {error}")
            continue
        size = "from" if path.stat().st_size >= LARGE else "below"
        group = f"{path.suffix[1:].upper()} {size} {LARGE // 1000} kB"
        ratios.setdefault(group, {})[path.stem] = ours / theirs
    header("Files", "Count", "Median time / peer's", "Within target", "Worst", "Worst file")
    for group, by_name in sorted(ratios.items()):
        worst = max(by_name, key=by_name.__getitem__)
        within = sum(ratio <= TARGETS[group.split()[0]] for ratio in by_name.values())
        row(group, len(by_name), statistics.median(by_name.values()), within, by_name[worst], worst)


def independent_set(num_rows: int, scratch: Path) -> list[Path]:
    """An LP and an MPS file with a row for each edge of a random graph of mean degree 100."""
    rng, size = np.random.default_rng(0), num_rows // 50
    first = rng.integers(size, size=num_rows)
    second = (first + rng.integers(1, size, size=num_rows)) % size
    nodes = [f"x{i}" for i in range(size)]
    rows = (f" c{k}: x{i} + x{j} <= 1" for k, (i, j) in enumerate(zip(first, second, strict=True)))
    lines = ["Maximize", *(f" + {x}" for x in nodes), "Subject To", *rows, "Binary", *nodes, "End"]
    lp, mps = scratch / "graph.lp", scratch / "graph.mps"
    lp.write_text("\n".join(lines) + "\n")
    read_with_highs(str(lp)).writeModel(str(mps))
    return [lp, mps]


def growth(scratch: Path, most_rows: int, repeats: int) -> None:
    header("Rows", "LP, µs a row", "Time / dimod's", "MPS, µs a row", "Time / HiGHS's")
    for num_rows in (most_rows // 100, most_rows // 10, most_rows):
        cells = []
        for path in independent_set(num_rows, scratch):
            ours, theirs = race(path, repeats)
            cells += [1e6 * ours / num_rows, ours / theirs]
        row(f"{num_rows:,}", *cells)


if __name__ == "__main__":
    arguments = parse(__doc__, ["files", "growth"], rows=1_000_000, repeats=3)
    with tempfile.TemporaryDirectory() as folder:
        if "files" in arguments.only:
            files(arguments.folder, Path(folder), arguments.repeats)
        if "growth" in arguments.only:
            growth(Path(folder), arguments.rows, arguments.repeats)
