"""Carry bounds across choices: a variable stays within the widest bounds that the cases give it."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, Rows
from dimod_qudit.program.presolve.bounds import interval_bounds, narrowed

# A bound is passed on when it has halved, down to this size. An M need not be the least one.
_SMALL = 10


def implied_bounds(program: Program, cases: Rows, lengths: list[list[int]]) -> Array:
    """The lower and upper bounds that follow from the program's rows and from some choices.

    Args:
        cases: The rows of all cases of all choices, in order.
        lengths: For each choice, how many rows each of its cases has.

    Raises:
        InfeasibleError: They contradict each other.
    """
    # A plain row is a choice of one case. A long chain of rows and choices then needs no presolve
    # of the whole program for each link.
    size, rows = len(program.variables), program.rows
    plain = rows.select(np.flatnonzero(rows.holds_only(np.ones(size, bool))))
    hull = _CaseHull(
        sp.csr_array(sp.vstack([cases.matrix, plain.matrix])),
        np.r_[cases.lower, plain.lower - plain.tolerance],
        np.r_[cases.upper, plain.upper + plain.tolerance],
        lengths + [[1]] * len(plain),
    )
    while True:
        bounds = first = np.array([program.lower, program.upper])
        is_new = np.ones(size, bool)
        while is_new.any():
            before, bounds = bounds, hull.narrowed(bounds, is_new)
            bounds = np.where(program.is_real, bounds, [np.ceil(bounds[0]), np.floor(bounds[1])])
            if (bounds[0] > bounds[1]).any():
                raise InfeasibleError("no case of a choice can hold")
            is_new = _has_halved(before, bounds)
        lower, upper = narrowed(replace(program, lower=bounds[0], upper=bounds[1]))
        program, bounds = replace(program, lower=lower, upper=upper), np.array([lower, upper])
        if not _has_halved(first, bounds).any():
            return bounds


def _has_halved(before: Array, after: Array) -> Array:
    return np.asarray((np.abs(before) > 2 * np.maximum(np.abs(after), _SMALL)).any(axis=0))


class _CaseHull:
    def __init__(self, matrix: sp.csr_array, lower: Array, upper: Array, lengths: list[list[int]]):
        self.matrix, self.lower, self.upper = matrix, lower, upper
        self.num_cases = np.array(list(map(len, lengths)), int)
        self.choice_of_case = np.repeat(np.arange(len(lengths)), self.num_cases)
        sizes = np.array([size for choice in lengths for size in choice], int)
        self.case_of_row = np.repeat(np.arange(len(sizes)), sizes)
        self.choice_of_row = self.choice_of_case[self.case_of_row]
        self.choice_of_entry = np.repeat(self.choice_of_row, np.diff(matrix.indptr))

    @np.errstate(over="ignore", invalid="ignore")
    def narrowed(self, bounds: Array, is_new: Array) -> Array:
        """The bounds after one pass over the choices that hold a variable with new ones."""
        size, is_active = len(is_new), np.zeros(len(self.num_cases), bool)
        is_active[self.choice_of_entry[is_new[self.matrix.indices]]] = True
        kept = np.flatnonzero(is_active[self.choice_of_row])
        sides = {"lower": self.lower[kept], "upper": self.upper[kept]}
        rows = replace(Rows.empty(size), labels=list(kept), matrix=self.matrix[kept], **sides)
        _, least, most = interval_bounds(rows, *bounds)

        # As upper bounds on -x and x: the least within a case, and the greatest among the cases.
        caps = np.column_stack([-least, most])
        keys = rows.each(self.case_of_row[kept]) * size + rows.matrix.indices
        keys, caps, _ = _grouped(np.minimum, keys, np.where(np.abs(caps) < 1e15, caps, np.inf))
        keys = self.choice_of_case[keys // size] * size + keys % size
        keys, caps, counts = _grouped(np.maximum, keys, caps)
        is_in_all = counts == self.num_cases[keys // size]
        variables, caps, _ = _grouped(np.minimum, keys[is_in_all] % size, caps[is_in_all])
        bounds = bounds.copy()
        bounds[0, variables] = np.maximum(bounds[0, variables], -caps[:, 0])
        bounds[1, variables] = np.minimum(bounds[1, variables], caps[:, 1])
        return bounds


def _grouped(function: np.ufunc, keys: Array, values: Array) -> tuple[Array, Array, Array]:
    """The distinct keys, with their values folded and counted."""
    order = np.argsort(keys)
    distinct, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    return distinct, function.reduceat(values[order], starts), counts
