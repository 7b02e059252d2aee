"""From each kind of model to the polynomial that is uploaded."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, whole_number
from dimod_qudit.convert import Inverter
from dimod_qudit.convert.digits.choose import Choice
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.pipeline import convert
from dimod_qudit.dirac.jobs.decoder import Decoder
from dimod_qudit.dirac.jobs.parameters import number_in_range
from dimod_qudit.exceptions import InfeasibleError, SizeLimitError
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.model.quadratic import Quadratic
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.rounds.advice import DECOMPOSE

MAX_DEGREE = 5


@dataclass(frozen=True, eq=False)
class DeviceProblem:
    """What the device sees, and the way back. A constant model has a polynomial without terms.

    Attributes:
        suits_composites: Whether they take the user's kind of model, and so may be advised.
    """

    polynomial: Polynomial
    decoder: Decoder
    suits_composites: bool = False

    @property
    def size(self) -> tuple[int, int]:
        """The variables and total levels that set the price."""
        return self.polynomial.num_variables, sum(self.decoder.domain.get("num_levels", []))

    @property
    def mode(self) -> dict[str, Any]:
        """The keywords of ``seconds_per_read`` for this job."""
        is_continuous = "sum_constraint" in self.decoder.domain
        return {"degree": self.polynomial.degree, "continuous": is_continuous}

    def check_fits(self, device: Device) -> None:
        """Raise :class:`SizeLimitError` if ``device`` would refuse the job."""
        count, degree = self.polynomial.num_variables, max(self.polynomial.degree, 2)
        levels = self.decoder.domain.get("num_levels", [])
        limit = dict(enumerate(device.variables_by_degree, 1)).get(degree, 0)
        way_out = DECOMPOSE if self.suits_composites else "fix some variables or split the model"
        if count > limit:
            raise SizeLimitError(
                f"the model has {count} variables in use, and at degree {degree} {device.name} "
                f"takes {limit}; {way_out}"
            )
        if sum(levels) > device.total_levels:
            widest = self.decoder.variables[self.decoder.columns[np.argmax(levels)]]
            if max(levels) > 2:
                way_out = f"{widest!r} alone takes {max(levels)}, so tighten bounds"
                if isinstance(self.decoder.scorer, Inverter):
                    way_out += f", leave plan=True, or {DECOMPOSE}"
            raise SizeLimitError(
                f"the model needs {sum(levels)} levels and {device.name} has "
                f"{device.total_levels}; {way_out}"
            )


def from_bqm(bqm: dimod.BinaryQuadraticModel) -> DeviceProblem:
    """A BINARY or SPIN quadratic model."""
    labels = list(bqm.variables)
    whole = _two_level(_polynomial(bridge.read_function(bqm), labels), labels, bqm.vartype.name)
    return replace(whole, suits_composites=True)


def from_poly(poly: dimod.BinaryPolynomial) -> DeviceProblem:
    """A BINARY or SPIN polynomial."""
    # Its variables come as a set, whose order changes from one process to the next.
    labels = sorted(poly.variables, key=repr)
    return _two_level(_read_terms(poly, labels), labels, poly.vartype.name)


def from_integer_poly(terms: Mapping[Any, float], bounds: Any) -> DeviceProblem:
    """A polynomial of integers, with a pair of bounds for each label or one pair for all."""
    labels = _labels(terms)
    if isinstance(bounds, Mapping):
        labels = list(dict.fromkeys([*labels, *bounds]))
    pairs = [_bounds(v, bounds.get(v) if isinstance(bounds, Mapping) else bounds) for v in labels]
    lower, upper = np.array(pairs, np.int64).reshape(-1, 2).T
    return _integers(_read_terms(terms, labels), labels, lower, upper)


def from_program(
    program: Program, device: Device | None, encoding: Choice = "native", **options: Any
) -> DeviceProblem:
    """A CQM or DQIM, converted as by ``cqm_to_quio``."""
    if options.get("feasible_point") is None:  # which narrower bounds could shut out
        program = _with_idle_variables_fixed(program)
    dqim, invert = convert(program, False, encoding, device=device, **options)
    whole = from_integers(dqim)
    return DeviceProblem(
        whole.polynomial, replace(whole.decoder, scorer=invert), suits_composites=True
    )


def from_integers(dqim: DQIM) -> DeviceProblem:
    """An integer model as it is, with a level for each value."""
    linear, matrix, offset, lower, upper, labels = dqim.to_arrays()
    return _integers(_polynomial(Quadratic(linear, matrix, offset), labels), labels, lower, upper)


def from_continuous(
    model: dimod.QuadraticModel | Mapping, sum_constraint: float = 1
) -> DeviceProblem:
    """A model of REAL variables that sum to ``sum_constraint``."""
    total = number_in_range("sum_constraint", sum_constraint)
    polynomial, labels, lower, upper = _read_continuous(model)
    free, spare = upper > lower, total - math.fsum(lower)
    if math.isclose(spare, 0, abs_tol=1e-12 * total):
        spare = 0.0
    if labels and (spare < 0 or (spare > 0 and not free.any())):
        raise InfeasibleError(
            f"the variables cannot sum to sum_constraint={total:g} within their bounds; "
            "change it or widen the bounds"
        )
    for i in np.flatnonzero(free & (upper - lower < spare * (1 - 1e-12)))[:1]:
        raise ValueError(
            f"the device cannot keep {labels[i]!r} below its upper bound {upper[i]:g}; raise it "
            f"to {lower[i] + spare:g}, or put the model in a CQM and pass real_step to sample_cqm"
        )

    # A variable without a term is sent all the same, because it can take up part of the sum.
    shifted, origin, columns = polynomial.substituted(lower, free), lower, free.nonzero()[0]
    if not shifted.values.size or len(columns) == 1 or spare == 0:
        origin = lower + free * spare / max(len(columns), 1)
        shifted, columns, spare = Polynomial.from_terms([], len(labels)), columns[:0], total
    sent = number_in_range("sum_constraint", spare, "sum_constraint less the lower bounds")
    domain = {"sum_constraint": int(sent) if sent.is_integer() else sent}
    return _problem(shifted, Decoder(labels, "REAL", origin, columns, domain, polynomial))


def _with_idle_variables_fixed(program: Program) -> Program:
    """Variables in no term and no constraint are never sent, so the planner must not count them."""
    size, rows = len(program.variables), program.rows
    first, second, biases = program.objective.terms()
    used = np.r_[first[biases != 0], second[biases != 0], rows.matrix.indices, rows.pairs.ravel()]
    idle = (program.objective.linear == 0) & ~np.isin(np.arange(size), used)
    idle &= np.isfinite(program.lower) & (program.vartypes != "REAL")
    least = np.minimum(program.upper, np.ceil(program.lower))
    return replace(program, upper=np.where(idle, least, program.upper))


def _integers(
    polynomial: Polynomial, labels: list[Hashable], lower: np.ndarray, upper: np.ndarray
) -> DeviceProblem:
    origin = lower.astype(np.float64)
    shifted = polynomial.substituted(origin, upper > lower)
    used = shifted.used()
    domain = {"num_levels": (upper - lower + 1)[used].tolist()}
    decoder = Decoder(labels, "INTEGER", origin, used.nonzero()[0], domain, polynomial)
    return _problem(shifted, decoder)


def _two_level(polynomial: Polynomial, labels: list[Hashable], vartype: str) -> DeviceProblem:
    low = -1.0 if vartype == "SPIN" else 0.0
    origin = np.full(len(labels), low)
    shifted = polynomial.substituted(origin, 1 - origin)
    columns = shifted.used().nonzero()[0]
    domain = {"num_levels": [2] * len(columns)}
    return _problem(shifted, Decoder(labels, vartype, origin, columns, domain, polynomial))


def _problem(shifted: Polynomial, decoder: Decoder) -> DeviceProblem:
    if not np.isfinite(shifted.values).all():
        raise ValueError("the coefficients overflow once bounds are shifted to 0; scale them down")
    sent = np.isin(np.arange(shifted.num_variables), decoder.columns)
    return DeviceProblem(shifted.restricted(sent).normalized(), decoder)


def _polynomial(function: Quadratic, labels: list[Hashable]) -> Polynomial:
    function.check_finite(labels, "the model")
    return Polynomial.from_quadratic(function.linear, function.terms(), function.offset)


def _read_terms(terms: Mapping[Any, float], labels: list[Hashable]) -> Polynomial:
    numbers = {label: number for number, label in enumerate(labels, 1)}
    pairs = []
    for term, bias in terms.items():
        if finite_number(f"the bias of {tuple(term)!r}", bias) == 0:
            continue
        if len(term) > MAX_DEGREE:
            raise SizeLimitError(
                f"the term {tuple(term)!r} has degree {len(term)} and Dirac-3 takes {MAX_DEGREE}; "
                "lower it with auxiliary variables, as dimod.make_quadratic does"
            )
        pairs.append(([numbers[label] for label in term], float(bias)))
    return Polynomial.from_terms(pairs, len(labels))


def _read_continuous(model: Any) -> tuple[Polynomial, list[Hashable], np.ndarray, np.ndarray]:
    """The polynomial, labels, lower bounds and upper bounds of a continuous model."""
    if isinstance(model, dimod.QuadraticModel):
        labels = list(model.variables)
        for v in labels:
            if model.vartype(v) is not dimod.REAL:
                raise ValueError(
                    f"variable {v!r} is {model.vartype(v).name}, and the continuous mode takes "
                    "only REAL variables; use sample_dqim or sample_cqm"
                )
        lower = np.array([model.lower_bound(v) for v in labels], dtype=np.float64)
        upper = np.array([model.upper_bound(v) for v in labels], dtype=np.float64)
        return _polynomial(bridge.read_function(model), labels), labels, lower, upper
    labels = _labels(model)
    return _read_terms(model, labels), labels, np.zeros(len(labels)), np.full(len(labels), np.inf)


def _labels(terms: Mapping[Any, float]) -> list[Hashable]:
    for term in terms:
        if not isinstance(term, tuple):
            raise TypeError(f"each term must be a tuple of labels, such as ({term!r},)")
    return list(dict.fromkeys(label for term in terms for label in term))


def _bounds(label: Hashable, pair: Any) -> tuple[int, int]:
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeError(
            f"the integer {label!r} needs its least and greatest value, as in bounds="
            f"{{{label!r}: (0, 7)}}, not {pair!r}; for bits or spins, pass a dimod.BinaryPolynomial"
        )
    lower = whole_number(f"the lower bound of {label!r}", pair[0], -(2**52), 2**52)
    return lower, whole_number(f"the upper bound of {label!r}", pair[1], lower, 2**52)
