"""A conflict as ``solve`` prints it."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from dimod_qudit.cli.console import as_names, number, one_line
from dimod_qudit.conflicts import Conflict
from dimod_qudit.program import Program

_MOST_LINES, _MOST_TERMS, _MOST_KINDS, _WIDTH = 30, 6, 8, 100


def as_json(conflict: Conflict, program: Program, answer: Mapping[str, Any]) -> dict[str, Any]:
    """With the amount by which the answer's nearest miss violates each constraint."""
    rows, variables = (
        dict(zip(labels, as_names(labels), strict=True))
        for labels in (program.rows.labels, program.variables)
    )
    amounts = {miss["constraint"]: miss["amount"] for miss in answer["violations"]}
    met, unproven = None if answer["sample"] is None else 0, set(conflict.unproven)
    return {
        "irreducible": conflict.is_irreducible,
        "constraints": [
            {
                "constraint": rows[label],
                "amount": amounts.get(rows[label], met),
                "needed": label not in unproven,
            }
            for label in conflict.constraints
        ],
        "bounds": [
            {
                "variable": variables[bound.variable],
                "side": bound.side,
                "value": number(bound.value),
                "needed": bound not in unproven,
            }
            for bound in conflict.bounds
        ],
    }


def as_text(conflict: Mapping[str, Any], program: Program, is_short: bool) -> str:
    """From what :func:`as_json` gave. The violated constraints come first."""
    rows = sorted(conflict["constraints"], key=lambda row: -(row["amount"] or 0))
    bounds = conflict["bounds"]
    counts = _count(len(rows), "constraint") + f" and {_count(len(bounds), 'bound')}" * bool(bounds)
    doubts = {"constraints": rows, "bounds": bounds}
    doubts = {kind: [m for m in members if not m["needed"]] for kind, members in doubts.items()}
    some = " and ".join(f"{len(found):,} of the {kind}" for kind, found in doubts.items() if found)
    claim = f"{some} may not be needed" if some else "each of them is needed"
    lines = [f"conflict: {counts} cannot hold" + f" together; {claim}" * (len(rows + bounds) > 1)]
    if len(rows) > _MOST_LINES:
        kinds = Counter(re.sub(r"\d+", "#", row["constraint"]) for row in rows)
        common = [f"{count:,} like {kind}" for kind, count in kinds.most_common(_MOST_KINDS)]
        lines.append(f"  ({', '.join(common)}{', ...' * (len(kinds) > _MOST_KINDS)})")

    place = {name: r for r, name in enumerate(as_names(program.rows.labels))}
    variables, factors = as_names(program.variables), program.rows.factors
    for row in rows[: _MOST_LINES if is_short else None]:
        name, missed = row["constraint"], row["amount"]
        formula = _formula(program, place[name], variables, factors)
        lines.append(f"  {name}: {formula}" + (f"  [missed by {missed:g}]" if missed else ""))
    shown = bounds[: _MOST_LINES if is_short else None]
    for k, bound in enumerate(shown):
        text = f"{bound['variable']} {'<=' if bound['side'] == 'upper' else '>='} {bound['value']}"
        if k and len(lines[-1] + text) + 2 < _WIDTH:
            lines[-1] += f", {text}"
        else:
            lines.append(f"  {'bounds:' * (not k):7} {text}")
    if is_short and (more := max(len(rows) - _MOST_LINES, 0) + len(bounds) - len(shown)):
        lines.append(f"  (and {more:,} more; --json or a pipe gets all)")
    return "\n".join(map(one_line, lines))


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _formula(program: Program, r: int, variables: list[str], factors: Any) -> str:
    rows, terms = program.rows, []
    entries = range(rows.matrix.indptr[r], rows.matrix.indptr[r + 1])
    for k in entries[:_MOST_TERMS]:
        product = "*".join(variables[i - 1] for i in factors[rows.matrix.indices[k]] if i)
        a = rows.matrix.data[k]
        terms.append(f"{'+' if a > 0 else '-'} {f'{abs(a):.12g} ' * bool(abs(a) != 1)}{product}")
    if len(entries) > _MOST_TERMS:
        terms.append(f"+ ... ({len(entries):,} terms)")
    lower, upper = rows.lower[r] + 0.0, rows.upper[r] + 0.0
    sense, side = ("<=", upper) if np.isinf(lower) else (">=" if np.isinf(upper) else "==", lower)
    left = re.sub(r"^(\+|(-)) ", r"\2", " ".join(terms))
    return f"{left or 0} {sense} {side:.15g}"
