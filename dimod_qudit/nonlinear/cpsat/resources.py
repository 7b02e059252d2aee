"""CP-SAT's constraints for machines and for shared resources, from the ways people write them."""

import math
from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

import networkx as nx

from dimod_qudit.nonlinear.cpsat.values import Values
from dimod_qudit.nonlinear.cpsat.writer import CpWriter, scaled
from dimod_qudit.nonlinear.cqm.polynomial import Expression, constant, difference, total
from dimod_qudit.nonlinear.lowering import ops


class Machines:
    """Collects pairs of tasks of which one must end before the other starts."""

    def __init__(self) -> None:
        self._lags: dict[tuple[int, int], float] = {}

    def note(self, gaps: Sequence[Expression]) -> None:
        """Of these two, one is at most 0."""
        arcs = {}
        for gap in gaps:
            ends = {c: key[0] for key, c in gap.terms.items() if key}
            if (
                len(gap.terms) == 3
                and ends.keys() == {1, -1}
                and gap.terms.get((), 0) >= gap.step == 1
            ):
                arcs[ends[1], ends[-1]] = gap.terms[()]
        if len(arcs) == 2 and min(arcs)[::-1] == max(arcs):
            self._lags |= arcs

    def note_sequence(self, ends: list[Expression], starts: list[Expression]) -> None:
        """In some order of the tasks, each starts after the one before it has ended."""
        if all(
            (length := difference(*own)).is_constant and length.low > 0
            for own in zip(ends, starts, strict=True)
        ):
            for i, j in combinations(range(len(ends)), 2):
                self.note([difference(ends[i], starts[j]), difference(ends[j], starts[i])])

    def add_to(self, cp: CpWriter) -> None:
        """A no-overlap constraint for each set of tasks in which all pairs are so."""
        for tasks in islice(nx.find_cliques(nx.Graph(list(self._lags))), len(self._lags) // 6):
            intervals = [
                cp.interval(
                    Expression({(u,): 1.0}, 0, 1, 1.0),
                    constant(min(self._lags[u, v] for v in tasks if v != u)),
                    1,
                )
                for u in tasks
            ]
            cp.add("no_overlap", f"intervals:{intervals}")


class RunningSum(NamedTuple):
    """``offset`` plus the first changes, in the order that the register ``head`` sorts them in."""

    head: int
    changes: tuple[int, ...]
    offset: float


def running_sums(values: Values) -> dict[int, RunningSum]:
    """The registers that are one. Their ``changes`` name a lookup: its operation and its place."""
    tape, code, found = values.tape, values.code, dict[int, RunningSum]()
    for at in range(tape.blocks[0], len(code) * bool((tape.code[:, ops.OP] == ops.SORT).any())):
        op, a, b, c, *place = code[at]
        is_sorted = code[a][0] == ops.PART and code[code[a][1]][0] == ops.SORT
        if is_sorted and (op == ops.LOAD or (op == ops.LOOKUP and values.is_number(b))):
            found[at] = RunningSum(code[a][1], (op, b, *place), 0.0)
        elif op == ops.MAX_PLUS and a == b:
            for own, other in (a, c), (c, a):
                if own in found and other in found and found[own][:2] == found[other][:2]:
                    found[at] = found[own]._replace(offset=found[own].offset + found[other].offset)
                elif own in found and values.is_number(other):
                    found[at] = found[own]._replace(offset=found[own].offset + tape.initial[other])
    return found


def add_cumulative(cp: CpWriter, values: Values, level: RunningSum, sign: int, most: float) -> bool:
    """Keep ``sign`` times a level at ``most`` at all times, if its changes pair up into tasks."""
    tape, (op, other, start, stride) = values.tape, level.changes
    times = [values[each] for each in values.operands(level.head)]
    if op == ops.LOOKUP:
        first = start + int(tape.initial[other])
        changes = [constant(sign * tape.constants[first + stride * k]) for k in range(len(times))]
    elif values.code[other][0] == ops.ARRAY:
        changes = [scaled(sign, values[each]) for each in values.operands(other)]
    else:
        return False
    ends, tasks = [j for j, change in enumerate(changes) if change.low < 0], []
    unit = cp.scale(times)
    cp.spend(len(times) ** 2 / 20)
    for i in (i for i, change in enumerate(changes[: len(times)]) if change.high > 0):
        opposite = scaled(-1, changes[i]).terms
        fits = (j for j in ends if times[j].terms.keys() & times[i].terms.keys() - {()})
        if (j := next((j for j in fits if changes[j].terms == opposite), None)) is None:
            return False
        ends.remove(j)
        # Of two changes at one time, the one that stands first in the array counts first.
        tasks.append(
            (
                times[i],
                total([difference(times[j], times[i]), constant((j > i) / unit)]),
                changes[i],
            )
        )
    if (
        ends
        or not tasks
        or not values.count(level.head).is_constant
        or min(t[1].high for t in tasks) < 0
    ):
        return False
    room, demands = constant(most - sign * level.offset), [demand for *_, demand in tasks]
    # Times are often doubled, with 1 added to each start, so that ends come first.
    origin = constant(tasks[0][0].terms.get((), 0))
    parts = [part for begin, size, _ in tasks for part in (difference(begin, origin), size)]
    unit /= math.gcd(*(round(c * unit) for part in parts for c in part.terms.values())) or 1
    intervals = [cp.interval(difference(begin, origin), size, unit) for begin, size, _ in tasks]
    scale = cp.scale([room, *demands])
    limits = f"{cp.listed('capacity', [room], scale)} {cp.listed('demands', demands, scale)}"
    cp.add("cumulative", f"{limits} intervals:{intervals}")
    cp.is_exact = False  # The model may limit only some of the sums.
    return True
