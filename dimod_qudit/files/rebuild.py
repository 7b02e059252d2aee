"""Copy a CQM piece by piece, since dimod can neither reorder constraints nor change a sense."""

from collections.abc import Iterator
from typing import Any

import dimod

Term = tuple[Any, ...]  # (bias,), (v, bias) or (u, v, bias)


def terms(expression: Any) -> Iterator[Term]:
    """The terms of an objective or a left-hand side, in the form that dimod takes back."""
    yield from expression.iter_linear()
    yield from expression.iter_quadratic()
    yield (expression.offset,)


def without_constraints(cqm: dimod.ConstrainedQuadraticModel) -> dimod.ConstrainedQuadraticModel:
    """A new model with the variables and the objective of ``cqm``."""
    copy = dimod.ConstrainedQuadraticModel()
    for v in cqm.variables:
        copy.add_variable(
            cqm.vartype(v), v, lower_bound=cqm.lower_bound(v), upper_bound=cqm.upper_bound(v)
        )
    copy.set_objective(terms(cqm.objective))
    return copy
