"""What the two kernels share: the Metropolis rule, and the violation of side rows."""

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import inline
from dimod_qudit.search.workers.orders.sides import Sides


@inline
def counted(sides: Sides, activities: Array, choice: int, sign: float) -> float:
    """Make a choice or take it back, and return how much the violation grows."""
    growth = 0.0
    for k in range(sides.starts[choice], sides.starts[choice + 1]):
        r = sides.rows[k]
        growth -= _miss(sides, activities, r)
        activities[r] += sign * sides.data[k]
        growth += _miss(sides, activities, r)
    return growth


@inline
def emptied(sides: Sides, activities: Array) -> float:
    """Take back all choices, and return the violation."""
    violation = 0.0
    for r in range(len(activities)):
        activities[r] = 0
        violation += _miss(sides, activities, r)
    return violation


@inline
def accepted(walks: Array, energy: float, violation: float) -> bool:
    """Take in a step, and say whether it leads to the best point of the anneal."""
    walk, violation = walks[0], violation * (violation > 1e-7)
    rise = energy - walk.energy + walk.weight * (violation - walk.violation)
    walk.climbs += rise > 1e-9 * abs(energy)
    walk.energy, walk.violation = energy, violation
    if violation > walk.best_violation or (
        violation == walk.best_violation and energy >= walk.best_energy
    ):
        return False
    walk.best_energy, walk.best_violation = energy, violation
    return True


@inline
def _miss(sides: Sides, activities: Array, r: int) -> float:
    return max(sides.ends[r, 0] - activities[r], activities[r] - sides.ends[r, 1], 0.0)
