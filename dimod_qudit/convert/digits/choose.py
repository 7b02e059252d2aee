"""From the user's choice of encodings to a code for each integer."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cache
from itertools import compress
from typing import Any

import numpy as np

from dimod_qudit.convert.digits import planner
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.digits.size import count_bits_of_products, count_terms
from dimod_qudit.convert.encodings import Binary, Code, Encoding, Native, as_encoding
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array

Choice = str | Encoding | Mapping[Any, str | Encoding]

# A constant needs no digit and a bit needs no other, whatever the encoding.
_TRIVIAL = Code([]), Code([1])
# dimod keeps about as much for a variable as for this many quadratic terms.
_TERMS_PER_DIGIT = 8


def assign_encodings(
    form: StandardForm, encoding: Choice, slack_encoding: Choice | None, only_bits: bool
) -> list[Encoding]:
    """The encoding of each variable, then of each slack."""
    default = "binary" if only_bits else "native"
    if slack_encoding is None:
        slack_encoding = default if isinstance(encoding, Mapping) else encoding
    by_variable = _by_label("encoding", encoding, form.source.variables, default)
    # An auxiliary variable has no label to choose by.
    others = as_encoding(default if isinstance(encoding, Mapping) else encoding)
    variables = [*by_variable.values(), *[others] * len(form.auxiliaries)]
    if not isinstance(slack_encoding, Mapping):
        return [*variables, *[as_encoding(slack_encoding)] * len(form.slacks.row)]
    constraints = _by_label("slack_encoding", slack_encoding, form.source.rows.labels, default)
    # A merged row answers to the label of any of its constraints.
    named = slack_encoding
    owners = [max(form.members[r], key=named.__contains__) for r in form.slacks.row.tolist()]
    return [*variables, *map(constraints.__getitem__, owners)]


def choose_codes(
    form: StandardForm,
    encodings: list[Encoding],
    only_bits: bool,
    device: Device | None,
    max_terms: int,
) -> list[Code]:
    """The code of each integer. With a device, those left native are planned to fit it."""
    encodings, spans = _with_bits_for_products(form, encodings), form.spans.tolist()
    digits, penalty_terms = _sizes(encodings, spans)
    _check_size(form, digits, penalty_terms, max_terms)

    codes = _build_codes(form, encodings, only_bits)
    if device is None:
        return codes

    most = device.levels_per_variable
    planned = [isinstance(e, Native) and span > 1 for e, span in zip(encodings, spans, strict=True)]
    for i, code in enumerate(codes):
        if not planned[i] and code.levels.max(initial=0) > most:
            raise SizeLimitError(
                f"{encodings[i]!r} gives {form.describe(i)} a digit of {code.levels.max()} levels "
                f"and {device.name} takes {most}; leave the encoding 'native' to have it planned"
            )
    extra_bits = int(count_bits_of_products(form, digits).sum())

    def plan(cap: int) -> list[Code]:
        rows = zip(planned, spans, codes, strict=True)
        choices = [planner.frontier(span, cap) if free else (code,) for free, span, code in rows]
        return planner.plan(choices, extra_bits, device, form.describe)

    # Levels that a read cannot cross do not pay, so they are split as far as the limits allow.
    fitting = plan(most)
    widest = max((code.levels.max() for code in compress(fitting, planned)), default=0)
    for cap in range(device.useful_levels(extra_bits + sum(map(len, fitting))), widest):
        with suppress(SizeLimitError):
            return plan(cap)
    return fitting


def _build_codes(form: StandardForm, encodings: list[Encoding], only_bits: bool) -> list[Code]:
    """Each distinct code is built and checked once."""
    built: dict[tuple[int, int], Code] = {}
    codes = []
    for encoding, span in zip(encodings, form.spans.tolist(), strict=True):
        if span > 1 and (id(encoding), span) not in built:
            built[id(encoding), span] = code = encoding.code(span)
            if fault := code.fault(span):
                raise ValueError(f"{encoding!r} cannot encode 0 to {span}: {fault}")
        codes.append(built[id(encoding), span] if span > 1 else _TRIVIAL[span])

    wide = {code for code in built.values() if code.levels.max() > 2}
    way_out = "or convert to a QUIO" if only_bits else "since a constraint multiplies it"
    for i in range(len(codes)) if only_bits else np.unique(form.pairs).tolist():
        if codes[i] in wide:
            raise ValueError(
                f"{encodings[i]!r} gives {form.describe(i)} a digit of more than two levels; "
                f"choose an encoding of bits, such as 'binary', {way_out}"
            )
    return codes


def _by_label(
    name: str, choice: Choice, labels: list[Hashable], default: str
) -> dict[Hashable, Encoding]:
    if not isinstance(choice, Mapping):
        return dict.fromkeys(labels, as_encoding(choice))
    chosen = dict.fromkeys(labels, as_encoding(default))
    for label in choice:
        if label not in chosen:
            kind = "variable" if name == "encoding" else "constraint"
            raise ValueError(f"{name} names {label!r}, which is not a {kind} of the model")
        chosen[label] = as_encoding(choice[label])
    return chosen


def _with_bits_for_products(form: StandardForm, encodings: list[Encoding]) -> list[Encoding]:
    """No quadratic penalty ties a variable to the product of two wider digits."""
    encodings, binary = list(encodings), Binary()
    for i in np.unique(form.pairs).tolist():
        encoding, span = encodings[i], int(form.spans[i])
        # A code of more digits than binary has may be too long to build; its user means bits.
        if span > 1 and encoding.size(span)[0] <= 64 and encoding.code(span).levels.max() > 2:
            encodings[i] = binary
    return encodings


def _sizes(encodings: list[Encoding], spans: list[int]) -> tuple[Array, Array]:
    """The digits and penalty terms of each integer's code."""
    by_id = {id(encoding): encoding for encoding in encodings}
    size = cache(lambda key, span: by_id[key].size(span) if span > 1 else (span, 0))
    table = np.array(list(map(size, map(id, encodings), spans)), float).reshape(-1, 2)
    return table[:, 0], table[:, 1]


def _check_size(form: StandardForm, digits: Array, penalty_terms: Array, limit: int) -> None:
    terms = count_terms(form, digits, penalty_terms, limit)
    if digits.sum() > 1e6:
        terms += (_TERMS_PER_DIGIT - 1) * digits.sum()
    if terms <= limit:
        return
    advice, spans = "no encoding fits, so narrow the bounds", form.spans.tolist()
    for name, how in ("native", " of cqm_to_quio"), ("binary", ""):
        encodings = _with_bits_for_products(form, [as_encoding(name)] * len(spans))
        if (fewer := count_terms(form, *_sizes(encodings, spans), limit)) <= limit:
            advice = f"use the encoding {name!r}{how}, which gives about {fewer:,.0f},"
    widest = int(digits.argmax())
    raise SizeLimitError(
        f"the model would have about {terms:,.0f} terms, past max_terms={limit:,} "
        f"({form.describe(widest)} takes {digits[widest]:,.0f} digits); {advice} or raise max_terms"
    )
