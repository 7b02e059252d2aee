"""The cost matrix that a model looks up for neighbours in a list, if it has one."""

import numpy as np

from dimod_qudit.nonlinear.lowering import Lowered, ops
from dimod_qudit.nonlinear.lowering.ops import OP, A, B, C, P, Q
from dimod_qudit.nonlinear.lowering.tape import Memory, Tape, update
from dimod_qudit.nonlinear.search.space import FIRST_ITEM, PARTITION, Space

_NEAR, _FEWEST_ITEMS = 8, 10


def with_legs(space: Space, lowered: Lowered) -> Space:
    """The space with the matrix that most pairs of neighbours use, and each item's nearest."""
    tape = lowered.tape
    code = tape.code[tape.code[:, OP] == ops.LOOKUP].astype(np.int64)
    (a, first), (b, second) = (_shifted(tape, code[:, column]) for column in (A, B))
    is_leg = (abs(a - b) == 1) & (np.minimum(a, b) >= len(space.numbers))
    is_leg &= np.maximum(a, b) < len(space.owners)
    if lowered.pauses or not is_leg.any():
        return space
    (a, b, first, second), code = (each[is_leg] for each in (a, b, first, second)), code[is_leg]
    keys = [space.rows[space.owners[a], PARTITION], code[:, P] + code[:, Q] * first + second]
    keys += [np.where(a < b, code[:, Q], 1), np.where(a < b, 1, code[:, Q])]
    kinds, counts = np.unique(np.column_stack(keys), axis=0, return_counts=True)
    partition, start, down, across = kinds[counts.argmax()]
    first_item, size = space.partitions[partition, FIRST_ITEM:]
    if size < _FEWEST_ITEMS or size > max(down, across) or start < 0:
        return space
    places = (start + down * np.arange(size)[:, None] + across * np.arange(size)).clip(
        0, len(tape.constants) - 1
    )
    of_objective, of_violation = _slopes(lowered, places) / size
    costs = np.nan_to_num((of_objective or of_violation) * tape.constants[places])
    both = np.minimum(costs, costs.T)
    np.fill_diagonal(both, np.inf)
    near = first_item + np.argpartition(both, _NEAR)[:, :_NEAR]
    legs = (costs * (of_objective != 0)).clip(-1e30, 1e30).astype(np.float32)
    return space._replace(legs=legs, near=near.astype(np.int32), first_near=int(first_item))


def _shifted(tape: Tape, registers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each register as another plus a constant, as where a depot takes the first row."""
    code = tape.code[registers].astype(np.int64)
    is_sum = (code[:, OP] == ops.MAX_PLUS) & (code[:, A] == code[:, B])
    for own, other in (A, C), (C, A):
        is_shifted = is_sum & (tape.sources[code[:, other]] < 0)
        if is_shifted.any():
            shift = np.nan_to_num(tape.initial[code[:, other]], posinf=0, neginf=0)
            return np.where(is_shifted, code[:, own], registers), (shift * is_shifted).astype(
                np.int64
            )
    return registers, 0 * registers


def _slopes(lowered: Lowered, places: np.ndarray) -> np.ndarray:
    """How the objective and the violation of a random state change if all legs get longer."""
    tape, decisions, scores = lowered.tape, lowered.decisions, []
    point = decisions.point([None] * len(decisions.nodes), np.random.default_rng(0))
    longer = tape.constants.copy()
    step = 1e-3 * float(np.median(abs(np.nan_to_num(longer[places[0]]))) or 1)
    longer[places] += step
    for each in tape, tape._replace(constants=longer):
        update(each, memory := Memory.of(tape), np.arange(len(point)), point)
        scores.append([memory.values[lowered.objective], memory.values[lowered.violations].sum()])
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.diff(scores, axis=0)[0] / step, posinf=0, neginf=0)
