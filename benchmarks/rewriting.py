"""The same problem as another modeller might have written it."""

import dimod
import numpy as np

_LOOSE_ROWS, _LOOSE_LENGTH = 5, 20
_OPPOSITE = {"<=": ">=", ">=": "<=", "==": "=="}


def rewritten(cqm: dimod.ConstrainedQuadraticModel, seed: int = 0) -> dimod.CQM:
    """Variables and rows shuffled, hard rows scaled and negated, and five loose rows added.

    A loose row cuts off one corner of 20 variables' box, so presolve cannot drop it.
    """
    rng, new = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    variables, labels = list(cqm.variables), list(cqm.constraints)
    for v in (variables[i] for i in rng.permutation(len(variables))):
        bounds = {"lower_bound": cqm.lower_bound(v), "upper_bound": cqm.upper_bound(v)}
        is_wide = cqm.vartype(v) in (dimod.INTEGER, dimod.REAL)
        new.add_variable(cqm.vartype(v), v, **(bounds if is_wide else {}))
    new.set_objective(_terms(cqm.objective, 1.0))
    for label in (labels[i] for i in rng.permutation(len(labels))):
        row = cqm.constraints[label]
        lhs, sense = row.lhs, row.sense.value
        if lhs.is_soft():
            price = {"weight": lhs.weight(), "penalty": lhs.penalty()}
            new.add_constraint_from_iterable(_terms(lhs, 1.0), sense, row.rhs, label, **price)
        else:
            factor = float(rng.choice([-1, 1]) * rng.choice([0.1, 0.5, 1, 2.5, 3, 10]))
            sense = sense if factor > 0 else _OPPOSITE[sense]
            new.add_constraint_from_iterable(_terms(lhs, factor), sense, factor * row.rhs, label)
    bounded = [v for v in variables if 0 < cqm.upper_bound(v) - cqm.lower_bound(v) < 1e9]
    for _ in range(_LOOSE_ROWS * (len(bounded) >= _LOOSE_LENGTH)):
        chosen = rng.choice(len(bounded), _LOOSE_LENGTH, replace=False)
        terms = [(bounded[i], (-1) ** k * int(rng.integers(1, 6))) for k, i in enumerate(chosen)]
        most = sum(max(a * cqm.lower_bound(v), a * cqm.upper_bound(v)) for v, a in terms)
        new.add_constraint_from_iterable(terms, "<=", most - 1)
    return new


def _terms(expression: dimod.QuadraticModel, factor: float) -> list[tuple]:
    terms = [*expression.iter_linear(), *expression.iter_quadratic(), (expression.offset,)]
    return [(*term[:-1], factor * term[-1]) for term in terms]
