"""Models as users write them by hand, unlike the generators' own. Each takes a size and a seed."""

import itertools

import numpy as np

from tests.nonlinear.random_graphs import AccumulateZip, expression, m, optimization


def job_shop_by_starts(size, seed=0):
    """Integer start times, with a disjunction for each two tasks of a machine."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    times = rng.integers(1, 100, (size, size))
    routes = [rng.permutation(size) for _ in range(size)]
    starts = model.integer((size, size), 0, times.sum())
    ends = starts + model.constant(times)
    for job, route in enumerate(routes):
        for before, after in itertools.pairwise(route):
            model.add_constraint(ends[job, before] <= starts[job, after])
    for a, b in itertools.combinations(range(size), 2):
        model.add_constraint(
            m.logical_or(ends[a, :] <= starts[b, :], ends[b, :] <= starts[a, :]).all()
        )
    model.minimize(ends.max())
    return model


def flow_shop_by_rows(size, seed=0):
    """One running maximum for each machine."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    order, ends = model.list(size), model.constant(np.zeros(size))
    step = expression(lambda last, above, time: m.maximum(last, above) + time)
    for times in rng.integers(1, 100, (max(size // 5, 3), size)):
        ends = AccumulateZip(step, (ends, model.constant(times)[order]), initial=0)
    model.minimize(ends[-1])
    return model


def routes_by_coordinates(size, seed=0):
    """No table of distances, and fractions in the loads."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    x, y = (model.constant(rng.random(size) - 0.5) for _ in range(2))
    loads, count = rng.integers(1, 10, size) / 10, size // 8 + 2
    legs = []
    for route in model.disjoint_lists_symbol(size, count):
        a, b = route[:-1], route[1:]
        legs.append(m.sqrt((x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2).sum())
        legs += [m.sqrt(x[end] ** 2 + y[end] ** 2).sum() for end in (route[:1], route[-1:])]
        model.add_constraint(
            model.constant(loads)[route].sum() <= round(1.15 * loads.sum() / count, 1)
        )
    model.minimize(m.add(*legs))
    return model


def tour_with_windows(size, seed=0):
    """The windows lie around a hidden tour, and few others meet them."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    points, hidden = rng.random((size, 2)) * 100, rng.permutation(size)
    distances = np.rint(np.linalg.norm(points[:, None] - points, axis=-1))
    due = np.zeros(size)
    due[hidden[1:]] = np.cumsum(distances[hidden[:-1], hidden[1:]])
    order = model.list(size)
    legs = model.constant(distances)[order[:-1], order[1:]]
    step = expression(lambda time, leg, opens: m.maximum(time + leg, opens))
    opens = model.constant(due - rng.integers(0, 150, size))[order[1:]]
    arrivals = AccumulateZip(step, (legs, opens), initial=0)
    model.add_constraint(
        (arrivals <= model.constant(due + rng.integers(0, 150, size))[order[1:]]).all()
    )
    model.minimize(legs.sum())
    return model


def satellites(size, seed=0):
    """Each moves to a position in its own range, away from those that it disturbs."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    west = rng.integers(0, 30 * size, size)
    positions = model.integer(size, west, west + 200)
    a, b = np.triu_indices(size, 1)
    strengths = model.constant(rng.integers(1, 10, len(a)))
    gaps = abs(positions[model.constant(a)] - positions[model.constant(b)])
    model.minimize(-(gaps / strengths).min())
    return model


def project(size, seed=0):
    """Start times and modes, with precedences, and the peak use of a resource to pay for."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    lengths, needs = (
        np.sort(rng.integers(1, 8, (size, 3))),
        -np.sort(-rng.integers(1, 6, (size, 3))),
    )
    horizon = 2 * size + 8
    starts, modes = model.integer(size, 0, horizon), model.integer(size, 0, 2)
    jobs = model.constant(np.arange(size))
    ends, used = starts + model.constant(lengths)[jobs, modes], model.constant(needs)[jobs, modes]
    for job in range(2, size):
        for before in set(rng.integers(job, size=2).tolist()):
            model.add_constraint(ends[before] <= starts[job])
    model.add_constraint(ends.max() <= horizon)
    loads = [(used * m.logical_and(starts <= t, ends >= t + 1)).sum() for t in range(horizon)]
    model.minimize(100 * m.maximum(*loads) + ends.max())
    return model


def assignment_by_bits(size, seed=0):
    """A permutation matrix, by constraints."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    x = model.binary((size, size))
    for axis in (0, 1):
        model.add_constraint((x.sum(axis=axis) == 1).all())
    model.minimize((x * model.constant(rng.integers(1, 100, (size, size)))).sum())
    return model


def queens(size, seed=0):
    """Constraints alone."""
    model = optimization.Model()
    rows = model.integer(size, 0, size - 1)
    a, b = map(model.constant, np.triu_indices(size, 1))
    gaps = abs(rows[a] - rows[b])
    model.add_constraint(m.logical_and(gaps >= 1, m.logical_not(gaps == b - a)).all())
    return model


def wide_least_squares(size, seed=0):
    """Integers with the default bounds, and an optimum of zero far from the start."""
    rng, model = np.random.default_rng(seed), optimization.Model()
    x, wanted = model.integer(size), rng.integers(0, 100_000, size)
    errors = x - model.constant(wanted)
    model.minimize((errors**2).sum() + ((errors[1:] + errors[:-1]) ** 2).sum())
    return model
