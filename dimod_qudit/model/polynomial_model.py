"""A constrained model of any degree."""

from __future__ import annotations

import io
import json
import math
import os
from collections.abc import Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import IO, Any

import dimod
import numpy as np

from dimod_qudit import _storage
from dimod_qudit._checks import finite_number, instance_of, positive_number
from dimod_qudit.model.expression import (
    Domains,
    PolynomialExpression,
    Terms,
    check_size,
    is_quadratic_model,
    positioned,
)
from dimod_qudit.model.quadratic import Array

KIND, _VERSION = "polynomial model", 1
_COMPARISONS = {"<=": dimod.sym.Le, ">=": dimod.sym.Ge, "==": dimod.sym.Eq}
# dimod's defaults, which also stand for "no bound".
_WIDEST = {dimod.INTEGER: 2.0**53 - 1, dimod.REAL: 1e30}


class PolynomialModel:
    """A CQM of any degree, over BINARY, SPIN, INTEGER and REAL variables. It is minimized.

    A polynomial is given as a mapping from tuples of labels to biases, in which a repeated label
    is a power; as an expression of :meth:`symbols`; or in any form that a CQM takes. The square of
    a bit is that bit, and the square of a spin is 1. A model holds up to 5 million terms, of
    degree up to 16.

    Examples:
        >>> model = PolynomialModel()
        >>> model.add_variables("INTEGER", "xy", lower_bound=-1, upper_bound=3)
        >>> x, y = model.symbols("x", "y")
        >>> model.set_objective(x**3 - 2 * x * y)
        >>> model.add_constraint({("x", "x"): 1, ("y",): 1}, "<=", 4, label="area")
        'area'
        >>> model.energy({"x": 2, "y": 1}), model.check_feasible({"x": 2, "y": 1})
        (4.0, False)
    """

    def __init__(self) -> None:
        self._domains = Domains()
        self._objective = PolynomialExpression(self._domains, {})
        self._constraints: dict[Hashable, dimod.sym.Comparison] = {}
        #: The weight and the penalty of each soft constraint.
        self._soft: dict[Hashable, tuple[float, str]] = {}
        self._discrete: set[Hashable] = set()
        #: The form of its sample sets, as in ``Program.kind``. Samplers set it for bare terms.
        self._kind = "CQM"
        self._num_row_terms = 0

    def __repr__(self) -> str:
        return (
            f"<PolynomialModel: {len(self._domains.labels)} variables, "
            f"{len(self._constraints)} constraints, degree {self.degree}>"
        )

    @property
    def variables(self) -> dimod.variables.Variables:
        """The labels, in the order in which they were added."""
        return dimod.variables.Variables(self._domains.labels)

    @property
    def objective(self) -> PolynomialExpression:
        """What is minimized, without the penalties of soft constraints."""
        return self._objective

    @property
    def constraints(self) -> Mapping[Hashable, dimod.sym.Comparison]:
        """Each constraint by its label, with ``lhs``, ``sense`` and ``rhs``."""
        return MappingProxyType(self._constraints)

    @property
    def degree(self) -> int:
        """The most factors in a term of the objective or of a constraint."""
        return max([self._objective.degree, *(c.lhs.degree for c in self._constraints.values())])

    def num_biases(self) -> int:
        """The number of terms, in the objective and the constraints."""
        return len(self._objective._terms) + self._num_row_terms

    def vartype(self, v: Hashable) -> dimod.Vartype:
        """The type of a variable."""
        return self._domains.vartypes[self._domains.number(v) - 1]

    def lower_bound(self, v: Hashable) -> float:
        """The least value of a variable."""
        return self._domains.bounds[self._domains.number(v) - 1][0]

    def upper_bound(self, v: Hashable) -> float:
        """The greatest value of a variable."""
        return self._domains.bounds[self._domains.number(v) - 1][1]

    def set_lower_bound(self, v: Hashable, lb: float) -> None:
        """Change the least value of an INTEGER or REAL variable."""
        self._set_bounds(v, lb, self.upper_bound(v))

    def set_upper_bound(self, v: Hashable, ub: float) -> None:
        """Change the greatest value of an INTEGER or REAL variable."""
        self._set_bounds(v, self.lower_bound(v), ub)

    def add_variable(
        self,
        vartype: Any,
        v: Hashable = None,
        *,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
    ) -> Hashable:
        """Add a variable, and return its label. As in dimod, a number is from 0 up by default."""
        vartype, domains = dimod.as_vartype(vartype, extended=True), self._domains
        v = _unused(domains.numbers) if v is None else v
        if v not in domains.numbers:
            domains.add(v, vartype, _bounds(v, vartype, lower_bound, upper_bound))
            return v
        low, high = self.lower_bound(v), self.upper_bound(v)
        given = (
            low if lower_bound is None else lower_bound,
            high if upper_bound is None else upper_bound,
        )
        if vartype is not self.vartype(v) or _bounds(v, vartype, *given) != (low, high):
            raise ValueError(
                f"variable {v!r} is already {self.vartype(v).name} from {low:g} to {high:g}; give "
                "the new one another label"
            )
        return v

    def add_variables(
        self, vartype: Any, variables: int | Iterable[Hashable], **bounds: float | None
    ) -> None:
        """Add several alike. A number ``n`` stands for the labels 0 to ``n - 1``."""
        with self._domains.all_or_none():
            for v in range(variables) if isinstance(variables, int | np.integer) else variables:
                self.add_variable(vartype, v, **bounds)

    def symbols(self, *labels: Hashable) -> list[PolynomialExpression]:
        """The named variables, by default all, as expressions to calculate with."""
        numbers = map(self._domains.number, labels or self._domains.labels)
        return [PolynomialExpression(self._domains, {(i,): 1.0}) for i in numbers]

    def set_objective(self, objective: Any) -> None:
        """Replace the objective."""
        self._objective = self._expression(objective, self._num_row_terms)

    def add_constraint(
        self,
        lhs: Any,
        sense: Any = None,
        rhs: float = 0,
        label: Hashable = None,
        *,
        weight: float | None = None,
        penalty: str = "linear",
    ) -> Hashable:
        """Add a constraint, and return its label.

        Args:
            lhs: A polynomial, or a whole comparison such as ``x**3 <= 8``, which takes no
                ``sense`` and ``rhs``.
            sense: ``"<="``, ``">="`` or ``"=="``.
            rhs: The right side.
            label: By default the first whole number that is free.
            weight: Makes it soft, at this price for each unit of violation.
            penalty: ``"linear"``, or ``"quadratic"`` to price the violation's square.
        """
        if isinstance(lhs, dimod.sym.Comparison):  # As in dimod, the label comes next.
            label = sense if label is None else label
            lhs, sense, rhs = lhs.lhs, lhs.sense, lhs.rhs
        sense = getattr(sense, "value", sense)
        if sense not in list(_COMPARISONS):
            raise ValueError(f"sense must be '<=', '>=' or '==', not {sense!r}")
        if penalty not in ("linear", "quadratic"):
            raise ValueError(f"penalty must be 'linear' or 'quadratic', not {penalty!r}")
        label = _unused(self._constraints) if label is None else label
        if label in self._constraints:
            raise ValueError(f"there is already a constraint {label!r}; choose another label")
        rhs = finite_number(f"the right side of {label!r}", rhs)
        price = math.inf if weight is None else weight
        price = price if price == math.inf else positive_number(f"the weight of {label!r}", price)
        expression = self._expression(lhs, self.num_biases())
        self._constraints[label] = _COMPARISONS[sense](expression, rhs)
        self._num_row_terms += len(expression._terms)
        if price < math.inf:
            self._soft[label] = price, penalty
        return label

    def remove_constraint(self, label: Hashable) -> None:
        """Take a constraint out."""
        if label not in self._constraints:
            raise ValueError(f"unknown constraint {label!r}")
        self._num_row_terms -= len(self._constraints.pop(label).lhs._terms)
        self._soft.pop(label, None)
        self._discrete.discard(label)

    def energies(self, samples_like: Any) -> Array:
        """The objective plus the penalties of the soft constraints, at each sample."""
        samples = positioned(samples_like)
        energies = self._objective._energies(*samples)
        for label, (weight, penalty) in self._soft.items():
            misses = self._misses(label, samples, 1e-6, 1e-8)
            energies += weight * misses ** (2 if penalty == "quadratic" else 1)
        return energies

    def energy(self, sample: Any) -> float:
        """As :meth:`energies`, of one sample."""
        return float(self.energies(sample).item())

    def violations(self, sample: Any) -> dict[Hashable, float]:
        """By how much one sample misses each constraint; 0 for those that it keeps."""
        samples = positioned(sample)
        return {label: self._misses(label, samples, 0, 0).item() for label in self._constraints}

    def check_feasible(self, sample: Any, rtol: float = 1e-6, atol: float = 1e-8) -> bool:
        """Whether one sample misses no hard constraint by more than ``atol + rtol * abs(rhs)``."""
        samples, hard = positioned(sample), (c for c in self.constraints if c not in self._soft)
        return not any(self._misses(label, samples, rtol, atol).item() for label in hard)

    def copy(self) -> PolynomialModel:
        """A model that later changes of this one do not reach."""
        return self.relabel_variables({}, inplace=False)

    __copy__ = copy

    def relabel_variables(
        self, mapping: Mapping[Any, Hashable], inplace: bool = True
    ) -> PolynomialModel:
        """Give variables other labels."""
        old, new = self._domains, Domains()
        for v, vartype, bounds in zip(old.labels, old.vartypes, old.bounds, strict=True):
            if (label := mapping.get(v, v)) in new.numbers:
                raise ValueError(f"two variables would be labelled {label!r}")
            new.add(label, vartype, bounds)
        if inplace:
            vars(old).update(vars(new))
            return self
        model = type(self)()
        model._domains, model._objective = new, PolynomialExpression(new, self._objective._terms)
        for label, row in self._constraints.items():
            model._constraints[label] = type(row)(
                PolynomialExpression(new, row.lhs._terms), row.rhs
            )
        model._soft, model._discrete = dict(self._soft), set(self._discrete)
        model._kind, model._num_row_terms = self._kind, self._num_row_terms
        return model

    @classmethod
    def from_cqm(cls, cqm: dimod.ConstrainedQuadraticModel) -> PolynomialModel:
        """The same model, to which terms of any degree can then be added."""
        instance_of("cqm", cqm, dimod.ConstrainedQuadraticModel)
        model = cls()
        model._adopt(cqm)
        model.set_objective(cqm.objective)
        for label, row in cqm.constraints.items():
            soft = {"weight": row.lhs.weight(), "penalty": row.lhs.penalty() or "linear"}
            model.add_constraint(row.lhs, row.sense, row.rhs, label, **soft)
        model._discrete = set(cqm.discrete)
        return model

    def to_file(self, path: _storage.PathLike | None = None) -> IO[bytes]:
        """Serialize to a file-like object, as dimod's models do, and to ``path`` if given."""
        domains, label = self._domains, _storage.label_to_json
        variables = zip(domains.labels, domains.vartypes, domains.bounds, strict=True)
        document = {
            **_storage.stamp(KIND, _VERSION),
            "variables": [[label(v), vartype.name, *bounds] for v, vartype, bounds in variables],
            "objective": _listed(self._objective._terms),
            "constraints": [
                {"label": label(name), "terms": _listed(row.lhs._terms)}
                | {"sense": row.sense.value, "rhs": row.rhs}
                | dict(zip(("weight", "penalty"), self._soft.get(name, ()), strict=False))
                | ({"discrete": True} if name in self._discrete else {})
                for name, row in self._constraints.items()
            ],
        }
        data = json.dumps(document, allow_nan=False).encode()
        if path is not None:
            _storage.write_atomically(path, data)
        return io.BytesIO(data)

    @classmethod
    def from_file(cls, file: _storage.PathLike | IO[bytes] | bytes) -> PolynomialModel:
        """Read what :meth:`to_file` wrote, from a path, a binary file or bytes."""
        if isinstance(file, str | os.PathLike):
            with open(file, "rb") as opened:
                return cls.from_file(opened)
        with _storage.reading(getattr(file, "name", "the data"), KIND):
            return from_document(json.loads(file.read() if hasattr(file, "read") else bytes(file)))

    def _expression(self, given: Any, other_terms: int) -> PolynomialExpression:
        with self._domains.all_or_none():
            if is_quadratic_model(given):
                self._adopt(given)
            terms = self._domains.read(given)
            check_size(len(terms) + other_terms)
            for key in (key for key, bias in terms.items() if not math.isfinite(bias)):
                labels = tuple(self._domains.labels[i - 1] for i in key)
                raise ValueError(f"the bias of {labels!r} overflows float64; scale it down")
        return PolynomialExpression(self._domains, terms)

    def _adopt(self, other: Any) -> None:
        """Add the variables of one of dimod's models."""
        for v in other.variables:
            if isinstance(other, dimod.BinaryQuadraticModel):
                self.add_variable(other.vartype, v)
            else:
                bounds = {"lower_bound": other.lower_bound(v), "upper_bound": other.upper_bound(v)}
                self.add_variable(other.vartype(v), v, **bounds)

    def _set_bounds(self, v: Hashable, lower: float, upper: float) -> None:
        if (vartype := self.vartype(v)) not in _WIDEST:
            raise ValueError(f"{v!r} is {vartype.name}, whose bounds are fixed; add a constraint")
        self._domains.bounds[self._domains.number(v) - 1] = _bounds(v, vartype, lower, upper)

    def _misses(self, label: Hashable, samples: Any, rtol: float, atol: float) -> Array:
        row = self._constraints[label]
        over = row.lhs._energies(*samples) - row.rhs
        misses = {"<=": over, ">=": -over, "==": np.abs(over)}[row.sense.value]
        return np.where(misses <= atol + rtol * abs(row.rhs), 0.0, misses)


