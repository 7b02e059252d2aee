"""The answer that ``solve`` and ``result`` print."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import click
import dimod
import numpy as np

from dimod_qudit.cli.console import note, number, one_line, print_fields, print_json
from dimod_qudit.cli.errors import Exit, Failure
from dimod_qudit.model.bridge import sample_columns
from dimod_qudit.program import read_cqm

_MOST_NAMED = 5
_EMULATED = "yes; this comes from a local emulator, not from Dirac-3 hardware"
_REASONS = {
    "infeasible": "the solver proved that the constraints cannot all hold",
    "unbounded": "the objective is unbounded; give the variables bounds",
    "time_limit": "the solver found none in time; raise --time-limit",
}


@dataclass
class Report:
    """Prints the best sample of a model.

    Attributes:
        cqm: The model if it is at hand, which tells by how much constraints are missed.
        facts: More to print, about how the samples were made.
    """

    sense: str
    as_json: bool
    cqm: dimod.ConstrainedQuadraticModel | None = None
    facts: dict[str, Any] = field(default_factory=dict)

    def finish(self, sampleset: dimod.SampleSet | None, reason: str | None = None) -> None:
        """Print the answer, and fail unless it is feasible."""
        answer = self._print(sampleset, complete=True)
        if answer["feasible"]:
            return
        parts = [reason or _REASONS.get(answer.get("status", ""))]
        if violations := answer["violations"]:
            parts.append(f"most violated: {_list(violations)}")
        details = "; ".join(filter(None, parts)) or "the sampler returned nothing"
        raise Failure(f"no feasible sample: {details}", Exit.NO_FEASIBLE_SAMPLE)

    @contextmanager
    def keeping_samples(self) -> Iterator[None]:
        """Print the samples that an error carries, since they may have been paid for."""
        try:
            yield
        except BaseException as error:
            if sampleset := getattr(error, "sampleset", None):
                note("Warning: the run stopped early; this is the best of the finished samples.")
                self._print(sampleset, complete=False)
            raise

    def _print(self, sampleset: dimod.SampleSet | None, complete: bool) -> dict[str, Any]:
        answer: dict[str, Any] = {"objective": None, "feasible": False, "sample": None}
        answer |= {"violations": [], "sense": self.sense, "emulated": False, "complete": complete}
        if sampleset is not None:
            answer |= self._info(sampleset.info) | (self._best(sampleset) if sampleset else {})
        answer |= self.facts
        if self.as_json:
            print_json(answer)
        else:
            _print_text(answer)
        return answer

    def _objective(self, energy: Any) -> int | float | None:
        return number(-energy if self.sense == "max" else energy)

    def _info(self, info: Mapping[str, Any]) -> dict[str, Any]:
        found = {name: info[name] for name in ("status", "emulated", "job_ids") if name in info}
        if "bound" in info:
            found["bound"] = self._objective(info["bound"])
        seconds = ("device_seconds", "queue_seconds")
        return found | {name: number(info[name]) for name in seconds if name in info}

    def _best(self, sampleset: dimod.SampleSet) -> dict[str, Any]:
        """The best feasible sample, or else the nearest miss."""
        record = sampleset.record
        is_constrained = "is_feasible" in record.dtype.names
        feasible = record.is_feasible if is_constrained else np.ones(len(record), bool)
        violations: list[dict[str, Any]] = []
        if feasible.any():
            row = np.lexsort((record.energy, ~feasible))[0]
        else:
            row, violations = self._nearest_miss(sampleset)
        values = map(number, record.sample[row].tolist())
        best = {
            "objective": self._objective(record.energy[row]),
            "feasible": bool(feasible[row]),
            "sample": dict(zip(_names(sampleset.variables), values, strict=True)),
            "violations": violations,
        }
        if "raw_energy" in record.dtype.names:
            raw = np.lexsort((record.raw_energy, ~record.raw_is_feasible))[0]
            best["raw_objective"] = self._objective(record.raw_energy[raw])
            best["raw_feasible"] = bool(record.raw_is_feasible[raw])
        return best

    def _nearest_miss(self, sampleset: dimod.SampleSet) -> tuple[int, list[dict[str, Any]]]:
        if self.cqm is None:
            labels, misses = sampleset.info["constraint_labels"], ~sampleset.record.is_satisfied * 1
        else:
            program = read_cqm(self.cqm)
            labels, rows = program.rows.labels, program.rows
            misses = rows.violations(sample_columns(sampleset, program.variables))
            misses *= rows.hard & (misses > rows.tolerance)
        row = np.lexsort((sampleset.record.energy, misses.sum(axis=1)))[0]
        names, miss = _names(labels), misses[row]
        return row, [
            {"constraint": names[i], "amount": None if self.cqm is None else number(miss[i])}
            for i in np.argsort(-miss, kind="stable")[: np.count_nonzero(miss)]
        ]


def _names(labels: Iterable[Hashable]) -> list[str]:
    """Labels as JSON keys. Where 1 and "1" would collide, all are written as Python would."""
    names = list(map(str, labels))
    return names if len(set(names)) == len(names) else list(map(repr, labels))


def _list(violations: list[dict[str, Any]]) -> str:
    named = [
        repr(v["constraint"]) + ("" if v["amount"] is None else f" (by {v['amount']:g})")
        for v in violations[:_MOST_NAMED]
    ]
    more = len(violations) - len(named)
    return ", ".join(named) + (f" and {more} more" if more else "")


def _print_text(answer: Mapping[str, Any]) -> None:
    fields = {k: v for k, v in answer.items() if k not in ("sample", "violations", "complete")}
    print_fields(fields | {"emulated": _EMULATED if answer["emulated"] else None})
    if answer["sample"]:
        click.echo("sample:" if answer["feasible"] else "nearest miss:")
        click.echo("\n".join(f"  {one_line(v)} = {x}" for v, x in answer["sample"].items()))
