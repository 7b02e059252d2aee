"""Measures of a formulation (a BQM or DQIM) and of the samples drawn for a CQM."""

import math
from typing import TypeAlias

import dimod
import numpy as np
from scipy import sparse

from dimod_qudit._checks import finite_number, instance_of
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.model.quadratic import coefficient_range

__all__ = [
    "best_feasible_energy",
    "coefficient_matrix",
    "condition_number",
    "feasible_share",
    "formulation_metrics",
    "relative_objective",
    "target_share",
    "time_to_feasibility",
    "time_to_success",
    "time_to_target",
]

MAX_CONDITION_VARIABLES = 2_000  # a dense eigenproblem of 32 MB and about a second

Formulation: TypeAlias = dimod.BinaryQuadraticModel | DiscreteQuadraticIntegerModel


def formulation_metrics(model: Formulation) -> dict[str, float]:
    """Measure a BQM or DQIM in time linear in its terms.

    Returns:
        A dict of:

        - ``variables``.
        - ``levels``: the number of values of each variable, summed.
        - ``interactions``: the pairs of distinct variables with a nonzero bias. Squares do not
          count, so that binary and integer models compare alike.
        - ``density``: interactions over all ``n (n - 1) / 2`` pairs, or 0 without pairs.
        - ``coefficient_range``: the largest magnitude of a linear or quadratic bias over the
          smallest that is not zero, or 1 without any.

    Examples:
        >>> bqm = dimod.BQM({"a": 1, "b": -8}, {"ab": 4, "bc": 1, "cd": 1}, 0, "SPIN")
        >>> formulation_metrics(bqm)
        {'variables': 4, 'levels': 8, 'interactions': 3, 'density': 0.5, 'coefficient_range': 8.0}
    """
    linear, quadratic = _biases(model)
    n = len(linear)
    interactions = int(np.count_nonzero(quadratic.data[quadratic.row != quadratic.col]))
    return {
        "variables": n,
        "levels": 2 * n if isinstance(model, dimod.BQM) else int(model.total_levels),
        "interactions": interactions,
        "density": interactions / math.comb(n, 2) if n > 1 else 0.0,
        "coefficient_range": coefficient_range(linear, quadratic.data),
    }


def coefficient_matrix(model: Formulation) -> sparse.csr_array:
    """The symmetric matrix ``H`` of the form ``x' H x``, in the order of ``model.variables``.

    The diagonal holds a DQIM's squares, or a BQM's linear biases as in a QUBO matrix.

    Examples:
        >>> coefficient_matrix(dimod.BQM({"a": 1, "b": 2}, {"ab": 6}, 0, "BINARY")).toarray()
        array([[1., 3.],
               [3., 2.]])
    """
    linear, quadratic = _biases(model)
    matrix = (quadratic + quadratic.T) / 2
    if isinstance(model, dimod.BQM):
        matrix = matrix + sparse.dia_array((linear[None], [0]), shape=matrix.shape)
    return sparse.csr_array(matrix)


def condition_number(model: Formulation) -> float:
    """The 2-norm condition number of :func:`coefficient_matrix`.

    It is infinite if the matrix is singular as far as float64 can tell, and 1 for an empty model.

    Raises:
        SizeLimitError: The model has more than 2,000 variables.
    """
    _check_formulation(model)
    n = len(model.variables)
    if n > MAX_CONDITION_VARIABLES:
        raise SizeLimitError(
            f"the condition number takes at most {MAX_CONDITION_VARIABLES} variables and the "
            f"model has {n}; use the coefficient range of formulation_metrics instead"
        )
    if n == 0:
        return 1.0
    sizes = np.abs(np.linalg.eigvalsh(coefficient_matrix(model).toarray()))
    if sizes.min() <= n * np.finfo(float).eps * sizes.max():
        return math.inf
    return float(sizes.max() / sizes.min())


def feasible_share(sampleset: dimod.SampleSet) -> float:
    """The share of reads that are feasible, counting ``num_occurrences``; 0 without reads."""
    return _share(sampleset, _is_feasible(sampleset))


