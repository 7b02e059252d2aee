"""The one pipeline behind every converter."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit._checks import instance_of, whole_number
from dimod_qudit._warn import warn
from dimod_qudit.convert.digits.choose import Choice, assign_encodings, choose_codes
from dimod_qudit.convert.digits.device import DIRAC3, Device
from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.digits.labels import label_digits
from dimod_qudit.convert.digits.size import MAX_TERMS
from dimod_qudit.convert.inverter.inverter import Inverter
from dimod_qudit.convert.inverter.layout import Layout
from dimod_qudit.convert.penalties import assemble
from dimod_qudit.convert.penalties.precision import find_doubts
from dimod_qudit.convert.penalties.weights import Multiplier, Weights, read_multipliers, weigh
from dimod_qudit.convert.standard_form import StandardForm, natural_degree
from dimod_qudit.exceptions import InfeasibleError, PrecisionWarning, SizeLimitError
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.integer_form import integer_form
from dimod_qudit.program.program import RealStep


class Digitized(NamedTuple):
    """A polynomial of integers from 0 to ``levels - 1``."""

    polynomial: Polynomial
    labels: list[Hashable]
    levels: Array


def convert(
    source: Program, only_bits: bool, encoding: Choice, **options: Any
) -> tuple[Any, Inverter]:
    """A BQM if ``only_bits``, or else a DQIM, and its inverter."""
    conversion = _Steps(source, encoding, **options)
    form, digits = conversion.plan(2, only_bits)
    weights, layout, invert = conversion.penalize(form, digits, from_zero=only_bits)
    function, origin = assemble.energy(form, digits, weights), layout.origin
    if only_bits:
        return bridge.build_bqm(function, layout.labels), invert
    function = assemble.fold_squares(function, digits.levels == 2).shifted(-origin)
    return DQIM.from_arrays(*function, origin, origin + digits.levels - 1, layout.labels), invert


def convert_polynomial(
    source: Program, encoding: Choice, **options: Any
) -> tuple[Digitized, Inverter]:
    """The polynomial of the highest degree, and so the fewest variables, that the device takes."""
    conversion = _Steps(source, encoding, **options)
    form, digits = conversion.plan_highest_degree()
    weights, layout, invert = conversion.penalize(form, digits, from_zero=True)
    polynomial = assemble.polynomial_energy(form, digits, weights)
    return Digitized(polynomial, layout.labels, digits.levels), invert


class _Steps:
    """The checked options and the presolved model, which each degree that is tried shares."""

    def __init__(
        self,
        source: Program,
        encoding: Choice,
        *,
        lagrange_multiplier: Multiplier = None,
        device: Device | None = None,
        slack_encoding: Choice | None = None,
        real_step: RealStep = None,
        feasible_point: Any = None,
        unbalanced: bool = False,
        max_terms: int = MAX_TERMS,
    ) -> None:
        self._max_terms = whole_number("max_terms", max_terms)
        if not isinstance(unbalanced, np.bool_):
            instance_of("unbalanced", unbalanced, bool)
        if device is not None:
            instance_of("device", device, Device)
        self._source, self._encodings, self._device = source, (encoding, slack_encoding), device
        self._feasible_point, self._unbalanced = feasible_point, unbalanced
        self._choices = read_multipliers(lagrange_multiplier, source)
        try:
            self._integers = integer_form(source, real_step)
        except InfeasibleError as error:
            if real_step is None or "REAL" not in source.vartypes:
                raise
            advice = "or try another real_step for the REAL variables"
            raise InfeasibleError(f"{error}, {advice}") from None

    def plan(self, degree: int, only_bits: bool = False) -> tuple[StandardForm, Digits]:
        """The form of this degree, and digits for it."""
        form = StandardForm.of_degree(self._source, self._integers, self._unbalanced, degree)
        if (device := self._device) is not None:
            device = replace(device, variables_by_degree=(device.variables_at(degree),) * 2)
        encodings = assign_encodings(form, *self._encodings, only_bits)
        codes = choose_codes(form, encodings, only_bits, device, self._max_terms)
        return form, Digits.of(codes, form.pairs)

    def plan_highest_degree(self) -> tuple[StandardForm, Digits]:
        """Without a device the Dirac-3's degrees count, unless it takes none of the forms."""
        program, limits = self._integers.program, self._device or DIRAC3
        natural, size = natural_degree(program), np.count_nonzero(program.upper)
        terms = np.count_nonzero(program.costs())
        for degree in range(min(natural, len(limits.variables_by_degree)), 1, -1):
            most = limits.variables_at(degree)
            # Lowering the degree takes long, and never removes a variable or a term.
            if size <= most and terms <= math.comb(most + degree, degree):
                try:
                    form, digits = self.plan(degree)
                except SizeLimitError:
                    if degree == 2 and self._device is not None:
                        raise
                    continue
                if len(digits.levels) <= most:
                    return form, digits
        if self._device is None:
            return self.plan(natural)
        raise SizeLimitError(
            f"the model has {size} variables and {terms:,} terms of degree up to {natural}, and "
            f"{limits.name} takes {', '.join(map(str, limits.variables_by_degree[1:]))} variables "
            "from degree 2 up; DecompositionComposite (solve --decompose) takes a model of any size"
        )

    def penalize(
        self, form: StandardForm, digits: Digits, from_zero: bool
    ) -> tuple[Weights, Layout, Inverter]:
        """The weights, and the way back."""
        labels, origin = label_digits(form, digits, from_zero)
        weights = weigh(form, digits, self._choices, self._feasible_point)
        if doubts := find_doubts(form, digits, origin, weights):
            warn("; ".join(doubts), PrecisionWarning)
        layout, is_exact = (
            Layout.of(form, digits, labels, origin),
            weights.sufficient and not doubts,
        )
        return weights, layout, Inverter(self._source, layout, weights.by_label, is_exact)
