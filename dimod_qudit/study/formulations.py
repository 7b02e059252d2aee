"""One CQM under several encodings, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import dimod

from dimod_qudit import metrics
from dimod_qudit._checks import instance_of
from dimod_qudit._extras import require
from dimod_qudit._warn import muted
from dimod_qudit.convert import (
    DIRAC3,
    QUBO_ENCODINGS,
    QUIO_ENCODINGS,
    Device,
    cqm_to_qubo,
    cqm_to_quio,
)
from dimod_qudit.exceptions import PrecisionWarning, SizeLimitError

if TYPE_CHECKING:
    from pandas import DataFrame

PLANNED = "planned"
COUNTS = ("variables", "levels", "interactions")
RATIOS = ("density", "coefficient_range")


def measure_formulations(
    cqm: dimod.ConstrainedQuadraticModel,
    encodings: Iterable[Any] | None = None,
    *,
    device: Device = DIRAC3,
    condition_number: bool = False,
    **options: Any,
) -> list[dict[str, Any]]:
    """Convert a CQM with each encoding and measure the result. This needs no extra.

    Args:
        cqm: The model.
        encodings: Names or encoding objects; by default every standard name and ``"planned"``,
            which stands for the digits that are chosen to fit ``device``.
        device: What the models should fit.
        condition_number: Also compute this; it is NaN past 2,000 variables.
        **options: For the converters, such as ``lagrange_multiplier`` and ``max_terms``.

    Returns:
        A dict per encoding, with ``form`` (QUIO or QUBO), ``encoding``, the keys of
        :func:`~dimod_qudit.metrics.formulation_metrics`, ``exact`` (the inverter's ``is_exact``),
        ``fits`` (the device's total levels and variables) and ``refused``. That is None, or the
        size limit that stopped the conversion, in which case the measures are None.

    Examples:
        >>> from dimod_qudit.generators import quadratic_knapsack
        >>> cqm = quadratic_knapsack(2, 7, weights=[2, 3], capacity=30)
        >>> rows = measure_formulations(cqm, ["native", "binary"])
        >>> [(row["form"], row["variables"], row["levels"]) for row in rows]
        [('QUIO', 3, 47), ('QUBO', 11, 22)]
    """
    instance_of("cqm", cqm, dimod.ConstrainedQuadraticModel)
    instance_of("device", device, Device)
    if encodings is None:
        encodings = [*QUIO_ENCODINGS, PLANNED, *QUBO_ENCODINGS]
    elif isinstance(encodings, str):
        encodings = [encodings]
    return [_measure(cqm, encoding, device, condition_number, options) for encoding in encodings]


def compare_formulations(
    cqm: dimod.ConstrainedQuadraticModel,
    encodings: Iterable[Any] | None = None,
    *,
    device: Device = DIRAC3,
    condition_number: bool = False,
    **options: Any,
) -> DataFrame:
    """:func:`measure_formulations` as a DataFrame, with a row per encoding.

    Examples:
        >>> from dimod_qudit.generators import quadratic_knapsack
        >>> table = compare_formulations(quadratic_knapsack(20, 20, seed=0), ["native", "planned"])
        >>> table[["encoding", "fits"]]
          encoding   fits
        0   native  False
        1  planned   True
    """
    require("pandas", "plot")  # before the work, not after
    return formulations_frame(
        measure_formulations(
            cqm, encodings, device=device, condition_number=condition_number, **options
        )
    )


def formulations_frame(rows: list[dict[str, Any]]) -> DataFrame:
    """Measured rows as a table whose counts stay integers beside missing values."""
    types = {**dict.fromkeys(COUNTS, "Int64"), **dict.fromkeys(RATIOS, float), "exact": "boolean"}
    table = require("pandas", "plot").DataFrame(rows)
    return table.astype(types) if rows else table


def _measure(
    cqm: dimod.ConstrainedQuadraticModel,
    encoding: Any,
    device: Device,
    condition_number: bool,
    options: dict[str, Any],
) -> dict[str, Any]:
    is_qubo = encoding in QUBO_ENCODINGS
    row: dict[str, Any] = {"form": "QUBO" if is_qubo else "QUIO", "encoding": str(encoding)}
    row |= dict.fromkeys(COUNTS + RATIOS + (("condition_number",) if condition_number else ()))
    choice: dict[str, Any] = {"device": device} if encoding == PLANNED else {"encoding": encoding}
    try:
        with muted(PrecisionWarning):  # `exact` reports it
            model, invert = (cqm_to_qubo if is_qubo else cqm_to_quio)(cqm, **choice, **options)
    except SizeLimitError as error:
        return row | {"exact": None, "fits": False, "refused": str(error)}

    row |= metrics.formulation_metrics(model)
    if condition_number:
        is_small = row["variables"] <= metrics.MAX_CONDITION_VARIABLES
        row["condition_number"] = metrics.condition_number(model) if is_small else math.nan
    fits = row["levels"] <= device.total_levels and row["variables"] <= device.max_variables
    return row | {"exact": bool(invert.is_exact), "fits": fits, "refused": None}