def target_share(
    sampleset: dimod.SampleSet, target: float, tolerance: float | None = None
) -> float:
    """The share of reads that are feasible with an energy of at most ``target``.

    ``tolerance`` is relative to the target, or absolute where the target is within 1 of zero.
    By default it is 1e-9, and shrinks with the energies, down to 1e-14, if all of them are tiny.
    """
    target, feasible = finite_number("target", target), _is_feasible(sampleset)
    if tolerance is None:
        size = np.abs(sampleset.record.energy[feasible]).max(initial=abs(target))
        tolerance = 1e-9 * float(np.clip(size, 1e-5, 1))
    limit = target + finite_number("tolerance", tolerance) * max(1.0, abs(target))
    return _share(sampleset, feasible & (sampleset.record.energy <= limit))


def best_feasible_energy(sampleset: dimod.SampleSet) -> float:
    """The lowest energy of a feasible sample, or NaN if there is none."""
    feasible = _is_feasible(sampleset)
    return float(sampleset.record.energy[feasible].min()) if feasible.any() else math.nan


def relative_objective(energy: float, reference: float) -> float:
    """``1 - (energy - reference) / |reference|``: 1 at the reference, and less when worse.

    For a maximized value that was negated, this is the value over the reference value. It is NaN
    if either number is, or if the reference is 0 and the energy is not.

    Examples:
        >>> relative_objective(-75, -100), relative_objective(125, 100)
        (0.75, 0.75)
    """
    if reference == 0:
        return 1.0 if energy == 0 else math.nan
    return 1 - (energy - reference) / abs(reference)


def time_to_success(seconds: float, probability: float, confidence: float = 0.99) -> float:
    """The time to succeed at least once: ``seconds * log(1 - confidence) / log(1 - probability)``.

    It is infinite at probability 0, and never less than the ``seconds`` of one attempt.

    Examples:
        >>> round(time_to_success(77.31, 0.7), 2)
        295.71
    """
    if finite_number("seconds", seconds) < 0:
        raise ValueError(f"seconds must be at least 0, not {seconds!r}")
    if not 0 <= finite_number("probability", probability) <= 1:
        raise ValueError(f"probability must be from 0 to 1, not {probability!r}")
    if not 0 < finite_number("confidence", confidence) < 1:
        raise ValueError(f"confidence must be above 0 and below 1, not {confidence!r}")
    if probability == 0:
        return math.inf
    if probability >= confidence:
        return float(seconds)
    return seconds * math.log1p(-confidence) / math.log1p(-probability)


def time_to_feasibility(
    sampleset: dimod.SampleSet, seconds: float, confidence: float = 0.99
) -> float:
    """:func:`time_to_success` at the :func:`feasible_share`.

    The paper's ``seconds`` is the time of the whole run. Pass the time of one read instead for the
    time that a single stream of reads would take.
    """
    return time_to_success(seconds, feasible_share(sampleset), confidence)


def time_to_target(
    sampleset: dimod.SampleSet, seconds: float, target: float, confidence: float = 0.99
) -> float:
    """As :func:`time_to_feasibility`, at the :func:`target_share`."""
    return time_to_success(seconds, target_share(sampleset, target), confidence)


def _check_formulation(model: object) -> None:
    if not isinstance(model, Formulation):
        raise TypeError(
            f"model must be a BQM or a DQIM, not a {type(model).__name__}; convert a CQM with "
            "cqm_to_quio or cqm_to_qubo first"
        )


def _biases(model: Formulation) -> tuple[np.ndarray, sparse.coo_array]:
    """The linear biases, and the quadratic ones with each pair stored once."""
    _check_formulation(model)
    if isinstance(model, DiscreteQuadraticIntegerModel):
        arrays = model.to_arrays()
        return arrays.linear, sparse.coo_array(arrays.quadratic)
    linear, (rows, columns, biases), _ = model.to_numpy_vectors(list(model.variables))
    entries = (biases.astype(float, copy=False), (rows, columns))
    return linear.astype(float), sparse.coo_array(entries, shape=(len(linear),) * 2)


def _is_feasible(sampleset: dimod.SampleSet) -> np.ndarray:
    instance_of("sampleset", sampleset, dimod.SampleSet)
    if "is_feasible" not in sampleset.record.dtype.names:
        raise ValueError(
            "sampleset has no is_feasible vector; take it from sample_cqm or invert.sampleset"
        )
    return sampleset.record.is_feasible.astype(bool)


def _share(sampleset: dimod.SampleSet, chosen: np.ndarray) -> float:
    counts = sampleset.record.num_occurrences
    return float(counts[chosen].sum() / counts.sum()) if counts.any() else 0.0
