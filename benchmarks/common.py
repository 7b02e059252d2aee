"""What the benchmark scripts share."""

import argparse
import csv
import math
import platform
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import dimod

import dimod_qudit as dq
from dimod_qudit._threads import usable_cores


class Instance(NamedTuple):
    """A file with its best known energy."""

    name: str
    cqm: dimod.ConstrainedQuadraticModel
    reference: float
    is_linear: bool

    @property
    def target(self) -> float:
        """The reference, allowing for the digits that it is given to."""
        return self.reference + 1e-6 * max(abs(self.reference), 1e-3)


def parse(
    description: str,
    parts: Iterable[str],
    folder: str | None = "model files with their reference.csv",
    **more: Any,
) -> argparse.Namespace:
    """The folder of instances, the parts to run, and options with these defaults."""
    parser = argparse.ArgumentParser(description=description)
    if folder:
        parser.add_argument("folder", type=Path, help=folder)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for name, default in more.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    arguments = parser.parse_args()
    print(f"{_processor()}, {usable_cores()} cores, Python {platform.python_version()}\n")
    return arguments


def instances(folder: Path) -> list[Instance]:
    """The files that the folder's reference.csv lists."""
    with open(folder / "reference.csv", newline="") as file:
        return [
            Instance(
                row["name"],
                dq.read_model(folder / f"{row['name']}.lp"),
                float(row["reference"]) * (1 if row["sense"] == "min" else -1),
                row["quadratic_constraints"] == "0",
            )
            for row in csv.DictReader(file)
        ]


def read_table(path: Path | str) -> list[dict[str, str]]:
    """The rows of a CSV file; none if there is no such file yet."""
    if not Path(path).exists():
        return []
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def write_table(path: Path | str, rows: Sequence[dict[str, Any]]) -> None:
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """The result of a call and its seconds."""
    start = time.perf_counter()
    result = work(*arguments, **keywords)
    return result, time.perf_counter() - start


def resident(key: str = "VmHWM") -> int:
    """This process's bytes in memory, by default at their peak. It needs Linux.

    ``ru_maxrss`` would not do: a new process inherits its parent's.
    """
    return 1024 * int(Path("/proc/self/status").read_text().partition(f"{key}:")[2].split()[0])


def best_energy(sampleset: dimod.SampleSet) -> float:
    """The lowest energy of a feasible sample, or infinity."""
    record = sampleset.record
    energies = (
        record.energy[record.is_feasible] if "is_feasible" in record.dtype.names else record.energy
    )
    return float(energies.min(initial=math.inf))


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(list(values))


def header(*columns: str) -> None:
    """Begin a Markdown table."""
    print()
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def row(*cells: Any) -> None:
    """A line of a Markdown table, with floats at three digits."""
    texts: Sequence[str] = [_number(c) if isinstance(c, float) else str(c) for c in cells]
    print("|", " | ".join(texts), "|", flush=True)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()
