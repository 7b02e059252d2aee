"""Small random nonlinear models, and all of their states as the library itself scores them."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import strategies as st

nl = pytest.importorskip("dwave.optimization", minversion="0.7")
mathematical = nl.mathematical


#: The library itself can crash on odd graphs, and is known not to on these.
SEEDS = st.integers(0, 999)


def key(state):
    """A state in a form that can be compared and hashed."""
    return repr([[np.ravel(part).tolist() for part in np.atleast_1d(e)] if type(e) is not list
                 else [list(map(int, part)) for part in e] for e in state])  # fmt: skip


def scores(model, domains):
    """The objective and the feasibility of each state, by its key."""
    table = {}
    model.states.resize(1)
    with model.lock():
        for state in itertools.product(*domains):
            try:
                for decision, entry in zip(model.iter_decisions(), state, strict=True):
                    decision.set_state(0, entry)
            except ValueError:  # it breaks a declared sum
                continue
            table[key(state)] = state, model.objective.state(0).item(), model.feasible(0)
    model.states.clear()
    return table


def _grid(*ranges):
    return [np.array(point) for point in itertools.product(*ranges)]


def _arrays(rows):
    return [np.array(row, int) for row in rows]


def _decision(model, rng):
    """Arrays that depend on a new decision, and all of its states."""
    kind = rng.choice(
        ["bits", "bits", "integers", "integers", "set", "list", "part", "sets", "lists"]
    )
    if kind == "bits":
        sums = rng.choice([None, None, [("<=", 2)], [("==", 1)]])
        return [model.binary(3, sum_subject_to=sums)], _grid(*[range(2)] * 3)
    if kind == "integers":
        low = np.array([rng.choice([-2, 0, 0]), 0, 1])
        high = low + np.array([2, 2, rng.choice([0, 1])])
        return [model.integer(3, low, high)], _grid(*map(range, low, high + 1))
    sizes = range(least := rng.randrange(3), rng.randrange(max(least, 1), 4) + 1)
    if kind == "set":
        members = (part for size in sizes for part in itertools.combinations(range(3), size))
        return [model.set(3, sizes[0], sizes[-1])], _arrays(members)
    if kind in ("list", "part"):
        sizes = [3] if kind == "list" else sizes
        orders = (part for size in sizes for part in itertools.permutations(range(3), size))
        return [model.list(3, sizes[0], sizes[-1])], _arrays(orders)
    if kind == "sets":
        return list(model.disjoint_bit_sets(3, 2)[1]), [
            np.array([x, 1 - x]) for x in _grid(*[range(2)] * 3)
        ]
    cuts = [
        [p[:cut], p[cut:]] for p in _arrays(itertools.permutations(range(2))) for cut in range(3)
    ]
    return list(model.disjoint_lists_symbol(2, 2)), cuts


def _operations(model, rng):
    def table(*shape):
        scale = rng.choice([1, 1, 1, 0.5, 0.3])
        return model.constant(
            scale * np.reshape(rng.choices(range(-2, 4), k=int(np.prod(shape))), shape)
        )

    m, number = mathematical, table
    return [
        lambda a, b, c: a + b,
        lambda a, b, c: a - b,
        lambda a, b, c: a * b,
        lambda a, b, c: a * number() + number(),
        lambda a, b, c: a * table(3),
        lambda a, b, c: m.add(a, b, c),
        lambda a, b, c: m.multiply(a, b, c),
        lambda a, b, c: a / 4,
        lambda a, b, c: m.safe_divide(a, number()),
        lambda a, b, c: a % number(),
        lambda a, b, c: m.rint(a),
        lambda a, b, c: a**2,
        lambda a, b, c: -a,
        lambda a, b, c: abs(a - 1),
        lambda a, b, c: a * m.exp(number()),
        lambda a, b, c: m.maximum(a, b),
        lambda a, b, c: m.maximum(a, number()),
        lambda a, b, c: m.minimum(a, b, c),
        lambda a, b, c: a <= b,
        lambda a, b, c: a >= number(),
        lambda a, b, c: a == b,
        lambda a, b, c: a == number(),
        lambda a, b, c: m.where(a, b, c),
        lambda a, b, c: m.where(a <= 1, b, c),
        lambda a, b, c: m.logical(a),
        lambda a, b, c: m.logical_not(a),
        lambda a, b, c: m.logical_and(a, b),
        lambda a, b, c: m.logical_or(a, b),
        lambda a, b, c: m.logical_xor(a, b),
        lambda a, b, c: a.sum(),
        lambda a, b, c: a.sum(axis=rng.randrange(2)),
        lambda a, b, c: a.prod(),
        lambda a, b, c: a.max(),
        lambda a, b, c: a.min(initial=1),
        lambda a, b, c: a.max(axis=rng.randrange(2), initial=0),
        lambda a, b, c: a.all(),
        lambda a, b, c: a.any(),
        lambda a, b, c: m.mean(a),
        lambda a, b, c: nl.symbols.Size(a),
        lambda a, b, c: a[rng.choice([0, 1, -1])],
        lambda a, b, c: a[rng.choice([None, 1, -1]) : rng.choice([None, 1, -1])],
        lambda a, b, c: a[::2],
        lambda a, b, c: a[:, 1],
        lambda a, b, c: table(3)[a],
        lambda a, b, c: table(3, 3)[a, b],
        lambda a, b, c: table(3, 3)[a[:-1], a[1:]],
        lambda a, b, c: table(3, 3)[a, :],
        lambda a, b, c: table(3, 3)[a, :][:, a],
        lambda a, b, c: table(3, 3)[:, a],
        lambda a, b, c: table(3, 2, 3)[a, :, b],
        lambda a, b, c: table(2, 3, 3)[:, a, b],
        lambda a, b, c: a[b],
        lambda a, b, c: m.put(a, b[:1], c[:1]),
        lambda a, b, c: m.isin(a, b),
        lambda a, b, c: m.extract(a, b),
        lambda a, b, c: m.concatenate([a, b]),
        lambda a, b, c: m.stack([a, b]),
        lambda a, b, c: m.transpose(a),
        lambda a, b, c: a.reshape(-1, 1),
        lambda a, b, c: m.resize(a, 3, fill_value=1),
        lambda a, b, c: m.roll(m.resize(a, 3), 1),  # the library crashes on an empty one
        lambda a, b, c: m.broadcast_to(a, (2, 3)),
        lambda a, b, c: table(2, 3) @ a,
        lambda a, b, c: a @ b,
        lambda a, b, c: a @ table(3, 2),
        lambda a, b, c: a + m.arange(model.constant(1), 4),
        lambda a, b, c: model.quadratic_model(a, {(0, 1): 2, (1, 2): -3, (0, 0): 1}, {2: 1}),
        lambda a, b, c: nl.symbols.AccumulateZip(_recurrence(), (a,), initial=1),
    ]


def _recurrence():
    return nl.expression(lambda running, x: mathematical.maximum(running, x) - x)


def random_model(seed):
    """A model, and the states of each of its decisions."""
    failed = set()
    # A symbol whose constructor raised can leave its model corrupt, so that is built anew.
    while (built := _build(seed, failed)) is None:
        pass
    return built


def _build(seed, failed):
    rng, model = random.Random(seed), nl.Model()
    decisions = [_decision(model, rng) for _ in range(rng.choice([1, 1, 2]))]
    pool, operations = [a for arrays, _ in decisions for a in arrays], _operations(model, rng)
    wanted = len(pool) + rng.randrange(1, 6)
    for attempt in itertools.filterfalse(failed.__contains__, itertools.count()):
        if len(pool) == wanted:
            break
        rng.seed(1000 * seed + attempt)
        first = rng.choice([pool[-1], rng.choice(pool)])
        try:
            result = rng.choice(operations)(first, rng.choice(pool), rng.choice(pool))
        except (ValueError, IndexError, TypeError):  # the shapes or ranges do not fit
            failed.add(attempt)
            return None
        if 0 in result.shape():
            failed.add(attempt)
            return None
        pool.append(result)
    last = pool[-1]
    if (
        -1 not in last.shape() and last.size() > 1
    ):  # unequal weights, so that a mix-up of places shows
        last = last * np.arange(1, last.size() + 1).reshape(last.shape())
    model.minimize(last.sum() + pool[-2].sum())
    for _ in range(rng.randrange(3)):
        a, b = rng.choice(pool), rng.choice(pool)
        bound = rng.randrange(4) + 0.05  # no tie that rounding would decide
        options = [
            lambda a=a, bound=bound: a.sum() <= bound,
            lambda a=a, bound=bound: (a <= bound).all(),
            lambda a=a: a.any(),
            lambda a=a: a.all(),
            lambda a=a, b=b: mathematical.logical_or(a.sum() <= 0.95, b.sum() >= 1.95),
            lambda a=a, b=b: mathematical.logical_and(a.sum() <= 3.05, b.any()),
        ]
        model.add_constraint(rng.choice(options)())
    return model, [domain for _, domain in decisions]
