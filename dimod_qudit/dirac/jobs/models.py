"""The kinds of model that the device takes, and the options of each."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import instance_of
from dimod_qudit.convert import CONVERSION_OPTIONS, Device
from dimod_qudit.dirac.jobs import problem
from dimod_qudit.model import DQIM, PolynomialModel
from dimod_qudit.program import read
from dimod_qudit.program.presolve.bounds import pinned_reals
from dimod_qudit.program.simplex import NoSimplex, simplex_of
from dimod_qudit.samplers.cases import Cases
from dimod_qudit.samplers.composites.rounds.advice import DECOMPOSE
from dimod_qudit.samplers.leap import refuse_nonlinear, submitted_model

OPTIONS: dict[type, tuple[str, ...]] = {
    dimod.BinaryQuadraticModel: (),
    DQIM: ("plan", "encoding"),
    dimod.ConstrainedQuadraticModel: ("plan", *CONVERSION_OPTIONS),
    dimod.DiscreteQuadraticModel: ("lagrange_multiplier",),
    PolynomialModel: ("plan", *CONVERSION_OPTIONS),
}


def kind_of(model: Any) -> type:
    """The key of :data:`OPTIONS` for a model."""
    for kind in OPTIONS:
        if isinstance(model, kind):
            return kind
    refuse_nonlinear(model)
    raise TypeError(
        "model must be a CQM, DQIM, DQM, BQM, PolynomialModel, BinaryPolynomial, QuadraticModel of "
        f"REAL variables or mapping of terms, not a {type(model).__name__}"
    )


def prepare(
    model: Any, options: dict[str, Any], device: Callable[[], Device]
) -> problem.DeviceProblem:
    """What to send for a model. Only planning calls ``device``, which may ask the service."""
    kind = kind_of(model := submitted_model(model, options))
    if kind is dimod.BinaryQuadraticModel:
        return problem.from_bqm(model)
    if kind is dimod.DiscreteQuadraticModel:
        cases = Cases(model)
        bits = prepare(cases.to_cqm(), options, device)
        return replace(bits, decoder=replace(bits.decoder, cases=cases))
    plan, program = options.pop("plan", True), read(model)
    instance_of("plan", plan, bool)
    if program.is_real.any() and options.get("real_step") is None:
        try:
            return problem.from_simplex(program, simplex_of(program))
        except NoSimplex as reason:
            free = pinned_reals(program)
            for i in np.flatnonzero(free.is_real & (free.lower < free.upper))[:1]:
                raise ValueError(
                    f"variable {program.variables[i]!r} is REAL, and the model is not one "
                    f"continuous job: {reason}. Otherwise {DECOMPOSE}, or choose the spacing of a "
                    "grid with real_step="
                ) from None
    convert = problem.from_polynomial if kind is PolynomialModel else problem.from_program
    return convert(program, device() if plan else None, **options)
