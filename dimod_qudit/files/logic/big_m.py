"""An implication as rows: ``terms <= upper + M * waiver``, and likewise for its lower side.

M is the most by which the bounds let the row be missed. Whatever M is, the row holds where the
waiver is 0, so a bound may itself follow from the logic.
"""

import math

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.logic.builder import (
    Implication,
    LinearRow,
    LogicBuilder,
    is_auxiliary,
    times,
)
from dimod_qudit.files.logic.ranges import Box, LogicRanges
from dimod_qudit.files.rebuild import Term

# Adding a larger M to a row and taking it off again would round by as much as its tolerance.
_LARGEST_OFFSET = 1e6
_HUGE, _LARGEST = 1e8, 1e15  # an M that gets a warning, and one that solvers take for infinite


def add_big_m_rows(builder: LogicBuilder) -> None:
    """Add the rows of all implications."""
    ranges = LogicRanges(builder)
    for implication in builder.implications:
        terms, lower, upper = implication.row
        # A side that the given bounds keep needs no row.
        sides = [
            (sign, limit)
            for sign, limit in ((-1, lower), (1, upper))
            if math.isfinite(limit) and _most(times(terms, sign), ranges.given) > sign * limit
        ]
        for sign, limit in sides:
            label = implication.label + ("_upper" if sign > 0 else "_lower") * (len(sides) == 2)
            relief = _relief(builder, implication, times(terms, sign), sign * limit, ranges)
            if relief is None:
                builder.add(label, LinearRow(implication.waiver, lower=1))
                continue
            # The waiver's constant stays on the left: on the right it would widen the tolerance.
            limits = (-math.inf, limit) if sign > 0 else (limit, math.inf)
            builder.add(label, LinearRow(terms + times(relief, -sign), *limits))


def _relief(
    builder: LogicBuilder,
    implication: Implication,
    terms: list[Term],
    upper: float,
    ranges: LogicRanges,
) -> list[Term] | None:
    """``M * waiver`` for ``terms <= upper``; None if it has no M but is always waived."""
    waiver, big = implication.waiver, max(_most(terms, ranges.used) - upper, 0)
    if big >= _LARGEST:
        if _most(waiver, ranges.implied) < 1:
            return []
        if _most(times(waiver, -1), ranges.implied) < 0:
            return None
        raise _unbounded(implication.subject, terms, ranges)
    if big >= _HUGE and not any(" big M " in doubt for doubt in builder.draft.doubts):
        name = ranges.open_around(_widest(terms, ranges)[0])[0]
        builder.draft.doubts.append(
            f"the {implication.subject} needs a big M of {big:.3g}, which hinders the search and "
            f"its proofs; narrow the bounds of {name!r}"
        )
    if big > _LARGEST_OFFSET and any(len(term) == 1 for term in waiver):
        bit = builder.variable(implication.label)
        builder.add(f"{implication.label}:waived", LinearRow([*waiver, (bit, -1)], lower=0))
        waiver = [(bit, 1)]
    # Rounded up where its own rounding could cut off the bound.
    return times(waiver, math.ceil(big + 1) if big > _LARGEST_OFFSET else big) if big else []


def _most(terms: list[Term], box: Box) -> float:
    return sum(t[0] if len(t) == 1 else t[1] and t[1] * box[t[0]][t[1] > 0] for t in terms)


def _widest(terms: list[Term], ranges: LogicRanges) -> Term:
    return max(terms, key=lambda term: _most([term], ranges.used))


def _unbounded(subject: str, terms: list[Term], ranges: LogicRanges) -> FileFormatError:
    key, bias = _widest(terms, ranges)
    names = ranges.open_around(key)
    if math.isfinite(ranges.used[key][bias > 0]):
        return FileFormatError(
            f"the {subject} needs a big M of 1e15 or more; narrow the bounds of {names[0]!r}, or "
            "rescale it"
        )
    side = ("upper " if bias > 0 else "lower ") * (not is_auxiliary(key))
    others = ", ".join(map(repr, names[1:]))
    return FileFormatError(
        f"the {subject} needs a big M, but variable {names[0]!r} has no finite {side}bound and "
        "none follows from the constraints; give it one in the file's bounds, below 1e15 in size "
        "and other than 1e10" + f", or bound what it is tied to: {others}" * bool(others)
    )
