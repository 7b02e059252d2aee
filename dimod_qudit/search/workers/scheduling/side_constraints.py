"""What a schedule's side constraints cost, and the moves that an order of times cannot make."""

import math

from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.randomness import below, uniform
from dimod_qudit.search.engine.tables import State
from dimod_qudit.search.workers.scheduling.structure import Lists, Sequencing

TRIAL, ACCEPTED = 0, 1


@routine
def weigh(problem: Sequencing, lists: Lists, state: State) -> float:
    """The trial's other costs. Its violation, and one row that has some, go to the outcome."""
    side, x, values, outcome = problem.side, state.x, lists.trial_values, lists.outcome[TRIAL]
    outcome.violation, cost, count = 0.0, 0.0, 0
    if not len(side.terms):
        return cost
    for i in range(len(values)):
        x[problem.times[i].variable] = values[i]
    for tie in side.ties:
        x[tie.bit] = (values[tie.first] - values[tie.second] < tie.middle) == tie.is_early_one
    for r in range(len(side.rows)):
        row, activity = side.rows[r], 0.0
        for k in range(side.starts[r], side.starts[r + 1]):
            term = side.terms[k]
            activity += term.coefficient * x[term.variable] * _factor(state, term.factor)
        shortfall = min(max(activity, row.lower), row.upper) - activity
        if r == len(side.rows) - 1:
            cost += activity
        elif row.price < math.inf:
            cost += row.price * (shortfall**2 if row.is_squared else abs(shortfall))
        elif shortfall:
            outcome.violation += 0.2 + abs(shortfall) / row.unit
            count += 1
            if below(state, count) == 0:
                outcome.row, outcome.shortfall = r, shortfall
    state.totals[0].work += len(side.terms) + len(side.ties)
    return cost


@routine
def nudge(problem: Sequencing, lists: Lists, state: State) -> int:
    """Change a release time or an outside variable, and return it; -1 if none was changed."""
    side, accepted, trial = problem.side, lists.outcome[ACCEPTED], lists.outcome[TRIAL]
    is_repair = accepted.violation > 0 and uniform(state) < 0.8
    first, end = side.starts[accepted.row], side.starts[accepted.row + 1]
    k = first + below(state, end - first) if is_repair else below(state, len(side.terms))
    term = side.terms[k]
    v, other = term.variable, term.factor
    if other >= 0 and uniform(state) < 0.5:
        v, other = other, v
    column, slope = side.columns[v], term.coefficient * _factor(state, other)
    i = column.time
    value = lists.values[i] if i >= 0 else state.x[v]
    if is_repair and slope:
        change = accepted.shortfall / slope * (1.0 if uniform(state) < 0.5 else uniform(state))
        change *= 1 + 1e-6 * column.is_real
    else:
        change = min(column.upper - column.lower, 1e6) ** uniform(state) * (2 * uniform(state) - 1)
    if not column.is_real:
        change = math.copysign(math.ceil(abs(change)), change)
    new = min(max(value + change, column.lower), column.upper)
    if column.is_outside:
        trial.former, state.x[v] = value, new
        return v
    # A delay that nothing asks for would only stand in the way of later gains.
    if i < 0 or not (new > value and (is_repair or k >= side.starts[-2])):
        if i < 0 or lists.releases[i] == column.lower:
            return -1
        new = min(new, value) if uniform(state) < 0.5 else column.lower
    trial.former, lists.releases[i] = lists.releases[i], new
    return v


@routine
def undo(problem: Sequencing, lists: Lists, state: State) -> None:
    """Take back the trial's nudge."""
    trial = lists.outcome[TRIAL]
    if trial.changed >= 0 and problem.side.columns[trial.changed].is_outside:
        state.x[trial.changed] = trial.former
    elif trial.changed >= 0:
        lists.releases[problem.side.columns[trial.changed].time] = trial.former


@inline
def _factor(state: State, variable: int) -> float:
    return 1.0 if variable < 0 else state.x[variable]
