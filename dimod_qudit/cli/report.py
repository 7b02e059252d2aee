"""The answer that ``solve`` and ``result`` print."""

import copy
import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import click
import dimod
import numpy as np

from dimod_qudit._extras import uninterrupted
from dimod_qudit.cli import conflict
from dimod_qudit.cli.advice import with_flags
from dimod_qudit.cli.auxiliary import own_labels
from dimod_qudit.cli.console import as_names, note, number, one_line, print_fields, print_json
from dimod_qudit.cli.errors import Exit, Failure
from dimod_qudit.cli.output import Output
from dimod_qudit.conflicts import Conflict
from dimod_qudit.files.reader import Model
from dimod_qudit.model.bridge import sample_columns
from dimod_qudit.program import Program, read
from dimod_qudit.program.misses import distances, hard_violations
from dimod_qudit.samplers.runaways import RUNAWAY

_MOST_NAMED, _LONG_SAMPLE = 5, 20
_EMULATED = "yes; this comes from a local emulator, not from Dirac-3 hardware"
_REASONS = {
    "infeasible": "the solver proved that the constraints cannot all hold",
    "imprecise": "the model's numbers spread too far for the solver; reduce its big Ms and costs",
    "time_limit": "the solver found none in time; raise --time-limit",
}


@dataclass
class Report:
    """Prints the best sample of a model.

    Attributes:
        model: The model if it is at hand, which tells by how much constraints are missed.
        facts: More to print, about how the samples were made.
        output: Where to write the answer too, if it is feasible.
        fixed: The values of ``--fix``.
        conflict: What was found after a proof of infeasibility.
    """

    sense: str
    as_json: bool
    model: Model | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    output: Output | None = None
    fixed: dict[Hashable, float] = field(default_factory=dict)
    conflict: Conflict | None = None
    #: The attribute in which an error carries the result so far.
    _partial: ClassVar[str] = "sampleset"

    @cached_property
    def program(self) -> Program:
        """The model, which must be at hand, as arrays."""
        return read(self.model, allow_impossible=True)

    @cached_property
    def fixed_model(self) -> Any:
        """The model with a constraint for each fixed value, so that a conflict can name it."""
        model: Any = copy.deepcopy(self.model) if self.fixed else self.model
        for name, (v, value) in zip(as_names(self.fixed), self.fixed.items(), strict=True):
            model.add_constraint([(v, 1)], "==", value, label=f"--fix {name}")
        return model

    def finish(
        self,
        sampleset: Any,
        reason: str | None = None,
        advice: str | None = None,
    ) -> None:
        """Print the answer, and fail unless it is feasible and the model has an optimum."""
        answer = self._print(sampleset, complete=True)
        if sampleset is not None and RUNAWAY in sampleset.info:
            raise Failure(with_flags(sampleset.info[RUNAWAY]), Exit.BAD_MODEL)
        if answer["feasible"]:
            if answer.get("status") == "imprecise":
                note("Note: the model's numbers spread too far to prove this answer optimal.")
            return
        parts = [reason or _REASONS.get(answer.get("status", ""))]
        if found := answer.get("conflict"):
            named = [row | {"amount": None} for row in found["constraints"]]
            parts.append(f"in conflict: {_list(named)}")
        if violations := answer["violations"]:
            parts.append(f"most violated: {_list(violations)}")
        if not parts[0]:
            parts.append(advice)
        details = "; ".join(filter(None, parts)) or "the sampler returned nothing"
        raise Failure(f"no feasible sample: {details}", Exit.NO_FEASIBLE_SAMPLE)

    @contextmanager
    def keeping_samples(self) -> Iterator[None]:
        """Print the samples that an error carries, since they may have been paid for."""
        try:
            yield
        except BaseException as error:
            if sampleset := getattr(error, self._partial, None):
                note("Warning: the run stopped early; this is the best of the finished samples.")
                self._print(sampleset, complete=False)
            raise

    @uninterrupted()
    def _print(self, sampleset: dimod.SampleSet | None, complete: bool) -> dict[str, Any]:
        answer: dict[str, Any] = {"objective": None, "feasible": False, "sample": None}
        answer |= {"violations": [], "sense": self.sense, "emulated": False, "complete": complete}
        if sampleset is not None:
            answer |= self._info(sampleset.info) | (self._best(sampleset) if sampleset else {})
        answer |= self.facts
        if (found := self.conflict) is not None:
            rows = read(self.fixed_model, allow_impossible=True) if self.fixed else self.program
            answer["conflict"] = conflict.as_json(found, rows, answer) if found else None
        is_short = sys.stdout.isatty()
        try:
            self._write(answer)
        except OSError:
            is_short = False  # the screen is now the only place for the answer
            raise
        finally:
            if self.as_json:
                print_json(answer)
            else:
                _print_text(answer, is_short)
                if found:  # last, or a long sample would scroll it away
                    click.echo(conflict.as_text(answer["conflict"], rows, is_short))
        return answer

    def _write(self, answer: Mapping[str, Any]) -> None:
        if self.output and answer["feasible"]:
            self.output.write(answer)
        elif self.output:
            note(f"Warning: {self.output.path} is not written, as no sample is feasible.")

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
        values = dict(zip(sampleset.variables, record.sample[row].tolist(), strict=True))
        best = {
            "objective": self._objective(record.energy[row]),
            "feasible": bool(feasible[row]),
            "sample": {name: number(values[v]) for name, v in own_labels(values).items()},
            "violations": violations,
        }
        if "raw_energy" in record.dtype.names:
            raw = np.lexsort((record.raw_energy, ~record.raw_is_feasible))[0]
            best["raw_objective"] = self._objective(record.raw_energy[raw])
            best["raw_feasible"] = bool(record.raw_is_feasible[raw])
        return best

    def _nearest_miss(self, sampleset: dimod.SampleSet) -> tuple[int, list[dict[str, Any]]]:
        if self.model is None:
            labels, misses = sampleset.info["constraint_labels"], ~sampleset.record.is_satisfied * 1
            row = np.lexsort((sampleset.record.energy, misses.sum(axis=1)))[0]
            miss = misses[row]
        else:
            program = self.program
            labels, points = program.rows.labels, sample_columns(sampleset, program.variables)
            row = np.lexsort((sampleset.record.energy, *distances(program, points)))[0]
            miss = hard_violations(program, points[[row]])[0]
        names = as_names(labels)
        return row, [
            {"constraint": names[i], "amount": None if self.model is None else number(miss[i])}
            for i in np.argsort(-miss, kind="stable")[: np.count_nonzero(miss)]
        ]


def _list(violations: list[dict[str, Any]]) -> str:
    named = [
        repr(v["constraint"]) + ("" if v["amount"] is None else f" (by {v['amount']:g})")
        for v in violations[:_MOST_NAMED]
    ]
    more = len(violations) - len(named)
    return ", ".join(named) + (f" and {more} more" if more else "")


def _print_text(answer: Mapping[str, Any], is_short: bool) -> None:
    apart = "sample", "violations", "complete", "conflict"
    fields = {k: v for k, v in answer.items() if k not in apart}
    print_fields(fields | {"emulated": _EMULATED if answer["emulated"] else None})
    if not (sample := answer["sample"]):
        return
    is_short &= len(sample) > _LONG_SAMPLE
    lines = [f"  {one_line(v)} = {x}" for v, x in sample.items() if x or not is_short]
    click.echo("\n".join(["sample:" if answer["feasible"] else "nearest miss:", *lines]))
    if is_short and (zeros := len(sample) - len(lines)):
        click.echo(f"  ({zeros:,} of {len(sample):,} values are 0; --output or a pipe gets all)")
    if is_short and len(lines) > _LONG_SAMPLE:  # the first lines have scrolled away
        print_fields({name: answer.get(name) for name in ("objective", "feasible", "status")})
