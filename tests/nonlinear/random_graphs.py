"""Random models that use every kind of symbol, for comparison with the library's evaluation."""

import contextlib
import operator

import numpy as np
import pytest

optimization = pytest.importorskip("dwave.optimization")
from dwave.optimization import mathematical as m  # noqa: E402
from dwave.optimization.expression import expression  # noqa: E402
from dwave.optimization.symbols import AccumulateZip  # noqa: E402


class RandomGraph:
    """Applies random operations to earlier symbols, and skips those that the library refuses."""

    num_decisions, least_size = 3, 1
    decisions, operations = property(lambda _: DECISIONS), property(lambda _: OPERATIONS)

    def __init__(self, seed, steps=40):
        # A refusal can leave a model corrupt, so it is built anew until there is none.
        taken = range(steps)
        while len(kept := self.build(seed, taken)) < len(taken):
            taken = kept

    def build(self, seed, steps):
        self.rng, self.model = np.random.default_rng(seed), optimization.Model()
        self.symbols, kept = [], []
        for _ in range(self.num_decisions):
            self.symbols += self.pick(self.decisions)(self)
        self.indices = [each for each in self.symbols if each.info().min >= 0]
        for step in steps:
            self.rng = np.random.default_rng([seed, step])
            with contextlib.suppress(ValueError, TypeError, IndexError, NotImplementedError):
                symbol = self.pick(self.operations)(self, self.pick(self.symbols))
                kept.append(step)
                if symbol is not None and is_small(symbol, self.least_size):
                    is_modest = max(-symbol.info().min, symbol.info().max) < 1e5
                    self.symbols += [symbol] * is_modest
        return kept

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def number(self, low=-3, high=4):
        return int(self.rng.integers(low, high))

    def constant(self, *shape):
        # Quarters add up exactly, so that comparisons cannot differ by rounding.
        return self.model.constant(self.rng.integers(-12, 13, shape) / self.pick([1, 4]))

    def like(self, x):
        """Something that can be combined with x."""
        fitting = [y for y in self.symbols if y.shape() in (x.shape(), ())]
        return self.pick([*fitting, self.constant()])

    def index(self, count):
        """A symbol with values below count."""
        x = self.pick(self.indices or [self.model.constant([0])])
        x = self.pick([x, x, x.flatten()[: self.number(1, 4)]])
        return x if x.info().max < count else m.minimum(x, count - 1)

    def slice(self):
        ends = [self.pick([None, self.number(-4, 5)]) for _ in range(2)]
        return slice(*ends, self.pick([1, 1, 2]))

    def axis(self, x):
        return self.pick([None, *range(x.ndim())])


def is_small(symbol, least=1):
    size = symbol.info().size
    size = size if isinstance(size, int) else size.max
    return size is not None and least <= size <= 200


def _cover(g):
    sets = [g.pick([g.model.set, lambda n: g.model.list(n, min_size=0)])(5) for _ in range(2)]
    g.model.add_constraint(m.is_disjoint_cover(sets))
    return sets


DECISIONS = [
    lambda g: [g.model.binary(g.pick([(), 5, (2, 3), (2, 3, 2)]))],
    lambda g: [g.model.integer(g.pick([(), 5, (3, 3)]), g.number(-3, 1), g.number(1, 6))],
    lambda g: [g.model.binary((3, 3), axes_sums_subject_to=[(g.number(0, 2), "==", 1)])],
    lambda g: [g.model.integer(5, 0, 4, sum_subject_to=[(g.pick(["<=", "==", ">="]), 8)])],
    lambda g: [g.model.list(g.pick([5, 7]))],
    lambda g: [g.model.list(6, min_size=g.number(0, 3), max_size=g.number(3, 7))],
    lambda g: [g.model.set(6, g.number(0, 3), g.number(3, 7))],
    lambda g: list(g.model.disjoint_lists_symbol(7, g.number(1, 4))),
    lambda g: list(g.model.disjoint_bit_sets(5, g.number(1, 4))[1]),
    _cover,
]
_UNARY = [abs, operator.neg, m.logical, m.logical_not, m.rint, m.transpose, m.argsort]
_UNARY += [
    lambda x: x**2,
    lambda x: x.copy(),
    lambda x: x.flatten(),
    lambda x: optimization.symbols.Size(x),
]
_BINARY = [m.add, m.subtract, m.multiply, m.maximum, m.minimum, m.mod, m.equal, m.less_equal]
_BINARY += [m.logical_and, m.logical_or, m.logical_xor]
SMOOTH = [m.sin, m.cos, m.tanh, m.expit, m.softmax, m.mean, lambda x: m.exp(m.minimum(x, 3))]
SMOOTH += [lambda x: m.sqrt(abs(x)), lambda x: m.log(abs(x) + 1), lambda x: x / (abs(x) + 1)]
SMOOTH += [lambda x: m.safe_divide(1, x)]


