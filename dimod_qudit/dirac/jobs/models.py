"""The kinds of model that the device takes, and the options of each."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import dimod

from dimod_qudit._checks import instance_of
from dimod_qudit.convert import CONVERSION_OPTIONS, Device
from dimod_qudit.dirac.jobs import problem
from dimod_qudit.model import DQIM
from dimod_qudit.program import read
from dimod_qudit.samplers.cases import Cases
from dimod_qudit.samplers.leap import refuse_nonlinear

# A BinaryPolynomial is also a Mapping, so the order matters.
OPTIONS: dict[type, tuple[str, ...]] = {
    dimod.BinaryQuadraticModel: (),
    dimod.BinaryPolynomial: (),
    DQIM: ("plan", "encoding"),
    dimod.ConstrainedQuadraticModel: ("plan", *CONVERSION_OPTIONS),
    dimod.DiscreteQuadraticModel: ("lagrange_multiplier",),
    dimod.QuadraticModel: ("sum_constraint",),
    Mapping: ("sum_constraint", "bounds"),
}


def kind_of(model: Any) -> type:
    """The key of :data:`OPTIONS` for a model."""
    for kind in OPTIONS:
        if isinstance(model, kind):
            return kind
    refuse_nonlinear(model)
    raise TypeError(
        "model must be a CQM, DQIM, DQM, BQM, BinaryPolynomial, QuadraticModel of REAL variables "
        f"or mapping of terms, not a {type(model).__name__}"
    )


def prepare(
    model: Any, options: dict[str, Any], device: Callable[[], Device]
) -> problem.DeviceProblem:
    """What to send for a model. Only planning calls ``device``, which may ask the service."""
    kind = kind_of(model)
    if kind is dimod.BinaryQuadraticModel:
        return problem.from_bqm(model)
    if kind is dimod.BinaryPolynomial:
        return problem.from_poly(model)
    if "bounds" in options:
        if "sum_constraint" in options:
            raise TypeError("pass bounds for integers or sum_constraint for reals, but not both")
        return problem.from_integer_poly(model, options["bounds"])
    if kind in (dimod.QuadraticModel, Mapping):
        return problem.from_continuous(model, **options)
    if kind is dimod.DiscreteQuadraticModel:
        cases = Cases(model)
        bits = prepare(cases.to_cqm(), options, device)
        return replace(bits, decoder=replace(bits.decoder, cases=cases))
    plan = options.pop("plan", True)
    instance_of("plan", plan, bool)
    return problem.from_program(read(model), device() if plan else None, **options)
