"""A linear program in a graph: the registers that it reads, and those that a search sets for it."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.nonlinear.graph import LINPROG_DEFAULTS, Node
from dimod_qudit.nonlinear.lowering.builder import Array, Builder


class LinprogRegisters(NamedTuple):
    """Its data as one row: costs, bounds, the rows' lower and upper sides, and the matrix.

    Attributes:
        data: With any value in the places that ``vary``.
        registers: Its success, its optimum, its solution, and then the data that vary.
        read: The kinds of symbol that read it.
    """

    shape: tuple[int, int]
    data: np.ndarray
    vary: np.ndarray
    registers: np.ndarray
    read: set[str]

    @classmethod
    def of(cls, builder: Builder, node: Node, inputs: list[Array]) -> "LinprogRegisters":
        """Its outputs are new inputs of the tape."""
        given = {name: inputs[at].registers.ravel() for name, at in node.arguments.items()}
        size, none = len(given["c"]), np.empty(0, np.int32)
        count, equal = len(given.get("b_lb", given.get("b_ub", none))), given.get("b_eq", none)

        def filled(name: str, length: int) -> np.ndarray:
            return np.broadcast_to(given.get(name, builder.number(LINPROG_DEFAULTS[name])), length)

        parts = [given["c"], filled("lb", size), filled("ub", size)]
        parts += [filled("b_lb", count), equal, filled("b_ub", count), equal]
        flat = np.concatenate([*parts, given.get("A", none), given.get("A_eq", none)])
        vary, data = np.flatnonzero(flat >= 0), builder.values(np.minimum(flat, -1))
        registers = np.r_[builder.inputs((size + 2,)), flat[vary]]
        return cls((count + len(equal), size), data, vary, registers, set())

    def output(self, node: Node) -> Array:
        """The registers of a symbol that reads it."""
        at = (
            "LinearProgramFeasible",
            "LinearProgramObjectiveValue",
            "LinearProgramSolution",
        ).index(node.kind)
        return Array(
            self.registers[at : 2 + self.shape[1] if at == 2 else at + 1].reshape(node.shape or ())
        )
