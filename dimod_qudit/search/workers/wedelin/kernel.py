"""Wedelin's heuristic: rows set prices on their bits until each has the count it asks for.

A row's price lies between the cost of its last chosen bit and that of the next, as in the linear
relaxation. The row also leans on its bits to keep their side, ever harder, which settles the ties
that the relaxation would leave fractional.
"""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.randomness import below, uniform
from dimod_qudit.search.engine.tables import State
from dimod_qudit.search.workers.wedelin.structure import Counting, Prices


@entry_point
def settle(problem: Counting, own: Prices, state: State, budget: KernelLimits) -> None:
    """Into ``state.best``, the point with the fewest wrong counts. The caller checks it."""
    totals, began, count = state.totals[0], budget.clock[0], len(own.order)
    totals.work, totals.best_energy = 0, math.inf
    for i in range(len(own.reduced)):
        own.reduced[i] = problem.costs[i] + 1e-3 * problem.scale * (uniform(state) - 0.5)
    for k in range(len(own.leanings)):
        own.leanings[k] = 0.0
    for r in range(count):
        own.prices[r], own.order[r] = 0.0, r
    # No one setting suits every model, so each run draws its own.
    memory, margin = 0.6 * uniform(state), 0.04 * 10 ** uniform(state) * problem.scale
    fewest = count + 1
    for sweep in range(budget.sweeps):
        done, wrong = progress(state, budget, sweep, began), 0
        force = 0.3 * (1 - memory) * done
        for turn in range(count):
            pick = turn + below(state, count - turn)
            r, own.order[pick] = own.order[pick], own.order[turn]
            own.order[turn] = r
            wrong += _price(problem, own, r, memory, force, margin)
        totals.work += 2 * len(own.leanings) + 8 * count
        if wrong < fewest:
            fewest = wrong
            for i in range(len(own.reduced)):
                state.best[i] = problem.lower[i]
            for k in range(len(problem.members)):
                state.best[problem.members[k]] = own.reduced[problem.members[k]] < 0
        if not wrong or done >= 1 or is_spent(state, budget):
            break


@routine
def _price(
    problem: Counting, own: Prices, r: int, memory: float, force: float, margin: float
) -> bool:
    """Give one row its new price and leanings, and say whether its count was wrong."""
    first, size, old = problem.starts[r], problem.starts[r + 1] - problem.starts[r], own.prices[r]
    present, willing, lowest, second = 0, 0, math.inf, math.inf
    for k in range(size):
        value = problem.signs[first + k] * own.reduced[problem.members[first + k]]
        present += value < 0
        value = own.values[k] = value + old - (1 - memory) * own.leanings[first + k]
        willing += value < 0
        second = min(second, max(value, lowest))
        lowest = min(lowest, value)
    least, most = problem.least[r], problem.most[r]
    chosen = min(max(willing, least), most)
    last, following = (lowest, second) if chosen else (-math.inf, lowest)
    if chosen > 1:
        last, following = _neighbours(own.values, own.sorted, size, chosen)
    if not chosen:
        last = following - margin
    elif chosen == size:
        following = last + margin
    border = price = (last + following) / 2
    if (price < 0 and (chosen < most or most == size)) or (
        price > 0 and (chosen > least or not least)
    ):
        price = 0.0
    push = force * ((following - last) / (1 - force) + margin) if price or least == most else 0.0
    own.prices[r] = price
    for k in range(size):
        leaning = memory * own.leanings[first + k] + (-push if own.values[k] < border else push)
        change = leaning - own.leanings[first + k] + old - price
        own.reduced[problem.members[first + k]] += problem.signs[first + k] * change
        own.leanings[first + k] = leaning
    return not least <= present <= most


@routine
def _neighbours(values: Array, scratch: Array, size: int, rank: int) -> tuple[float, float]:
    """The value of this rank, counted from 1, and the next one: Hoare's selection."""
    for k in range(size):
        scratch[k] = values[k]
    low, high = 0, size - 1
    while low < high:
        pivot, i, j = scratch[rank - 1], low, high
        while i <= j:
            while scratch[i] < pivot:
                i += 1
            while scratch[j] > pivot:
                j -= 1
            if i <= j:
                scratch[i], scratch[j], i, j = scratch[j], scratch[i], i + 1, j - 1
        low, high = (i if j < rank - 1 else low), (j if i > rank - 1 else high)
    following = math.inf
    for k in range(rank, size):
        following = min(following, scratch[k])
    return scratch[rank - 1], following