def from_document(document: Any) -> PolynomialModel:
    """The model in a parsed file; call it inside ``_storage.reading``."""
    _storage.check_stamp(document, KIND, _VERSION)
    model, label = PolynomialModel(), _storage.label_from_json
    for v, vartype, lower, upper in document["variables"]:
        model.add_variable(vartype, label(v), lower_bound=lower, upper_bound=upper)
        if vartype in ("BINARY", "SPIN") and (lower, upper) != model._domains.bounds[-1]:
            raise ValueError(f"{v!r} is {vartype}, whose bounds are not {lower!r} and {upper!r}")
    labels = dict(enumerate(model._domains.labels))
    if len(labels) < len(document["variables"]):
        raise ValueError("it lists a variable twice")

    def terms(listed: Any) -> Iterable[tuple[Any, ...]]:
        return ((*map(labels.__getitem__, factors), bias) for bias, *factors in listed)

    model.set_objective(terms(document["objective"]))
    for row in document["constraints"]:
        soft = {name: row[name] for name in ("weight", "penalty") if name in row}
        name = label(row["label"])
        model.add_constraint(terms(row["terms"]), row["sense"], row["rhs"], name, **soft)
        if row.get("discrete"):
            if not _is_one_hot(model, name):
                raise ValueError(f"constraint {name!r} is marked discrete, and is not one-hot")
            model._discrete.add(name)
    return model


