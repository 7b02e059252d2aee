"""The arguments of ``sample_poly`` and ``sample_continuous`` as a :class:`PolynomialModel`."""

import math
from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.expression import check_size
from dimod_qudit.model.polynomial_model import PolynomialModel


def discrete_model(polynomial: Any, bounds: Any = None) -> PolynomialModel:
    """Of a BinaryPolynomial, or of terms with a pair of bounds for each label or one for all."""
    if isinstance(polynomial, PolynomialModel | dimod.BinaryPolynomial) and bounds is not None:
        raise TypeError(f"bounds is not a parameter for a {type(polynomial).__name__}")
    if isinstance(polynomial, PolynomialModel):
        return polynomial
    model = PolynomialModel()
    if isinstance(polynomial, dimod.BinaryPolynomial):
        # Its variables come as a set, whose order changes from one process to the next.
        model.add_variables(polynomial.vartype, sorted(polynomial.variables, key=repr))
        model._kind = polynomial.vartype.name
    else:
        is_each, model._kind = isinstance(bounds, Mapping), "DQIM"
        for v in dict.fromkeys([*_labels(polynomial), *(bounds if is_each else ())]):
            lower, upper = _bounds(v, bounds.get(v) if is_each else bounds)
            model.add_variable("INTEGER", v, lower_bound=lower, upper_bound=upper)
    model.set_objective(polynomial)
    return model


def continuous_model(given: Any, sum_constraint: float = 1) -> PolynomialModel:
    """Of REAL variables with this sum: a QuadraticModel, or terms whose variables are from 0 up."""
    model, total = PolynomialModel(), positive_number("sum_constraint", sum_constraint)
    if isinstance(given, Mapping):
        model.add_variables("REAL", _labels(given))
    model.set_objective(given)
    model._kind, labels = "REAL", model._domains.labels
    for v in (v for v in labels if model.vartype(v) is not dimod.REAL):
        raise ValueError(
            f"variable {v!r} is {model.vartype(v).name}, and the continuous mode takes only REAL "
            "variables; use sample_dqim, sample_cqm or sample_poly"
        )
    if labels:
        least, most = map(math.fsum, zip(*model._domains.bounds, strict=True))
        if not least - 1e-12 * total <= total <= most + 1e-12 * total:
            raise InfeasibleError(
                f"the variables cannot sum to sum_constraint={total:g} within their bounds; "
                "change it or widen the bounds"
            )
        model.add_constraint({(v,): 1.0 for v in labels}, "==", total, "sum_constraint")
    return model


def _labels(terms: Mapping[Any, float]) -> list[Hashable]:
    check_size(len(terms))
    for term in terms:
        if not isinstance(term, tuple):
            raise TypeError(f"each term must be a tuple of labels, such as ({term!r},)")
    return list(dict.fromkeys(chain.from_iterable(terms)))


def _bounds(label: Hashable, pair: Any) -> tuple[int, int]:
    pair = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(
            f"the integer {label!r} needs its least and greatest value, as in bounds="
            f"{{{label!r}: (0, 7)}}, not {pair!r}; for bits or spins, pass a dimod.BinaryPolynomial"
        )
    lower = whole_number(f"the lower bound of {label!r}", pair[0], -(2**52), 2**52)
    return lower, whole_number(f"the upper bound of {label!r}", pair[1], lower, 2**52)
