"""Annealing that keeps one bit of each group set: shifts, swaps and short ejection chains."""

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.chains import commit, is_chained, mending_amount, push, undo
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.objective import scatter
from dimod_qudit.search.engine.randomness import below, bits, exponential
from dimod_qudit.search.engine.record import begin_run, keep_if_best, keep_if_nearest
from dimod_qudit.search.engine.rows import refresh
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import adapt_weights, restart
from dimod_qudit.search.workers.annealing.constrained import propose, steered
from dimod_qudit.search.workers.groups.structure import NONE, Choices, Groups

# Uphill moves for each one tried, at the start and end of an anneal.
_HOT, _COLD = 0.05, 0.0005
# Cold sweeps at the end; and the links of a chain and the members that each looks at, which keep
# the cost of a move independent of the size of a bin.
_SETTLING_SWEEPS, _LINKS, _SCANNED = 30, 3, 128


@entry_point
def anneal(
    model: Tables, groups: Groups, choices: Choices, state: State, budget: KernelLimits
) -> None:
    """One anneal, into ``state.best``. The other rows have adaptive weights."""
    begin_run(state)
    if not budget.is_given:
        scatter(model, state)
    _choose(groups, choices, state)
    restart(model, state, 0.0)
    began, settled, temperature = budget.clock[0], 0, 0.0
    for sweep in range(budget.sweeps + _SETTLING_SWEEPS):
        done = progress(state, budget, sweep, began)
        if sweep % 64 == 63:
            refresh(model, state)
        uphill, tried = 0, 0.0
        for k in range(len(state.x)):
            if k & 255 == 255 and is_spent(state, budget):
                break
            threshold = temperature * exponential(state) * (done < 1)
            cost = _attempt(model, groups, choices, state, k, threshold)
            tried += abs(cost)
            if cost < threshold:
                _note(groups, choices, state)
                commit(model, state)
                keep_if_best(state)
                uphill += cost > 0
            else:
                undo(model, state)
        keep_if_nearest(state)
        settled += done >= 1
        is_settled = settled == _SETTLING_SWEEPS or (settled > 2 and not state.totals[0].violated)
        if is_spent(state, budget) or is_settled:
            break
        adapt_weights(state, 1.3 if settled else 1 + 4 / (budget.sweeps**0.5 + 10), 0.93)
        wanted = len(state.x) * _COLD * (_HOT / _COLD) ** (budget.heat * (1 - done))
        temperature = steered(temperature, tried / len(state.x), wanted, uphill)


@routine
def _attempt(
    model: Tables, groups: Groups, choices: Choices, state: State, i: int, threshold: float
) -> float:
    """Change variable ``i``, then repair the rows that this breaks until the cost is low enough."""
    totals = state.totals[0]
    totals.violated_before = totals.violated
    totals.objective_change = totals.soft_change = 0.0
    if len(groups.others) and bits(state) & 15 == 0:  # They are few, and hold up many bits.
        i = groups.others[below(state, len(groups.others))]
    amount = 1 - 2 * state.x[i] if groups.group[i] >= 0 else propose(model, state, i, 1e300)
    cost, looked_at, vacated = 0.0, 0, -1
    for link in range(_LINKS):
        g, left, entered = groups.group[i], NONE, i
        if g >= 0:
            left, first = choices.chosen[g], groups.starts[g]
            count = groups.starts[g + 1] - first
            if amount < 0:  # Mostly to where the last one came from, which makes a swap.
                is_swap = 0 <= vacated < count and bits(state) & 3 > 0
                entered = groups.members[first + (vacated if is_swap else below(state, count))]
            if entered == left:
                break
            vacated = 0 if left == NONE else groups.place[left]
        for side in range(2):
            if (entered if side else left) != NONE:
                step = amount if g < 0 else 2.0 * side - 1
                cost += push(model, state, entered if side else left, step)
        amount = 0.0
        if cost < threshold or link == _LINKS - 1:
            break
        while looked_at < totals.changes and not amount:
            change = state.changes[looked_at]
            looked_at += 1
            if state.rows[change.row].miss > change.miss:
                i, amount = _partner(model, groups, choices, state, change.row)
        if not amount:
            break
    return cost if totals.steps else threshold


@inline
def _partner(
    model: Tables, groups: Groups, choices: Choices, state: State, r: int
) -> tuple[int, float]:
    """A random step that repairs a row, by a variable whose group has not moved yet."""
    first, count = model.row_starts[r], model.row_starts[r + 1] - model.row_starts[r]
    place = below(state, count)
    for _ in range(min(count, _SCANNED)):
        state.totals[0].work += 1
        place = place + 1 if place + 1 < count else 0
        entry = state.entries[model.members[first + place]]
        j, amount = entry.variable, mending_amount(model, state, state.rows[r], entry)
        if amount and not is_chained(state, j):
            g = groups.group[j]
            for k in range(state.totals[0].steps if g >= 0 else 0):
                amount *= groups.group[state.chain[k].variable] != g
            if amount:
                return j, amount
    return 0, 0.0


@inline
def _note(groups: Groups, choices: Choices, state: State) -> None:
    """A group's old bit comes before its new one in the chain."""
    for k in range(state.totals[0].steps):
        step = state.chain[k]
        if groups.group[step.variable] >= 0:
            choices.chosen[groups.group[step.variable]] = step.variable if step.amount > 0 else NONE


@routine
def _choose(groups: Groups, choices: Choices, state: State) -> None:
    """Keep one of each group's set bits; without one, choose none if allowed, or else any."""
    for g in range(len(choices.chosen)):
        first, count = groups.starts[g], groups.starts[g + 1] - groups.starts[g]
        chosen, seen = groups.members[first + below(state, count)], 0
        if groups.members[first] == NONE:
            chosen = NONE
        for k in range(first + (chosen == NONE), first + count):
            i = groups.members[k]
            seen += int(state.x[i])
            if state.x[i] and below(state, seen) == 0:
                chosen = i
            state.x[i] = 0
        choices.chosen[g] = chosen
        if chosen != NONE:
            state.x[chosen] = 1
