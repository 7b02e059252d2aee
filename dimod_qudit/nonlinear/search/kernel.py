"""Metropolis steps at one temperature. The schedule and the weights are set between calls."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.nonlinear.lowering.tape import WORK, Memory, Tape, announce, close, propagate
from dimod_qudit.nonlinear.search.blame import blamed
from dimod_qudit.nonlinear.search.items import SWAP
from dimod_qudit.nonlinear.search.operators import (
    BLAMED,
    CLOSE,
    CRITICAL,
    NEAR,
    draw,
    follow,
    make,
    paired,
    remember,
)
from dimod_qudit.nonlinear.search.potentials import Potentials, derive
from dimod_qudit.nonlinear.search.space import IS_ORDERED, Cursor, Space
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.randomness import below, bits, exponential

#: What an energy that is not a finite number counts as.
WORST = 1e300
#: A move that multiplies the objective by this makes a forbidden choice, and sets no scale.
HUGE = 100
#: The work of drawing a move.
_DRAW = 40

STAGE = np.dtype(
    [
        # The registers of the three totals.
        ("objective", "i8"),
        ("penalty", "i8"),
        ("forbidden", "i8"),
        ("temperature", "f8"),
        ("floor", "f8"),  # The walk gains nothing by an objective below this.
        ("growth", "f8"),  # What it gains for each item that enters a list of free length.
        # The stage ends when one of these is reached.
        ("max_moves", "i8"),
        ("max_work", "i8"),
        ("target", "f8"),
        # Its counts. `uphill` moves raise the objective; `affordable` ones, by little enough.
        ("moves", "i8"),
        ("feasible", "i8"),
        ("uphill", "i8"),
        ("affordable", "i8"),
        ("rise", "f8"),  # their sum, and that of their binary logarithms
        ("octaves", "f8"),
        ("climbs", "i8"),  # accepted moves that raise the objective plus the penalty
        ("best_energy", "f8"),
        # If it `pauses`, it returns after each move is written, with that move here.
        ("pauses", "i8"),
        ("touched", "i8"),
        ("operator", "i8"),
        ("a", "i8"),
        ("b", "i8"),
    ]
)
#: The columns of each operator's tally. Its gain is the change in cost by its accepted moves.
TRIED, SPENT, GAIN = range(3)


class MetropolisState(NamedTuple):
    """``wheel`` names each operator as often as it should be drawn."""

    stage: np.ndarray
    operators: np.ndarray
    wheel: np.ndarray
    tallies: np.ndarray
    best: np.ndarray
    times: Potentials


@inline
def _finite(value: float) -> float:
    return value if abs(value) < WORST else WORST


@inline
def _keep(walk: MetropolisState, memory: Memory) -> None:
    for at in range(len(walk.best)):
        walk.best[at] = memory.saved[at]
    memory.counters[WORK] += len(walk.best) >> 2


@inline
def _count_rise(walk: MetropolisState, rise: float, allowance: float, energy: float) -> None:
    stage = walk.stage[0]
    if not 0 < HUGE * abs(energy) < rise:
        stage.uphill += 1
        stage.affordable += rise <= allowance
        stage.rise += rise
        stage.octaves += (np.float64(rise).view(np.int64) >> 52) - 1022.5


@routine
def _lengthening(space: Space, cursor: Cursor, memory: Memory, count: int) -> float:
    """How many items the last move has added to the lists."""
    added = 0.0
    for entry in range(count):
        at = cursor.touched[entry, 0]
        if cursor.touched[entry, 2] < 0 and space.owners[at] >= 0:
            added += space.rows[space.owners[at], IS_ORDERED] * (
                memory.values[at] - memory.saved[at]
            )
    return added


@routine
def _aimed(
    tape: Tape,
    memory: Memory,
    space: Space,
    cursor: Cursor,
    walk: MetropolisState,
    kind: int,
    choice: int,
    chance: int,
) -> tuple[int, int, int]:
    """The elements and the random bits of a move at what is to blame, or else of any move."""
    stage, values, a, b = walk.stage[0], memory.values, -1, -1
    is_amount = values[stage.penalty] > 0 and (choice == BLAMED or chance & 4 == 4)
    if is_amount or choice == CRITICAL:
        root = stage.penalty if is_amount else stage.objective
        a, b = blamed(tape, memory, space, cursor, root, is_amount, choice == CRITICAL)
    if a < 0 or (a < len(space.numbers)) != (kind < SWAP):
        a, b = draw(space, cursor, values, kind, CLOSE)
    elif b < len(space.numbers) or cursor.places[a, 0] != cursor.places[b, 0]:
        a, b = paired(space, cursor, values, kind, below(cursor, 3), a)
    else:  # Either passes the other.
        a, b = (a, b) if chance & 8 else (b, a)
        chance = chance & ~1 | (cursor.places[a, 1] < cursor.places[b, 1])
    return a, b, chance


@entry_point
def metropolis(
    tape: Tape, memory: Memory, space: Space, cursor: Cursor, walk: MetropolisState
) -> None:
    """Run a stage. The best feasible point is copied only when the walk leaves it."""
    stage, values, saved = walk.stage[0], memory.values, memory.saved
    count, operator, a, b = stage.touched, stage.operator, stage.a, stage.b
    stage.touched, is_at_best = 0, False
    while count or (stage.moves < stage.max_moves and memory.counters[WORK] < stage.max_work):
        work, allowance = memory.counters[WORK], stage.temperature * exponential(cursor)
        if not count:
            operator = walk.wheel[below(cursor, len(walk.wheel))]
            kind, choice, chance = (
                walk.operators[operator, 0],
                walk.operators[operator, 1],
                bits(cursor),
            )
            if choice < BLAMED:
                a, b = draw(space, cursor, values, kind, choice)
            else:
                a, b, chance = _aimed(tape, memory, space, cursor, walk, kind, choice, chance)
            is_screened = choice == NEAR and saved[stage.objective] > stage.floor
            cursor.screen[0] = allowance + saved[stage.penalty] if is_screened else np.inf
            cursor.screen[1] = 0.0
            count = make(space, cursor, values, kind, a, b, chance)
            if not count and cursor.screen[1] > 0:
                _count_rise(walk, cursor.screen[1], allowance, saved[stage.objective])
            for entry in range(count):
                announce(tape, memory, cursor.touched[entry, 0], cursor.touched[entry, 1])
            if count and stage.pauses:
                stage.touched, stage.operator, stage.a, stage.b = count, operator, a, b
                break
        if count:
            before = max(_finite(saved[stage.objective]), stage.floor)
            owed = _finite(saved[stage.penalty])
            if len(walk.times.roots):
                derive(tape, memory, space, walk.times)
            first, last, rise, is_kept = 0, tape.num_early, 0.0, True
            # The objective comes first, and mostly settles it: a penalty is never below zero.
            for is_late in (False, True):
                propagate(tape, memory, first, last)
                first, last = last, len(tape.blocks) - 1
                rise = max(_finite(values[stage.objective]), stage.floor) - before
                if is_late:
                    rise += _finite(values[stage.penalty]) - owed
                    if stage.growth:
                        rise -= stage.growth * _lengthening(space, cursor, memory, count)
                    is_kept = rise <= allowance
                elif values[stage.forbidden] > saved[stage.forbidden]:
                    is_kept = False
                elif 1e-13 * abs(before) < rise < 0.1 * WORST:
                    _count_rise(walk, rise, allowance, before)
                    is_kept = rise - owed <= allowance or saved[stage.forbidden] > 0
                if not is_kept:
                    break
            is_kept |= values[stage.forbidden] < saved[stage.forbidden]
            if is_kept:
                energy = _finite(values[stage.objective])
                is_feasible = values[stage.penalty] == 0 and values[stage.forbidden] == 0
                if is_feasible and energy < stage.best_energy:
                    stage.best_energy, is_at_best = energy, True
                    if energy <= stage.floor:
                        stage.max_moves = 0
                elif is_at_best and not (is_feasible and energy == stage.best_energy):
                    _keep(walk, memory)
                    is_at_best = False
                follow(space, cursor, values, count)
                if 1e-13 * abs(before) * (before > stage.floor) < abs(rise) < 0.1 * WORST:
                    stage.climbs += rise > 0
                    walk.tallies[operator, GAIN] += abs(rise)
                    remember(space, cursor, values, walk.operators[operator, 0], a, b)
            else:
                for word in range(tape.num_early >> 6, len(memory.pending)):
                    memory.pending[word] = 0
            close(memory, is_kept)
            count = 0
        stage.moves += 1
        stage.feasible += saved[stage.penalty] == 0
        memory.counters[WORK] += _DRAW
        walk.tallies[operator, TRIED] += 1
        walk.tallies[operator, SPENT] += memory.counters[WORK] - work
        if stage.best_energy <= stage.target:
            break
    if is_at_best:
        _keep(walk, memory)


@entry_point
def propose(
    space: Space, cursor: Cursor, point: np.ndarray, move: np.ndarray, is_new: bool
) -> bool:
    """Make the move ``(kind, choice, a, b, chance)`` in a point, after drawing it if it is new."""
    if is_new:
        move[2], move[3] = draw(space, cursor, point, move[0], move[1])
        move[4] = bits(cursor)
    count = make(space, cursor, point, move[0], move[2], move[3], move[4])
    follow(space, cursor, point, count)
    return count > 0
