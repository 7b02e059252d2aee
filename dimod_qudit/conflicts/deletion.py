"""The deletion filter (Chinneck and Dravnieks, 1991), with recursive model rotation.

A member leaves the set only if the rest is proven infeasible. It is *needed* only if a point, its
*witness*, meets every other member. Rotation (Belov and Marques-Silva, 2011) gets more witnesses
from one: it mends the broken member with one variable, and looks whether just one other breaks.
"""

from dataclasses import replace
from itertools import compress
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.conflicts.oracle import EFFORTS, Effort, decide, used_variables
from dimod_qudit.model.quadratic import Array, sum_by
from dimod_qudit.program import Program, Rows

_SIDES: tuple[Literal["lower", "upper"], ...] = "lower", "upper"


class DeletionFilter:
    """The members of a program that is proven infeasible: its rows, and then its bounds.

    Attributes:
        rows: Their labels.
        bounds: For each bound, the index of its variable, and its side.
        is_kept: The members that are left, which are infeasible at every moment. If a point
            refutes that proof, none is left.
        is_needed: Those that have a witness.
    """

    def __init__(self, program: Program) -> None:
        used = np.flatnonzero(used_variables(program))
        self._program = program = program.restricted(used)
        # The two values of a bit or a spin are its type, and no bounds.
        is_typed = program.is_spin | (program.vartypes == "BINARY")
        lowest = np.where(is_typed, np.where(program.is_spin, -1, 0), -np.inf)
        self._widest = np.array([lowest, np.where(is_typed, 1, np.inf)])
        ends = np.array([program.lower, program.upper])
        column, side = np.nonzero(ends.T != self._widest.T)
        self._sides, self._columns = side, column
        self.rows: list[Any] = program.rows.labels
        self.bounds = list(zip(used[column].tolist(), map(_SIDES.__getitem__, side), strict=True))

        rows, none = program.rows, np.zeros(len(column))
        shape = len(column), rows.matrix.shape[1]
        matrix = sp.csr_array((none + 1, column, np.arange(len(column) + 1)), shape)
        lower, upper = (
            np.where(side, -np.inf, ends[0, column]),
            np.where(side, ends[1, column], np.inf),
        )
        limits = Rows(
            list(self.bounds), matrix, rows.pairs, lower, upper, none, none + np.inf, none > 0
        )
        self._members = rows.joined(limits)
        self.is_kept = np.ones(len(self._members), bool)
        self.is_needed = ~self.is_kept

    def constraints(self) -> list[Any]:
        """The labels of the rows that are left."""
        return list(compress(self.rows, self.is_kept))

    def is_done(self) -> bool:
        """Whether the members that are left are proven irreducible."""
        return bool(self.is_kept.any() and self.is_needed[self.is_kept].all())

    def run(self, highs: TimedHighs) -> None:
        """Rows go first, so that no row stays in the place of a bound."""
        is_row = np.arange(len(self.is_kept)) < len(self._program.rows)
        is_open = self.is_kept.copy()  # whether more effort may settle a member
        for effort in EFFORTS:
            count = self.is_kept.sum()
            for is_due in is_row & is_open, ~is_row & is_open:
                size = len(is_due)
                while len(due := np.flatnonzero(is_due & self.is_kept & ~self.is_needed)):
                    # A block grows while its members can go, and shrinks when they cannot.
                    block = due[-size:]
                    if (status := self._try_without(highs, block, effort)) == "infeasible":
                        size = 2 * len(block)
                    elif (size := len(block) // 2) == 0:
                        size, is_due[block], is_open[block] = 1, False, status == "unsettled"
            is_open |= self.is_kept.sum() < count  # What could not be decided may have gone.

    def _try_without(self, highs: TimedHighs, block: Array, effort: Effort) -> str:
        is_kept, program = self.is_kept.copy(), self._program
        is_kept[block] = False
        count, ends = len(program.rows), np.array([program.lower, program.upper])
        gone = self._sides[~is_kept[count:]], self._columns[~is_kept[count:]]
        ends[gone] = self._widest[gone]
        rows = program.rows.select(np.flatnonzero(is_kept[:count]))
        program = replace(program, rows=rows, lower=ends[0], upper=ends[1])
        status, point = decide(highs, program, effort)
        if status == "infeasible":
            is_kept[count:] &= used_variables(program)[self._columns]
            self.is_kept = is_kept
        elif point is not None:
            self._rotate(highs, point)
        return status

    @np.errstate(all="ignore")
    def _rotate(self, highs: TimedHighs, witness: Array) -> None:
        """Mark what the point is a witness of, and go on from there."""
        members, program = self._members, self._program
        room = np.where(self.is_kept, members.tolerance, np.inf)
        lower, upper = members.lower - room, members.upper + room
        # Each is a point, a step of at most one variable, and the member that this should break.
        moves: list[tuple[Array, Any, Any, int | None]] = [(witness, [], [], None)]
        while moves and (self.is_kept & ~self.is_needed).any():
            highs.check()
            point, column, step, expected = moves.pop()
            if expected is not None and self.is_needed[expected]:
                continue
            point = point.copy()
            point[column] += step
            broken = np.flatnonzero(~(members.violations(point[None])[0] <= room))
            if len(broken) > 1 or (abs(point[column]) >= 2**53).any():
                continue
            if not len(broken):
                self.is_kept[:] = False
                return
            self.is_needed[r := broken[0]] = True

            activity, slopes = members.activities(point[None])[0], members.jacobian(point)
            entries = slice(slopes.indptr[r], slopes.indptr[r + 1])
            columns = slopes.indices[entries]
            miss = np.clip(activity[r], members.lower[r], members.upper[r]) - activity[r]
            steps, unit = miss / slopes.data[entries], 1 + program.is_spin[columns]
            whole = np.sign(steps) * np.ceil(abs(steps) / unit - 1e-9) * unit
            steps = np.where(program.is_real[columns], steps, whole)
            after, (least, most) = point[columns] + steps, self._widest[:, columns]
            terms = slopes[:, columns].tocoo()
            moved = activity[terms.row] + terms.data * steps[terms.col]
            breaks = (moved < lower[terms.row]) | (moved > upper[terms.row])
            fits = (
                (sum_by(terms.col, breaks, len(columns)) == 1) & (least <= after) & (after <= most)
            )
            for k in np.flatnonzero(breaks & fits[terms.col] & ~self.is_needed[terms.row]):
                moves.append((point, columns[terms.col[k]], steps[terms.col[k]], terms.row[k]))
