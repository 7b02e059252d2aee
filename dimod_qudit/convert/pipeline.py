"""The one pipeline behind every converter."""

from typing import Any

import numpy as np

from dimod_qudit._checks import instance_of, whole_number
from dimod_qudit._warn import warn
from dimod_qudit.convert.digits.choose import Choice, assign_encodings, choose_codes
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.digits.labels import label_digits
from dimod_qudit.convert.digits.size import MAX_TERMS
from dimod_qudit.convert.inverter.inverter import Inverter
from dimod_qudit.convert.inverter.layout import Layout
from dimod_qudit.convert.penalties import assemble
from dimod_qudit.convert.penalties.precision import find_doubts
from dimod_qudit.convert.penalties.weights import Multiplier, read_multipliers, weigh
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.exceptions import InfeasibleError, PrecisionWarning
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.program import Program
from dimod_qudit.program.program import RealStep


def convert(
    source: Program,
    only_bits: bool,
    encoding: Choice,
    *,
    lagrange_multiplier: Multiplier = None,
    device: Device | None = None,
    slack_encoding: Choice | None = None,
    real_step: RealStep = None,
    feasible_point: Any = None,
    unbalanced: bool = False,
    max_terms: int = MAX_TERMS,
) -> tuple[Any, Inverter]:
    """A BQM if ``only_bits``, or else a DQIM, and its inverter."""
    max_terms = whole_number("max_terms", max_terms)
    if not isinstance(unbalanced, np.bool_):
        instance_of("unbalanced", unbalanced, bool)
    if device is not None:
        instance_of("device", device, Device)
    choices = read_multipliers(lagrange_multiplier, source)

    try:
        form = StandardForm.of(source, real_step, unbalanced)
    except InfeasibleError as error:
        if real_step is None or "REAL" not in source.vartypes:
            raise
        raise InfeasibleError(f"{error}, or try another real_step for the REAL variables") from None
    encodings = assign_encodings(form, encoding, slack_encoding, only_bits)
    codes = choose_codes(form, encodings, only_bits, device, max_terms)
    digits = Digits.of(codes, form.program.rows.pairs)
    labels, origin = label_digits(form, digits, only_bits)
    weights = weigh(form, digits, choices, feasible_point)
    if doubts := find_doubts(form, digits, origin, weights):
        warn("; ".join(doubts), PrecisionWarning)
    function = assemble.energy(form, digits, weights)

    layout = Layout.of(form, digits, labels, origin)
    invert = Inverter(source, layout, weights.by_label, weights.sufficient and not doubts)
    if only_bits:
        return bridge.build_bqm(function, labels), invert
    function = assemble.fold_squares(function, digits.levels == 2).shifted(-origin)
    return DQIM.from_arrays(*function, origin, origin + digits.levels - 1, labels), invert
