"""The value of each kind of symbol, from those of its inputs."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy  # It loads `special`, which is slow, on first use.

from dimod_qudit.nonlinear.cqm import arrays
from dimod_qudit.nonlinear.cqm.arrays import Symbolic, aligned, along, array_of, constants, each
from dimod_qudit.nonlinear.cqm.formulation import Formulation
from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    ZERO,
    Expression,
    NotQuadratic,
    combination,
    constant,
    difference,
    negation,
    total,
)
from dimod_qudit.nonlinear.graph import Node

Items = Sequence[Expression]


def evaluate(form: Formulation, node: Node, inputs: list[Symbolic]) -> Symbolic:
    """The value of a symbol that is no decision."""
    kind = node.kind.removeprefix("Nary")
    if kind in _ELEMENTWISE:
        leader, items = aligned(inputs)
        apply = arrays.multiplied if kind == "Multiply" else each
        return leader._replace(items=apply(form, partial(_item, form, kind), *items))
    if kind in _ON_CONSTANTS:
        with np.errstate(all="ignore"):
            results = each(form, partial(_of_constant, _ON_CONSTANTS[kind]), inputs[0].items)
        return inputs[0]._replace(items=results)
    if kind in _REDUCTIONS:
        return _reduced(form, kind, node.arguments, inputs[0])
    if any(array.columns for array in inputs):
        raise NotQuadratic("it depends on the order of a set's members")
    result = _ARRAYS[kind](form, node, *inputs)
    return result if isinstance(result, Symbolic) else Symbolic(array_of(result))


def check_kind(node: Node, is_varying: bool) -> None:
    """Refuse what is known not to convert before any work is done."""
    kind = node.kind.removeprefix("Nary")
    if kind in _ON_CONSTANTS and is_varying:
        raise NotQuadratic("it is not a polynomial of the decisions")
    if not any(kind in table for table in (_ELEMENTWISE, _ON_CONSTANTS, _REDUCTIONS, _ARRAYS)):
        raise NotQuadratic("no quadratic form of it is known")


def _item(form: Formulation, kind: str, *items: Expression) -> Expression:
    on_numbers, on_polynomials = _ELEMENTWISE[kind]
    varying = [item for item in items if not item.is_constant]
    if not varying:
        return constant(on_numbers(*(item.low for item in items)))
    # Any function of one value that has few cases is linear in their indicators.
    only = varying[0]
    is_few = only.cases is not None or (only.is_bit and kind not in ("Add", "Subtract", "Multiply"))
    if is_few and all(item is only for item in varying):
        return form.tabulated(
            lambda case: on_numbers(*(case if item is only else item.low for item in items)), only
        )
    return on_polynomials(form, items)


def _of_constant(function: Callable[[float], float], item: Expression) -> Expression:
    if not item.is_constant:
        raise NotQuadratic("it is not a polynomial of the decisions")
    return constant(function(item.low))


def _sum(form: Formulation, items: Items) -> Expression:
    return form.sum((1.0, item) for item in items if item is not ZERO)


def _product(form: Formulation, items: Items) -> Expression:
    return reduce(form.product, items, ONE)


def _negative(item: Expression) -> Expression:
    return combination([(-1.0, item)])


def _minimum(form: Formulation, items: Items) -> Expression:
    if all(item.is_bit for item in items):
        return form.all(items)
    return _negative(form.maximum(list(map(_negative, items))))


def _absolute(form: Formulation, items: Items) -> Expression:
    return form.maximum([items[0], _negative(items[0])]).within(0, math.inf)


def _quotient(a: float, b: float) -> float:
    return a / b if b else 0.0


def _divided(form: Formulation, items: Items) -> Expression:
    if not items[1].is_constant:
        raise NotQuadratic("its divisor depends on a decision")
    return form.sum([(_quotient(1, items[1].low), items[0])])


def _rounded(form: Formulation, items: Items) -> Expression:
    if items[0].step != 1:
        raise NotQuadratic("it rounds a sum of fractions")
    return items[0]


def _refused(form: Formulation, items: Items) -> Expression:
    raise NotQuadratic("it is not a polynomial of the decisions")


def _any(form: Formulation, items: Items) -> Expression:
    return form.any(list(map(form.truth, items)))


def _all(form: Formulation, items: Items) -> Expression:
    return form.all(list(map(form.truth, items)))


def _xor(form: Formulation, items: Items) -> Expression:
    a, b = map(form.truth, items)
    return combination([(1.0, a), (1.0, b), (-2.0, form.product(a, b))]).within(0, 1)


# What each does to numbers, and to polynomials.
_ELEMENTWISE: dict[str, tuple[Callable[..., Any], Callable[[Formulation, Items], Expression]]] = {
    "Absolute": (abs, _absolute),
    "Add": (lambda *x: sum(x), _sum),
    "And": (lambda a, b: bool(a and b), _all),
    "Divide": (_quotient, _divided),
    "Equal": (operator.eq, lambda form, x: form.equal(*x)),
    "LessEqual": (operator.le, lambda form, x: form.at_most(*x)),
    "Logical": (bool, _any),
    "Maximum": (lambda *x: max(x), Formulation.maximum),
    "Minimum": (lambda *x: min(x), _minimum),
    "Modulus": (lambda a, b: a % b if b else 0.0, _refused),
    "Multiply": (lambda *x: math.prod(x), _product),
    "Negative": (operator.neg, lambda form, x: _negative(*x)),
    "Not": (operator.not_, lambda form, x: negation(form.truth(*x))),
    "Or": (lambda a, b: bool(a or b), _any),
    "Rint": (round, _rounded),
    "SafeDivide": (_quotient, _divided),
    "Square": (lambda a: a * a, lambda form, x: form.product(*x, *x)),
    "Subtract": (operator.sub, lambda form, x: form.sum(zip((1.0, -1.0), x, strict=True))),
    "Where": (lambda c, a, b: a if c else b, lambda form, x: form.choice(form.truth(x[0]), *x[1:])),
    "Xor": (lambda a, b: bool(a) != bool(b), _xor),
}
_ON_CONSTANTS: dict[str, Callable[[float], float]] = {
    "Cos": np.cos,
    "Exp": np.exp,
    "Expit": lambda x: scipy.special.expit(x),
    "Log": np.log,
    "Sin": np.sin,
    "SquareRoot": np.sqrt,
    "Tanh": np.tanh,
}
_REDUCTIONS = {
    "All": _all,
    "Any": _any,
    "Max": Formulation.maximum,
    "Min": _minimum,
    "Prod": _product,
    "Sum": _sum,
}


def _reduced(form: Formulation, kind: str, given: dict[str, Any], array: Symbolic) -> Symbolic:
    items, axes = array.items, [axis % array.items.ndim for axis in given["axes"]]
    first = [] if given["initial"] is None else [constant(given["initial"])]

    def neutral_unless(bits: Any) -> np.ndarray:
        low = min((item.low for item in (*items.flat, *first)), default=0)
        high = max((item.high for item in (*items.flat, *first)), default=0)
        neutral = constant({"All": 1, "Prod": 1, "Max": low, "Min": high}.get(kind, 0))
        return each(form, form.choice, bits, items, neutral)

    if array.columns:
        if axes == [0]:
            array = Symbolic(items.T, array.columns, False, array.present)
            return _reduced(form, kind, {**given, "axes": [1]}, array)
        items, array = neutral_unless(array.columns), array._replace(columns=None)
    if array.present is not None and (not axes or 0 in axes):
        items, array = neutral_unless(array.presence()), Symbolic(items)
    reduction = _REDUCTIONS[kind]
    return array._replace(items=along(form, lambda x: reduction(form, first + x), items, axes))


def _advanced(form: Formulation, node: Node, *inputs: Symbolic) -> Symbolic:
    given = iter(inputs[1:])
    indices = [i if isinstance(i, slice) else next(given) for i in node.arguments["indices"]]
    return arrays.indexed(form, inputs[0], indices)


def _permuted(form: Formulation, node: Node, array: Symbolic, order: Symbolic) -> Symbolic:
    rows = arrays.indexed(form, array, [order, slice(None)])
    return arrays.indexed(form, rows, [slice(None), order])


def _reshaped(form: Formulation, node: Node, array: Symbolic) -> Any:
    if array.present is None:
        return array.items.reshape(node.shape or ())
    shape = len(array.items), *(node.shape or ())[1:]
    if math.prod(shape) != array.items.size:
        raise NotQuadratic("it regroups the rows of an array whose length varies")
    return array._replace(items=array.items.reshape(shape))


def _broadcast(form: Formulation, node: Node, array: Symbolic) -> Symbolic:
    shape = node.shape or ()
    if shape[:1] == (-1,) or array.present is not None:
        if array.present is None or len(shape) != array.items.ndim:
            raise NotQuadratic("its length varies along an axis other than the first")
        shape = len(array.items), *shape[1:]
    form.spend(math.prod(shape) // arrays.ITEMS_PER_TERM)
    return array._replace(items=np.broadcast_to(array.items, shape))


def _resized(form: Formulation, node: Node, array: Symbolic) -> np.ndarray:
    if not array.is_ordered:
        raise NotQuadratic("it depends on the order of a set's members")
    size, fill = math.prod(node.shape or ()), constant(node.arguments["fill_value"])
    form.spend(size)
    kept = each(
        form, form.choice, array.presence().ravel()[:size], array.items.ravel()[:size], fill
    )
    return array_of([*kept, *[fill] * (size - len(kept))]).reshape(node.shape or ())


def _rolled(form: Formulation, node: Node, array: Symbolic, *shift: Symbolic) -> np.ndarray:
    shifts = shift[0].numbers().astype(int).ravel() if shift else node.arguments["shift"]
    return np.roll(array.fixed(), tuple(shifts), tuple(node.arguments["axis"]) or None)


def _put(form: Formulation, node: Node, array: Symbolic, at: Symbolic, new: Symbolic) -> Any:
    items = array.fixed().ravel().copy()
    leader, (indices, values) = aligned([at, new])
    for is_present, index, value in zip(leader.presence(), indices, values, strict=True):
        for case, bit in form.cases(index).items():
            place = int(min(max(case, 0), len(items) - 1))
            items[place] = form.choice(form.product(is_present, bit), value, items[place])
    return items.reshape(array.items.shape)


def _matrix_product(form: Formulation, node: Node, first: Symbolic, second: Symbolic) -> Any:
    a, b = first.fixed(), second.fixed()
    left, right = a[None] if a.ndim == 1 else a, b[:, None] if b.ndim == 1 else b
    rows, columns = arrays.nested(left, 1), arrays.nested(np.swapaxes(right, -1, -2), 1)

    def dot(row: np.ndarray, column: np.ndarray) -> Expression:
        form.spend(len(row) // arrays.ITEMS_PER_TERM)
        is_needed = (row != ZERO) & (column != ZERO)
        return form.sum(
            (u.low, v)
            if u.is_constant
            else (v.low, u)
            if v.is_constant
            else (1.0, form.product(u, v))
            for u, v in zip(row[is_needed], column[is_needed], strict=True)
        )

    return each(form, dot, rows[..., None], columns[..., None, :]).reshape(node.shape or ())


def _quadratic_model(form: Formulation, node: Node, array: Symbolic) -> Expression:
    x, given = array.fixed().ravel(), node.arguments
    form.foresee(2 * len(given["quadratic"]))
    pairs = zip(given["quadratic"].tolist(), *given["coords"].tolist(), strict=True)
    products = [(bias, form.product(x[u], x[v])) for bias, u, v in pairs if bias]
    return form.sum([*zip(given["linear"].tolist(), x, strict=True), *products])


def _is_in(form: Formulation, node: Node, array: Symbolic, among: Symbolic) -> Symbolic:
    members = list(zip(among.presence().flat, among.items.flat, strict=True))

    def is_member(item: Expression) -> Expression:
        form.spend(len(members))
        return form.any([form.product(b, _item(form, "Equal", item, v)) for b, v in members])

    return array._replace(items=each(form, is_member, array.items))


def _extracted(form: Formulation, node: Node, condition: Symbolic, array: Symbolic) -> Symbolic:
    leader, (tests, items) = aligned([condition, array])
    kept = each(form, lambda *x: _all(form, x), leader.presence().ravel(), tests.ravel())
    return Symbolic(items.ravel(), tuple(kept), is_ordered=False)


def _mean(form: Formulation, node: Node, array: Symbolic) -> Expression:
    return form.sum((1 / array.items.size, item) for item in array.fixed().flat)


def _arange(form: Formulation, node: Node, *inputs: Symbolic) -> Symbolic:
    given = (int(array.numbers()) for array in inputs)
    names = "start", "stop", "step"
    values = range(*(node.arguments[n] if n in node.arguments else next(given) for n in names))
    form.foresee(len(values))
    return constants(form, np.array(values))


def _accumulated(form: Formulation, node: Node, *inputs: Symbolic) -> Symbolic:
    graph, initial = node.arguments["expression"], node.arguments["initial"]
    running = inputs[0].items.item() if initial is None else constant(initial)
    leader, columns = aligned(inputs[initial is None :])
    if not leader.is_ordered:
        raise NotQuadratic("it depends on the order of a set's members")
    results = []
    for row in zip(*(column.flat for column in columns), strict=True):
        given, values = iter([running, *row]), list[Symbolic]()
        for step in graph.nodes:
            if step.kind == "Input":
                values.append(Symbolic(array_of(next(given))))
            else:
                check_kind(step, is_varying=False)
                values.append(evaluate(form, step, [values[source] for source in step.inputs]))
        results.append(running := values[graph.objective].items.item())
    return leader._replace(items=array_of(results).reshape(columns[0].shape))


_ARRAYS: dict[str, Callable[..., Any]] = {
    "AccumulateZip": _accumulated,
    "AdvancedIndexing": _advanced,
    "ARange": _arange,
    "BasicIndexing": lambda form, node, x: arrays.sliced(form, x, node.arguments["indices"]),
    "BroadcastTo": _broadcast,
    "Concatenate": lambda form, node, *x: np.concatenate(
        [array.fixed() for array in x], node.arguments["axis"]
    ),
    "Constant": lambda form, node: constants(form, node.arguments["array"]),
    "Copy": lambda form, node, x: x,
    "Extract": _extracted,
    "IsIn": _is_in,
    "MatrixMultiply": _matrix_product,
    "Mean": _mean,
    "Permutation": _permuted,
    "Put": _put,
    "QuadraticModel": _quadratic_model,
    "Reshape": _reshaped,
    "Resize": _resized,
    "Roll": _rolled,
    "Size": lambda form, node, x: total(x.presence().flat),
    "Transpose": lambda form, node, x: x if x.items.ndim < 2 else x.fixed().T,
}


def require(form: Formulation, node: Node, inputs: list[Symbolic]) -> Symbolic:
    """Add the rows under which a symbol is true everywhere, and return its value under them.

    A comparison that must hold is a row, and needs no bit for its outcome.
    """
    if any(array.columns for array in inputs):
        return require_truth(form, evaluate(form, node, inputs))
    if node.kind in ("LessEqual", "Equal"):
        leader, (left, right) = aligned(inputs)
        gaps = each(form, difference, left, right)
        leader = leader._replace(items=gaps)
        for bit, gap in zip(leader.presence().flat, gaps.flat, strict=True):
            form.require(form.product(bit, gap), "<=" if node.kind == "LessEqual" else "==")
    elif node.kind == "Or" or (node.kind == "Any" and not node.arguments["axes"]):
        if any(array.present is not None for array in inputs) or node.arguments.get("initial"):
            return require_truth(form, evaluate(form, node, inputs))
        truths = [each(form, form.truth, array.items) for array in inputs]
        counts = each(form, lambda *x: total(x), *truths)
        leader = Symbolic(counts if node.kind == "Or" else array_of(total(counts.flat)))
        for count in leader.items.flat:
            form.require(difference(count, ONE), ">=")
    else:
        return require_truth(form, evaluate(form, node, inputs))
    return leader._replace(items=np.broadcast_to(array_of(ONE), leader.items.shape))


def require_truth(form: Formulation, value: Symbolic) -> Symbolic:
    bits = each(form, form.product, value.presence(), value.columns or ONE)
    for bit, item in zip(bits.flat, value.items.flat, strict=True):
        form.require(difference(form.truth(item), bit), ">=")
    return value
