"""A graph's linear program, which HiGHS solves after each move from its last basis."""

import threading

import numpy as np
import scipy.sparse as sp

from dimod_qudit._threads import interruptibly
from dimod_qudit.nonlinear.lowering.linprog import LinprogRegisters
from dimod_qudit.search.exact.highs import child


class WarmSimplex:
    """One thread's copy.

    Attributes:
        outputs: The registers that :meth:`solve` gives values for.
    """

    def __init__(self, program: LinprogRegisters) -> None:
        self._program, self._data, (count, size) = program, program.data.copy(), program.shape
        self.outputs, self._inputs = np.split(program.registers, [size + 2])
        self._parts = np.split(self._data, np.cumsum([size, size, size, count, count]))
        self._results, self._failure = np.zeros(size + 2), np.nan
        matrix = sp.csr_matrix(self._parts[-1].reshape(count, size))
        problem = dict(
            zip(["cost", "lower", "upper", "row_lower", "row_upper"], self._parts, strict=False)
        )
        problem |= {"indptr": matrix.indptr, "indices": matrix.indices, "data": matrix.data}
        self._highs = child.load(problem | {"offset": 0, "is_integer": np.zeros(size, np.int32)})
        # Few pivots follow a move, so neither presolve nor exact edge weights would pay.
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The outputs for the registers' values, and how far the state is from having any."""
        vary, highs, (count, size) = self._program.vary, self._highs, self._program.shape
        changed = vary[self._data[vary] != values[self._inputs]]
        if len(changed) or np.isnan(self._failure):
            self._data[vary] = values[self._inputs]
            cost, lower, upper, row_lower, row_upper, entries = self._parts
            columns, rows = np.arange(size, dtype=np.int32), np.arange(count, dtype=np.int32)
            highs.changeColsCost(size, columns, cost)
            highs.changeColsBounds(size, columns, lower, upper)
            highs.changeRowsBounds(count, rows, row_lower, row_upper)
            at = changed[changed >= 3 * size + 2 * count] - 3 * size - 2 * count
            for place, value in zip(at.tolist(), entries[at].tolist(), strict=True):
                highs.changeCoeff(*divmod(place, size), value)
            if threading.current_thread() is threading.main_thread():  # HiGHS must not run there.
                interruptibly(highs.run, bool)
            else:
                highs.run()
            self._read()
        return self._results, self._failure

    def _read(self) -> None:
        highs, read = self._highs, self._program.read
        self._results[:], self._failure = 0, 0.0
        if highs.getModelStatus().name == "kOptimal":
            self._results[:2] = 1, highs.getObjectiveValue()
            if "LinearProgramSolution" in read:
                self._results[2:] = highs.getSolution().col_value
        elif read != {"LinearProgramFeasible"}:
            miss = highs.getInfo().sum_primal_infeasibilities
            self._failure = 1 + (np.log1p(miss) if 0 < miss < np.inf else 0)
