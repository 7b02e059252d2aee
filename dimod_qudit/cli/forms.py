"""The forms that ``convert`` writes. Each takes a CQM or a polynomial model."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from dimod_qudit.convert import DIRAC3, Device, Inverter, poly_to_cqm, poly_to_huio
from dimod_qudit.convert.inverter.layout import Layout, Lifting
from dimod_qudit.convert.pipeline import convert, convert_polynomial
from dimod_qudit.convert.polynomials import lifting_inverter
from dimod_qudit.dirac.jobs.problem import from_simplex
from dimod_qudit.files.polynomials import qci_labels
from dimod_qudit.files.reader import Model
from dimod_qudit.model import PolynomialModel
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.program import Program, read
from dimod_qudit.program.polynomial import whole_objective
from dimod_qudit.program.simplex import NoSimplex, simplex_of


class Converted(NamedTuple):
    """A file's content, the way back if one is needed, and the model's size."""

    data: bytes
    invert: Inverter | None
    variables: int
    levels: int | None = None


class Target(NamedTuple):
    """A form's converter, its usual extension, and the options that it takes."""

    converter: Callable[..., Converted]
    suffix: str
    options: tuple[str, ...] = ()


def _quio(model: Model, encoding: str = "native", **options: Any) -> Converted:
    dqim, invert = convert(read(model), False, encoding, **options)
    return _saved(dqim, invert, dqim.total_levels)


def _qubo(model: Model, encoding: str = "binary", **options: Any) -> Converted:
    bqm, invert = convert(read(model), True, encoding, **options)
    return _saved(bqm, invert, 2 * bqm.num_variables)


def _huio(model: Model, **options: Any) -> Converted:
    free, invert = poly_to_huio(_as_polynomial(model), **options)
    return _saved(free, invert, sum(int(free.upper_bound(v)) + 1 for v in free.variables))


def _qci(
    model: Model, encoding: str = "native", device: Device = DIRAC3, **options: Any
) -> Converted:
    """One job. The inverter takes its variables by the names that reading the file gives them."""
    source = read(model)
    if source.is_real.any() and "real_step" not in options:
        try:
            return _continuous(source, device)
        except NoSimplex:
            pass  # The converter asks for a grid, unless the constraints fix those variables.
    (polynomial, _, levels), invert = convert_polynomial(source, encoding, device=device, **options)
    assert isinstance(invert._layout, Layout)
    layout = replace(invert._layout, labels=list(qci_labels(len(levels))))
    invert = Inverter(source, layout, invert.penalties, invert.is_exact)
    data = _upload(polynomial, num_levels=levels.tolist())
    return Converted(data, invert, len(levels), int(levels.sum()))


def _continuous(source: Program, device: Device) -> Converted:
    job, size = from_simplex(source, simplex_of(source)), len(source.variables)
    job.check_fits(device)
    sent, decoder = job.polynomial.num_variables, job.decoder
    # An inverter can drop the slack, but only a job's file can shift and scale.
    if sent and (
        decoder.origin.any() or decoder.steps is None or (decoder.steps != 1).any() or sent < size
    ):
        raise ValueError(
            "a continuous model is written for QCi only if its variables start at 0 and have a "
            "sum without weights, of 1 to 10,000; `solve --sampler dirac3` shifts and scales it, "
            "and --real-step makes integers of it"
        )
    data = _upload(replace(whole_objective(source), num_variables=sent), **decoder.domain)
    return Converted(data, lifting_inverter(source, Lifting(list(qci_labels(size)))), sent)


def _upload(polynomial: Polynomial, **domain: Any) -> bytes:
    polynomial = polynomial.simplified()
    if not (polynomial.values.size and polynomial.num_variables):
        raise ValueError("the model is constant, and QCi's polynomial needs a term; use `solve`")
    return json.dumps(polynomial.to_file() | domain, allow_nan=False).encode()


def _as_polynomial(model: Model) -> PolynomialModel:
    return model if isinstance(model, PolynomialModel) else PolynomialModel.from_cqm(model)


def _saved(model: Any, invert: Inverter | None = None, levels: int | None = None) -> Converted:
    with model.to_file() as file:
        return Converted(file.read(), invert, len(model.variables), levels)


_PENALIZED = "encoding", "lagrange_multiplier", "real_step"
FORMS = {
    "quio": Target(_quio, ".dqim", (*_PENALIZED, "device")),
    "qubo": Target(_qubo, ".bqm", _PENALIZED),
    "huio": Target(_huio, ".huio.poly", (*_PENALIZED, "device")),
    "qci": Target(_qci, ".qci.json", (*_PENALIZED, "device")),
    "cqm": Target(lambda model: _saved(*poly_to_cqm(_as_polynomial(model))), ".cqm"),
    "poly": Target(lambda model: _saved(_as_polynomial(model)), ".poly"),
}
