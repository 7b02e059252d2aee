"""The weight of each penalty."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit._checks import finite_number
from dimod_qudit.convert import proofs
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program

Multiplier = float | str | Mapping[Any, float | str | None] | None


class Weights(NamedTuple):
    """What :func:`weigh` decides.

    Attributes:
        rows: The weight of each integer row.
        by_label: The same by the user's labels, as ``invert.penalties`` shows them.
        sufficient: Whether every weight is proven large enough.
        outright: A weight that no gain in the objective can pay for.
    """

    rows: Array
    by_label: dict[Hashable, float]
    sufficient: bool
    outright: float


def read_multipliers(given: Multiplier, source: Program) -> dict[Hashable, float | str | None]:
    """The user's choice for each hard constraint: a number, "range" or None."""
    is_hard = dict(zip(source.rows.labels, source.rows.hard.tolist(), strict=True))
    hard = [label for label in is_hard if is_hard[label]]
    if not isinstance(given, Mapping):
        return dict.fromkeys(hard, _checked("lagrange_multiplier", given))
    for label in given:
        if label not in is_hard:
            raise ValueError(f"lagrange_multiplier names {label!r}, which is not a constraint")
        if not is_hard[label]:
            raise ValueError(
                f"lagrange_multiplier names {label!r}, which is soft and has its own weight; "
                "leave it out, or change that weight in the model"
            )
    return {c: _checked(f"lagrange_multiplier of {c!r}", given.get(c)) for c in hard}


def weigh(
    program: Program,
    members: list[list[Hashable]],
    choices: dict[Hashable, float | str | None],
    points: Array,
) -> Weights:
    """Weigh integer rows, each standing for its ``members``; ``points`` may be feasible."""
    rows, objective = program.rows, program.objective
    spread = proofs.energy_range(program)
    is_integral = not any((part % 1).any() for part in (objective.linear, objective.matrix.data))

    def above(bound: Any) -> Any:
        return bound + (1 if is_integral or not spread else np.maximum(bound / 100, spread / 1e6))

    gap = min(spread, proofs.gap(program, points))
    needed = np.minimum(gap, proofs.unit_gains(program)) if len(rows) else np.empty(0)
    # A unit of excess costs the soft weight, so twice that keeps the excess honest.
    weights = np.where(rows.hard, above(needed), rows.weight * np.where(rows.squared, 1, 2))
    by_label = {c: choice if isinstance(choice, float) else 0.0 for c, choice in choices.items()}
    for r in np.flatnonzero(rows.hard).tolist():
        rules: dict[Any, float] = {None: weights[r], "range": above(spread)}
        weights[r] = weight = float(max(rules.get(choices[c], by_label[c]) for c in members[r]))
        by_label.update(dict.fromkeys(members[r], weight))
    return Weights(weights, by_label, bool((weights > needed)[rows.hard].all()), float(above(gap)))


def _checked(name: str, choice: Any) -> float | str | None:
    if choice is None or (isinstance(choice, str) and choice == "range"):
        return choice
    if isinstance(choice, str | bool) or finite_number(name, choice) < 0:
        raise ValueError(f"{name} must be a number of at least 0, 'range' or None, not {choice!r}")
    return float(choice)
