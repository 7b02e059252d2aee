"""Starts from another version of the model: variables may be gone, new, or in other bounds."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from dimod_qudit._warn import warn
from dimod_qudit.files import is_auxiliary
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import misfit, nearest_values
from dimod_qudit.program.feasibility import SOLVER_TOLERANCE

#: How the warning about such a start begins.
ADAPTED = "the start was adapted to the model"
_MOST_NAMED = 3


@dataclass(frozen=True)
class Start:
    """States that were matched to a model and reported on, so that no later layer does it again.

    Attributes:
        values: A row for each state. A value may be outside its bounds, or NaN if it is missing.
        variables: The model's.
        lead: The row that changes count from, and that is filled in first.
        gone: The labels that only the states had.
    """

    values: Array
    variables: list[Hashable]
    lead: int
    gone: frozenset[Hashable]

    @property
    def is_missing(self) -> Array:
        """Which values are to be filled in."""
        return np.isnan(self.values)

    def samples_like(self) -> Any:
        """In a form that any library takes, if no value is missing."""
        return self if self.is_missing.any() else (self.values, self.variables)


def matched(states: Any, source: Program) -> Start:
    """Anything samples-like in the model's variables, with one warning of what does not match."""
    if isinstance(states, Start):
        return states
    if isinstance(states, tuple):  # It may be a sample set's `first`, or what a callback heard.
        states = getattr(states, "sample", states)
    samples, is_listed, labels = _table([] if states is None else in_vartype(states, source))
    position = {v: i for i, v in enumerate(source.variables)}
    shared = [k for k, v in enumerate(labels) if v in position]
    if len(samples) and labels and position and not shared:
        raise ValueError(
            f"the start shares no variable with the model: it has {_some(labels)}, and the model "
            f"{_some(source.variables)}; give it the model's labels"
        )
    values = np.zeros((len(samples), len(position)))
    is_given, columns = np.zeros(values.shape, bool), [position[labels[k]] for k in shared]
    values[:, columns], is_given[:, columns] = samples[:, shared], is_listed[:, shared]

    values, fits = rounded(source, values)
    # Other bounds explain neither a fraction of an integer, nor a spin in the place of a bit.
    whole = np.rint(np.nan_to_num(values, posinf=0, neginf=0))
    is_outside = (source.vartypes == "INTEGER") & (abs(values - whole) <= SOLVER_TOLERANCE)
    values = np.where(is_outside, whole, values)
    is_outside = (is_outside | (source.is_real & np.isfinite(values))) & is_given & ~fits
    for row, i in np.argwhere(is_given & ~fits & ~is_outside)[:1]:
        raise ValueError(f"sample {row} {misfit(source, i, values[row, i])}")

    gone = [v for v in labels if v not in position] if len(samples) else []
    new, outside = (
        [source.variables[i] for i in np.flatnonzero(marks.any(axis=0))]
        for marks in (~is_given, is_outside)
    )
    gone, new = ([v for v in each if not is_auxiliary(v)] for each in (gone, new))
    if gone or new or outside:
        warn(adaptation(gone, new, outside), RuntimeWarning)
    values[~is_given] = np.nan
    return Start(values, source.variables, _leading_row(states), frozenset(gone))


def adaptation(gone: Sequence[Any], new: Sequence[Any], outside: Sequence[Any]) -> str:
    """The words for these labels of a start."""

    def counted(labels: Sequence[Any], state: str, treatment: str) -> str:
        count = f"{len(labels):,} variable{'s' * (len(labels) != 1)} {state}"
        return f"{count} ({treatment}: {_some(labels)})" if labels else count

    parts = [counted(gone, "gone", "ignored"), counted(new, "new", "filled in")]
    parts += [counted(outside, "out of bounds", "moved inside")] * bool(outside)
    return f"{ADAPTED}: {', '.join(parts)}"


def in_vartype(states: Any, source: Program) -> Any:
    """A sample set of bits as spins, or the reverse, if the model is a BQM of the other kind."""
    has_two_levels = getattr(states, "vartype", None) in (dimod.BINARY, dimod.SPIN)
    if has_two_levels and source.kind in ("BINARY", "SPIN"):
        return states.change_vartype(source.kind, inplace=False)
    return states


def rounded(source: Program, values: Array) -> tuple[Array, Array]:
    """The values without a solver's rounding errors, and which of them their variables can take."""
    nearest = nearest_values(source, values)
    with np.errstate(invalid="ignore"):
        fits = abs(nearest - values) <= rounding_error(nearest, source.is_real)
    return np.where(fits, nearest, values), fits


def rounding_error(values: Array, is_real: Array) -> Array:
    """How far from each value a solver may be, and still mean it."""
    return np.asarray(np.fmax(SOLVER_TOLERANCE, 1e-9 * abs(values) * is_real))


def _leading_row(states: Any) -> int:
    """Of a sample set, that of ``first`` among the feasible samples, whose ties it breaks alike."""
    if not isinstance(states, dimod.SampleSet):
        return 0
    rows = np.flatnonzero(states.data_vectors.get("is_feasible", np.ones(len(states))))
    return int(rows[np.argsort(states.record.energy[rows])[0]]) if len(rows) else 0


def _table(states: Any) -> tuple[Array, Array, list[Hashable]]:
    """The samples, which of their values are listed, and the labels."""
    states = list(states) if isinstance(states, Iterator) else states
    if isinstance(states, list) and states and all(isinstance(s, Mapping) for s in states):
        # dimod's own reading wants the same labels in each.
        labels = list(dict.fromkeys(v for state in states for v in state))
        samples = np.array([[state.get(v, 0) for v in labels] for state in states], float)
        return samples, np.array([[v in state for v in labels] for state in states], bool), labels
    samples, labels = dimod.as_samples(states)
    return samples, np.ones(samples.shape, bool), list(labels)


def _some(labels: Sequence[Any]) -> str:
    named = [f"{v!r:.60}" for v in labels[:_MOST_NAMED]]
    return ", ".join(named + ["..."] * (len(labels) > _MOST_NAMED))
