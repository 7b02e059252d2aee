"""From constrained models to unconstrained ones, and back."""

from dimod_qudit.convert.converters import (
    CONVERSION_OPTIONS,
    cqm_to_qubo,
    cqm_to_quio,
    dqim_to_bqm,
    dqim_to_quio,
)
from dimod_qudit.convert.digits.device import DIRAC3, DIRAC3_FREE_TIER, Device
from dimod_qudit.convert.encodings import QUBO_ENCODINGS, QUIO_ENCODINGS
from dimod_qudit.convert.inverter.inverter import Inverter
from dimod_qudit.convert.polynomials import poly_to_cqm, poly_to_huio

__all__ = [
    "CONVERSION_OPTIONS",
    "DIRAC3",
    "DIRAC3_FREE_TIER",
    "QUBO_ENCODINGS",
    "QUIO_ENCODINGS",
    "Device",
    "Inverter",
    "cqm_to_qubo",
    "cqm_to_quio",
    "dqim_to_bqm",
    "dqim_to_quio",
    "poly_to_cqm",
    "poly_to_huio",
]