def _smooth(g, x):
    """Its result is compared, but nothing is built on it, as rounding would be amplified."""
    g.pick(SMOOTH)(x)


def _spline(g, x):
    degree = g.number(0, 4)
    knots = np.sort(g.rng.choice(np.arange(-8, 9), 2 * degree + 4, replace=False))
    inside = m.minimum(m.maximum(x, knots[degree]), knots[-degree - 1])
    m.bspline(inside, degree, knots.tolist(), g.rng.random(degree + 3).tolist())


def _reduction(g, x):
    name = g.pick(["sum", "sum", "prod", "max", "min", "all", "any"])
    initial = g.pick([{}, {"initial": g.number(0, 2)}])
    return getattr(x, name)(axis=g.axis(x), **initial)


def _looked_up(g, x):
    array = g.pick([x, g.constant(7), g.constant(7, 7), g.constant(4, 7, 3)])
    index = g.index(min(array.shape(), default=1))
    choices = [slice(None), index, index, g.index(min(array.shape(), default=1))]
    return array[tuple(g.pick(choices) for _ in array.shape())]


def _crossed(g, _):
    order = g.index(7)
    chosen = g.constant(7, 7)[order, :][:, order]
    return (chosen * g.constant(*chosen.shape())).sum() if g.number(0, 2) else chosen


def _put(g, x):
    array = g.pick([x, g.constant(7)])
    for _ in range(g.number(1, 3)):
        where = g.index(max(array.shape(), default=1))
        array = m.put(array, where, m.argsort(where) * g.number() + 1)
    return g.pick([array, array[g.index(array.shape()[0])]]) if array.ndim() else array


def _accumulated(g, x):
    rule = g.pick([lambda a, b, c: m.maximum(a + b, c), lambda a, b, c: m.where(b, a + 1, c)])
    rule = g.pick([rule, rule, lambda a, b, c: m.maximum(a, b, c), lambda a, b, c: b + c])
    initial = g.pick([g.number(), g.constant(), x.sum()])
    running = AccumulateZip(expression(rule), (x, x * 2 - 1), initial=initial)
    return m.minimum(m.maximum(running, -99), 99)


def _quadratic(g, x):
    size = max(x.size(), 1) if isinstance(x.size(), int) else 1
    pairs = g.rng.integers(size, size=(2, 6))
    return g.model.quadratic_model(x, (g.rng.integers(-3, 4, 6), pairs), np.arange(size))


def _range(g, _):
    stop = g.index(6).sum()
    return g.pick([m.arange(stop), m.arange(stop, 1, -2), m.arange(1, 9, stop + 1)])


def _rolled(g, x):
    size = x.info().size
    if not (size if isinstance(size, int) else size.min):
        raise ValueError("the library divides by zero when it rolls an empty array")
    return m.roll(x, g.pick([g.number(), g.index(5).sum()]), g.axis(x))


def _product(g, x):
    other = g.pick([x, m.transpose(x), g.constant(abs(x.shape()[-1]), 2)])
    return x @ other


OPERATIONS = [
    *[lambda g, x: g.pick(_UNARY)(x)] * 3,
    *[lambda g, x: g.pick(_BINARY)(x, g.like(x))] * 5,
    *[_smooth, _reduction, _looked_up] * 3,
    *[lambda g, x: x[tuple(g.pick([g.slice(), g.slice(), 0]) for _ in x.shape())]] * 2,
    lambda g, x: g.pick([m.add, m.multiply, m.maximum, m.minimum])(x, g.like(x), x),
    lambda g, x: m.where(x <= g.number(), x, g.pick([-x, g.like(x)])),
    lambda g, x: m.concatenate([x, g.like(x)], g.number(0, 2)),
    lambda g, x: m.broadcast_to(x, g.pick([(2, *x.shape()), (*x.shape()[:-1], 3)])),
    lambda g, x: x.reshape(g.pick([(-1, 1), (1, -1), (-1, 2)])),
    lambda g, x: m.resize(x, g.pick([4, (3, 3)]), g.number()),
    lambda g, x: m.extract(x <= g.number(), x + 1),
    lambda g, x: m.isin(g.pick([x, g.model.constant([0, 2, 5])]), g.pick(g.symbols)),
    lambda g, x: m.is_disjoint_cover([g.index(5), g.index(5)], primary_set_size=5),
    *[_spline, _crossed, _put, _accumulated, _quadratic, _range, _product, _rolled],
]


def set_state(model, state, index=0):
    for decision, value in zip(model.iter_decisions(), state, strict=True):
        decision.set_state(index, value)


def judged(model, state):
    """The library's word on a state: whether it is feasible, and its objective."""
    with model.lock():
        model.states.resize(1)
        set_state(model, state)
        return model.feasible(0), 0.0 if model.objective is None else float(
            model.objective.state(0)
        )
