"""From each kind of model to the polynomial that is uploaded."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit.convert import Inverter
from dimod_qudit.convert.digits.choose import Choice
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.inverter.layout import Lifting
from dimod_qudit.convert.pipeline import convert, convert_polynomial
from dimod_qudit.convert.polynomials import lifting_inverter
from dimod_qudit.dirac.jobs.decoder import Decoder
from dimod_qudit.dirac.jobs.parameters import RANGES
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.model.quadratic import Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.polynomial import whole_objective
from dimod_qudit.program.quadratization import fresh
from dimod_qudit.program.simplex import Simplex
from dimod_qudit.samplers.composites.rounds.advice import DECOMPOSE

MAX_DEGREE = 5


@dataclass(frozen=True, eq=False)
class DeviceProblem:
    """What the device sees, and the way back. A constant model has a polynomial without terms."""

    polynomial: Polynomial
    decoder: Decoder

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
        limit = device.variables_at(degree)
        way_out = DECOMPOSE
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
    return _two_level(_polynomial(bridge.read_function(bqm), labels), labels, bqm.vartype.name)


def from_polynomial(
    program: Program, device: Device | None, encoding: Choice = "native", **options: Any
) -> DeviceProblem:
    """A polynomial model, converted as by ``poly_to_huio``."""
    if options.get("feasible_point") is None:
        program = _with_idle_variables_fixed(program)
    (polynomial, labels, levels), invert = convert_polynomial(
        program, encoding, device=device, **options
    )
    whole = _integers(polynomial, labels, np.zeros(len(labels), int), levels - 1)
    return replace(whole, decoder=replace(whole.decoder, scorer=invert))


def from_program(
    program: Program, device: Device | None, encoding: Choice = "native", **options: Any
) -> DeviceProblem:
    """A CQM or DQIM, converted as by ``cqm_to_quio``."""
    if options.get("feasible_point") is None:  # which narrower bounds could shut out
        program = _with_idle_variables_fixed(program)
    dqim, invert = convert(program, False, encoding, device=device, **options)
    whole = from_integers(dqim)
    return replace(whole, decoder=replace(whole.decoder, scorer=invert))


def from_integers(dqim: DQIM) -> DeviceProblem:
    """An integer model as it is, with a level for each value."""
    linear, matrix, offset, lower, upper, labels = dqim.to_arrays()
    return _integers(_polynomial(Quadratic(linear, matrix, offset), labels), labels, lower, upper)


def from_simplex(program: Program, simplex: Simplex) -> DeviceProblem:
    """One continuous job. A sum outside the service's range is sent as 1."""
    origin, step, total, has_slack = simplex
    least, most = RANGES["sum_constraint"]
    sent = total if least <= total <= most else 1.0
    labels = [*program.variables, *fresh([("slack",)] * has_slack, program.variables)]
    step, size = step * total / sent, len(labels)
    shifted = replace(whole_objective(program).substituted(origin, step), num_variables=size)
    origin, step = np.r_[origin, [0.0] * has_slack], np.r_[step, [1.0] * has_slack]
    # A variable without a term is sent all the same, because it can take up part of the sum.
    columns = step.nonzero()[0]
    if not shifted.values.size or len(columns) == 1:
        origin = origin + step * sent / max(len(columns), 1)
        shifted, columns = Polynomial.from_terms([], size), columns[:0]
    domain = {"sum_constraint": int(sent) if float(sent).is_integer() else float(sent)}
    invert = lifting_inverter(program, Lifting(program.variables))
    decoder = Decoder(labels, "REAL", origin, columns, domain, invert, steps=step[columns])
    return _problem(shifted, decoder)


def _with_idle_variables_fixed(program: Program) -> Program:
    """Variables in no term and no constraint are never sent, so the planner must not count them."""
    idle = (program.objective.linear == 0) & ~program.in_products()
    idle &= ~np.isin(np.arange(len(idle)), program.rows.matrix.indices)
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
    return Polynomial.of(function)
