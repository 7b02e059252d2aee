"""The public converters."""

from typing import Any

import dimod

from dimod_qudit.convert.digits.choose import Choice
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.digits.size import MAX_TERMS
from dimod_qudit.convert.inverter.inverter import Inverter
from dimod_qudit.convert.penalties.weights import Multiplier
from dimod_qudit.convert.pipeline import convert
from dimod_qudit.model import DQIM
from dimod_qudit.program import read_cqm, read_dqim
from dimod_qudit.program.program import RealStep

# What a sampler's sample_cqm passes on to a converter.
CONVERSION_OPTIONS = (
    *("lagrange_multiplier", "encoding", "slack_encoding", "real_step"),
    *("feasible_point", "unbalanced", "max_terms"),
)


def cqm_to_quio(
    cqm: dimod.ConstrainedQuadraticModel,
    lagrange_multiplier: Multiplier = None,
    encoding: Choice = "native",
    device: Device | None = None,
    *,
    slack_encoding: Choice | None = None,
    real_step: RealStep = None,
    feasible_point: Any = None,
    unbalanced: bool = False,
    max_terms: int = MAX_TERMS,
) -> tuple[DQIM, Inverter]:
    """Convert a CQM to an unconstrained integer model.

    Args:
        cqm: The model, which is not changed.
        lagrange_multiplier: The weight of the hard constraints, each scaled to coprime integers.
            None gives the smallest that is proven sufficient, and ``"range"`` the paper's rule.
            A number is used as it is. A mapping gives any of these by constraint label.
        encoding: A name, an :class:`~dimod_qudit.encodings.Encoding`, or a mapping of those by
            variable. A variable in a constraint's product gets bits in any case.
        device: Split the native variables and slacks into the fewest digits that fit this
            device. Other encodings are kept, and checked against it.
        slack_encoding: As ``encoding``, with a mapping by constraint label. By default
            ``encoding``, unless that is a mapping.
        real_step: The spacing of the grid on which REAL variables are placed, from their lower
            bounds; one number or a mapping by variable.
        feasible_point: A feasible sample, which may prove a smaller default weight.
        unbalanced: Give inequalities an inexact penalty that needs no slack.
        max_terms: Refuse a result of more linear and quadratic terms than this.

    Returns:
        The model and the way back.

    Raises:
        InfeasibleError: The constraints provably cannot hold.
        SizeLimitError: The result would pass ``max_terms``, or cannot fit ``device``.
        ValueError: A variable is unbounded, or an equality has too many digits for float64.

    Warns:
        PrecisionWarning: float64 cannot hold the exact model.

    Examples:
        >>> x, y = dimod.Integer("x", upper_bound=5), dimod.Integer("y", upper_bound=5)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-x * y)
        >>> _ = cqm.add_constraint(x + y <= 6, label="budget")
        >>> dqim, invert = cqm_to_quio(cqm)
        >>> list(dqim.variables), invert.penalties
        (['x', 'y', ('slack', 0, 0)], {'budget': 6.0})
        >>> dqim.energy(invert.encode({"x": 3, "y": 2}))
        -6.0
    """
    return convert(
        read_cqm(cqm),
        only_bits=False,
        encoding=encoding,
        lagrange_multiplier=lagrange_multiplier,
        device=device,
        slack_encoding=slack_encoding,
        real_step=real_step,
        feasible_point=feasible_point,
        unbalanced=unbalanced,
        max_terms=max_terms,
    )


def cqm_to_qubo(
    cqm: dimod.ConstrainedQuadraticModel,
    lagrange_multiplier: Multiplier = None,
    encoding: Choice = "binary",
    *,
    slack_encoding: Choice | None = None,
    real_step: RealStep = None,
    feasible_point: Any = None,
    unbalanced: bool = False,
    max_terms: int = MAX_TERMS,
) -> tuple[dimod.BinaryQuadraticModel, Inverter]:
    """Convert a CQM to a BINARY quadratic model, in place of :func:`dimod.cqm_to_bqm`.

    The arguments are those of :func:`cqm_to_quio`, with encodings of bits.

    Examples:
        >>> x = dimod.Integer("x", lower_bound=-3, upper_bound=4)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(x * x + 4 * x)
        >>> bqm, invert = cqm_to_qubo(cqm)
        >>> invert(dimod.ExactSolver().sample(bqm).first.sample)
        {'x': -2}
    """
    return convert(
        read_cqm(cqm),
        only_bits=True,
        encoding=encoding,
        lagrange_multiplier=lagrange_multiplier,
        slack_encoding=slack_encoding,
        real_step=real_step,
        feasible_point=feasible_point,
        unbalanced=unbalanced,
        max_terms=max_terms,
    )


def dqim_to_quio(
    dqim: DQIM,
    encoding: Choice = "native",
    device: Device | None = None,
    *,
    max_terms: int = MAX_TERMS,
) -> tuple[DQIM, Inverter]:
    """Split an integer model's variables into digits, as :func:`cqm_to_quio` does."""
    return convert(read_dqim(dqim), False, encoding, device=device, max_terms=max_terms)


def dqim_to_bqm(
    dqim: DQIM, encoding: Choice = "binary", *, max_terms: int = MAX_TERMS
) -> tuple[dimod.BinaryQuadraticModel, Inverter]:
    """Encode an integer model in bits, as :func:`cqm_to_qubo` does."""
    return convert(read_dqim(dqim), True, encoding, max_terms=max_terms)
