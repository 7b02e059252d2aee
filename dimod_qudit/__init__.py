"""Run Ocean's constrained integer models on qudit hardware, BQM samplers or a local annealer."""

import importlib
from typing import TYPE_CHECKING, Any

from dimod_qudit._precompile import precompile
from dimod_qudit.conflicts import Conflict, find_conflict
from dimod_qudit.convert import (
    DIRAC3,
    DIRAC3_FREE_TIER,
    Device,
    Inverter,
    cqm_to_qubo,
    cqm_to_quio,
    dqim_to_bqm,
    dqim_to_quio,
    encodings,
    poly_to_cqm,
    poly_to_huio,
)
from dimod_qudit.dirac import Dirac3Error, Dirac3Job, Dirac3Sampler
from dimod_qudit.exceptions import (
    FileFormatError,
    InfeasibleError,
    PrecisionWarning,
    SizeLimitError,
)
from dimod_qudit.files import read_model, read_problem
from dimod_qudit.model import DQIM, DiscreteQuadraticIntegerModel, PolynomialModel
from dimod_qudit.nonlinear import LocalNLSampler, NLComposite, nl_to_cqm
from dimod_qudit.replacement import replace_leap
from dimod_qudit.samplers import (
    AdaptivePenaltyComposite,
    DecompositionComposite,
    EncodingComposite,
    ExactIntegerSolver,
    GurobiSolver,
    IntegerAnnealingSampler,
    LocalHybridSampler,
    PolishComposite,
    SCIPSolver,
)

if TYPE_CHECKING:
    from dimod_qudit import generators, metrics, plots, study, testing

__version__ = "0.3.0"

__all__ = [
    "DIRAC3",
    "DIRAC3_FREE_TIER",
    "DQIM",
    "AdaptivePenaltyComposite",
    "Conflict",
    "DecompositionComposite",
    "Device",
    "Dirac3Error",
    "Dirac3Job",
    "Dirac3Sampler",
    "DiscreteQuadraticIntegerModel",
    "EncodingComposite",
    "ExactIntegerSolver",
    "FileFormatError",
    "GurobiSolver",
    "InfeasibleError",
    "IntegerAnnealingSampler",
    "Inverter",
    "LocalHybridSampler",
    "LocalNLSampler",
    "NLComposite",
    "PolishComposite",
    "PolynomialModel",
    "PrecisionWarning",
    "SCIPSolver",
    "SizeLimitError",
    "cqm_to_qubo",
    "cqm_to_quio",
    "dqim_to_bqm",
    "dqim_to_quio",
    "encodings",
    "find_conflict",
    "generators",
    "metrics",
    "nl_to_cqm",
    "plots",
    "poly_to_cqm",
    "poly_to_huio",
    "precompile",
    "read_model",
    "read_problem",
    "replace_leap",
    "study",
    "testing",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, which keeps `import dimod_qudit` quick.
    if name in ("generators", "metrics", "plots", "study", "testing"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