def _is_one_hot(model: PolynomialModel, label: Hashable) -> bool:
    row = model.constraints[label]
    return (row.sense.value, row.rhs) == ("==", 1) and all(
        len(term) == bias == 1 and model.vartype(*term) is dimod.BINARY
        for term, bias in row.lhs.terms.items()
    )


def _listed(terms: Terms) -> list[list[float]]:
    return [[bias, *(i - 1 for i in key)] for key, bias in terms.items()]


def _unused(taken: Mapping[Hashable, Any]) -> int:
    return next(n for n in range(len(taken), 2 * len(taken) + 1) if n not in taken)


def _bounds(v: Hashable, vartype: dimod.Vartype, lower: Any, upper: Any) -> tuple[float, float]:
    if vartype not in _WIDEST:
        return float(min(vartype.value)), 1.0
    widest = _WIDEST[vartype]
    given = 0.0 if lower is None else lower, widest if upper is None else upper
    low, high = (
        math.copysign(widest, end)
        if end in (math.inf, -math.inf)
        else min(max(finite_number(f"a bound of {v!r}", end), -widest), widest)
        for end in given
    )
    is_empty = low > high or math.inf in (given[0], -given[1])
    if is_empty or (vartype is dimod.INTEGER and math.ceil(low - 1e-6) > high + 1e-6):
        raise ValueError(f"variable {v!r} has no value from {low:g} to {high:g}; widen its bounds")
    return low, high
