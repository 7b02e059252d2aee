"""The four test problems of Xavier et al., section 5.1, as constrained quadratic models.

The paper gives the formulas and not the data. Here, data that the caller leaves out are drawn
uniformly from the integer ranges that each function states, both ends included. Every model is
feasible and is minimized. Double sums run over all pairs, in both orders and with the squares, so
a matrix need not be symmetric. At most 4,000 variables may share the dense objective.
"""

from collections.abc import Iterable

import dimod
import numpy as np
from numpy.typing import ArrayLike

from dimod_qudit._checks import whole_number
from dimod_qudit.exceptions import InfeasibleError, SizeLimitError

__all__ = [
    "quadratic_facility_location",
    "quadratic_inventory",
    "quadratic_knapsack",
    "quadratic_vehicle_routing",
]

MAX_SIZE = 4_000  # 8 million interactions
MAX_BOUND = 10**9  # keeps sums of bounds times drawn data exact in float64

Seed = int | np.random.Generator | None


def quadratic_facility_location(
    num_clients: int,
    num_facilities: int,
    *,
    demands: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    opening_costs: ArrayLike | None = None,
    interactions: ArrayLike | None = None,
    max_units: int = 3,
    seed: Seed = None,
) -> dimod.ConstrainedQuadraticModel:
    """Open units at facilities and split each client's demand among them.

    With ``x[i, j]`` labelled ``flow_i_j`` and ``y[j]`` labelled ``units_j``::

        minimize    sum f[j] y[j] + sum c[i, j, k, l] x[i, j] x[k, l]
        demand_i    sum over j of x[i, j] == d[i]
        capacity_j  sum over i of x[i, j] <= M[j] y[j]
        open_i_j    x[i, j] <= d[i] y[j]

    Args:
        num_clients: The range of ``i`` and ``k``.
        num_facilities: The range of ``j`` and ``l``.
        demands: ``d``, which also bounds each client's flows. Drawn from 1 to 10.
        capacities: ``M``, what one unit serves. Drawn from once to twice the total demand's
            equal share among all possible units, rounded up.
        opening_costs: ``f``. Drawn from 10 to 100.
        interactions: ``c``, of shape (clients, facilities, clients, facilities). Drawn from 1
            to 10.
        max_units: The upper bound of ``y``.
        seed: Fixes the drawn data.

    Raises:
        InfeasibleError: The given capacities cannot meet the demands.

    Examples:
        >>> cqm = quadratic_facility_location(3, 2, seed=0)
        >>> len(cqm.variables), len(cqm.constraints)
        (8, 11)
    """
    n, m = _size("num_clients", num_clients), _size("num_facilities", num_facilities)
    _size("num_clients * num_facilities", n * m)
    max_units = whole_number("max_units", max_units, most=MAX_BOUND)
    draw = _Data(seed)
    costs = draw.numbers("interactions", interactions, (n, m, n, m), 1, 10)
    opening = draw.numbers("opening_costs", opening_costs, (m,), 10, 100)
    demand = draw.counts("demands", demands, n, 1, 10)
    share = -(-sum(demand) // (m * max_units))
    capacity = draw.counts("capacities", capacities, m, share, 2 * share)
    if max_units * sum(capacity) < sum(demand):
        raise InfeasibleError(
            f"the facilities serve at most {max_units * sum(capacity)} of a total demand of "
            f"{sum(demand)}; raise capacities or max_units"
        )

    objective = dimod.QuadraticModel()
    x = [_add_integers(objective, f"flow_{i}", m, 0, demand[i]) for i in range(n)]
    y = _add_integers(objective, "units", m, 0, max_units)
    objective.add_linear_from(zip(y, opening, strict=True))
    cqm = _minimize(objective, [v for flows in x for v in flows], costs.reshape(n * m, n * m))
    for i in range(n):
        cqm.add_constraint(_each(x[i], 1), "==", demand[i], label=f"demand_{i}")
    for j in range(m):
        served = _each((flows[j] for flows in x), 1)
        cqm.add_constraint([*served, (y[j], -capacity[j])], "<=", 0, label=f"capacity_{j}")
    for i, j in np.ndindex(n, m):
        cqm.add_constraint([(x[i][j], 1), (y[j], -demand[i])], "<=", 0, label=f"open_{i}_{j}")
    return cqm


def quadratic_inventory(
    num_items: int,
    *,
    supply: int | None = None,
    demand: int | None = None,
    holding_costs: ArrayLike | None = None,
    ordering_costs: ArrayLike | None = None,
    revenues: ArrayLike | None = None,
    seed: Seed = None,
) -> dimod.ConstrainedQuadraticModel:
    """Choose how much of each item to stock and to sell.

    With ``x[i]`` in ``0..s`` labelled ``stock_i`` and ``y[i]`` in ``0..min(D, s)`` labelled
    ``sales_i``::

        minimize    sum H[i, j] x[i] x[j] + sum O[i] x[i] - sum R[i] y[i]
        supply      sum x[i] <= s
        demand      sum y[i] <= D
        in_stock_i  y[i] - x[i] <= 0

    Args:
        num_items: The number of kinds of item.
        supply: ``s``; three per item by default.
        demand: ``D``; two per item by default.
        holding_costs: ``H``. Drawn from 1 to 10.
        ordering_costs: ``O``. Drawn from 1 to 10.
        revenues: ``R``. Drawn as ``O[i] + H[i, i]`` plus a margin from 1 to ``10 s``, so a first
            unit always pays and margins keep pace with the quadratic holding cost.
        seed: Fixes the drawn data.

    Examples:
        >>> list(quadratic_inventory(2, seed=0).variables)
        ['stock_0', 'stock_1', 'sales_0', 'sales_1']
    """
    n = _size("num_items", num_items)
    supply = 3 * n if supply is None else whole_number("supply", supply, most=MAX_BOUND)
    demand = 2 * n if demand is None else whole_number("demand", demand, most=MAX_BOUND)
    draw = _Data(seed)
    holding = draw.numbers("holding_costs", holding_costs, (n, n), 1, 10)
    ordering = draw.numbers("ordering_costs", ordering_costs, (n,), 1, 10)
    revenue = draw.numbers("revenues", revenues, (n,), 1, 10 * supply)
    if revenues is None:
        revenue += ordering + holding.diagonal()

    objective = dimod.QuadraticModel()
    x = _add_integers(objective, "stock", n, 0, supply)
    y = _add_integers(objective, "sales", n, 0, min(demand, supply))
    objective.add_linear_from(zip(x + y, [*ordering, *-revenue], strict=True))
    cqm = _minimize(objective, x, holding)
    cqm.add_constraint(_each(x, 1), "<=", supply, label="supply")
    cqm.add_constraint(_each(y, 1), "<=", demand, label="demand")
    for i in range(n):
        cqm.add_constraint([(y[i], 1), (x[i], -1)], "<=", 0, label=f"in_stock_{i}")
    return cqm


def quadratic_vehicle_routing(
    num_routes: int,
    num_vehicles: int,
    *,
    interactions: ArrayLike | None = None,
    route_costs: ArrayLike | None = None,
    lower_bound: int = 1,
    seed: Seed = None,
) -> dimod.ConstrainedQuadraticModel:
    """Choose how many vehicles serve each route, and how many routes each vehicle serves.

    With ``x[i]`` up to ``num_vehicles`` labelled ``route_i`` and ``y[j]`` up to ``num_routes``
    labelled ``vehicle_j``::

        minimize  sum D[i, j] x[i] x[j] + sum T[i] x[i]
        balance   sum y[j] == sum x[i]

    Args:
        num_routes: The number of routes.
        num_vehicles: The number of vehicles.
        interactions: ``D``. Drawn from -10 to 10: without savings as well as costs, the fewest
            vehicles would always be best.
        route_costs: ``T``. Drawn from 1 to 10.
        lower_bound: Of every variable. The paper has 1; :func:`dimod.cqm_to_bqm` takes only 0.
        seed: Fixes the drawn data.

    Examples:
        >>> cqm = quadratic_vehicle_routing(4, 3, seed=0)
        >>> cqm.check_feasible({v: cqm.upper_bound(v) for v in cqm.variables})
        True
    """
    n, m = _size("num_routes", num_routes), _size("num_vehicles", num_vehicles)
    lower_bound = whole_number("lower_bound", lower_bound, least=0, most=min(n, m))
    draw = _Data(seed)
    costs = draw.numbers("interactions", interactions, (n, n), -10, 10)
    base_costs = draw.numbers("route_costs", route_costs, (n,), 1, 10)

    objective = dimod.QuadraticModel()
    x = _add_integers(objective, "route", n, lower_bound, m)
    objective.add_linear_from(zip(x, base_costs, strict=True))
    y = _add_integers(objective, "vehicle", m, lower_bound, n)
    cqm = _minimize(objective, x, costs)
    cqm.add_constraint(_each(y, 1) + _each(x, -1), "==", 0, label="balance")
    return cqm


def quadratic_knapsack(
    num_items: int,
    upper_bound: int,
    *,
    values: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    capacity: int | None = None,
    seed: Seed = None,
) -> dimod.ConstrainedQuadraticModel:
    """Pack up to ``upper_bound`` copies of each item for the most value.

    With ``x[i]`` labelled ``item_i``, and the value negated since dimod minimizes::

        minimize  -sum Q[i, j] x[i] x[j]
        capacity  sum w[i] x[i] <= C

    Args:
        num_items: The number of kinds of item.
        upper_bound: The most copies of one item.
        values: ``Q``. Drawn from 1 to 10.
        weights: ``w``. Drawn from 1 to 10.
        capacity: ``C``; by default half the weight of all copies, rounded up.
        seed: Fixes the drawn data.

    Examples:
        >>> cqm = quadratic_knapsack(2, 3, values=[[1, 2], [0, 4]], weights=[2, 3], capacity=7)
        >>> float(cqm.objective.energy({"item_0": 2, "item_1": 1}))
        -12.0
    """
    n = _size("num_items", num_items)
    upper_bound = whole_number("upper_bound", upper_bound, most=MAX_BOUND)
    draw = _Data(seed)
    value = draw.numbers("values", values, (n, n), 1, 10)
    weight = draw.counts("weights", weights, n, 1, 10)
    if capacity is None:
        capacity = (upper_bound * sum(weight) + 1) // 2
    capacity = whole_number("capacity", capacity, least=0, most=2**53)

    objective = dimod.QuadraticModel()
    x = _add_integers(objective, "item", n, 0, upper_bound)
    cqm = _minimize(objective, x, -value)
    cqm.add_constraint(list(zip(x, weight, strict=True)), "<=", capacity, label="capacity")
    return cqm


class _Data:
    """Hands out the caller's data, checked, or else drawn data."""

    def __init__(self, seed: Seed) -> None:
        if seed is not None and not isinstance(seed, np.random.Generator):
            whole_number("seed", seed, least=0)
        self._rng = np.random.default_rng(seed)

    def numbers(
        self, name: str, given: ArrayLike | None, shape: tuple[int, ...], low: int, high: int
    ) -> np.ndarray:
        # Drawn even when given, so that giving one array leaves a seed's other arrays alone.
        drawn = self._rng.integers(low, high, shape, endpoint=True)
        try:
            array = np.array(drawn if given is None else given, dtype=float)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{name} must be an array of numbers of shape {shape}") from error
        if array.shape != shape:
            raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
        if not np.isfinite(array).all():
            raise ValueError(f"{name} must be finite, but holds NaN or infinity")
        return array

    def counts(
        self, name: str, given: ArrayLike | None, size: int, low: int, high: int
    ) -> list[int]:
        array = self.numbers(name, given, (size,), low, high)
        if given is not None and ((array % 1 != 0) | (array < 0) | (array > MAX_BOUND)).any():
            raise ValueError(f"{name} must hold integers from 0 to {MAX_BOUND}")
        return array.astype(np.int64).tolist()


def _size(name: str, value: int) -> int:
    if whole_number(name, value) > MAX_SIZE:
        raise SizeLimitError(f"{name} is {value}; the generators stop at {MAX_SIZE}")
    return int(value)


def _add_integers(
    model: dimod.QuadraticModel, stem: str, count: int, lower: int, upper: int
) -> list[str]:
    return [
        model.add_variable("INTEGER", f"{stem}_{i}", lower_bound=lower, upper_bound=upper)
        for i in range(count)
    ]


def _each(variables: Iterable[str], bias: int) -> list[tuple[str, int]]:
    return [(v, bias) for v in variables]


def _minimize(
    objective: dimod.QuadraticModel, x: list[str], matrix: np.ndarray
) -> dimod.ConstrainedQuadraticModel:
    """A CQM that minimizes ``objective + x' matrix x``."""
    folded = np.triu(matrix) + np.tril(matrix, -1).T
    for u, row in zip(x, folded, strict=True):
        objective.add_quadratic_from((u, x[j], row[j]) for j in np.flatnonzero(row).tolist())
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(objective)
    return cqm
