"""What the service accepts. Written apart from the sampler's checks, so as to test them."""

from typing import Any

import numpy as np

from dimod_qudit._checks import finite_number, whole_number
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.model.polynomial import Polynomial

INTEGER = "qudit_hamiltonian_optimization"
CONTINUOUS = "normalized_qudit_hamiltonian_optimization"
QUBO = "quadratic_unconstrained_binary_optimization"
_DEVICES = {
    QUBO: ("dirac-1",),  # QCi's tutorials send some. They are answered as jobs of two levels.
    INTEGER: ("dirac-3_qudit", "dirac-3s"),
    CONTINUOUS: ("dirac-3_normalized_qudit", "dirac-3s"),
}
_WHOLE = {"num_samples": 100, "relaxation_schedule": 4, "quantum_fluctuation_coefficient": 100}
_REAL = {"mean_photon_number": (0.0000667, 0.0066666), "sum_constraint": (1, 10_000)}


def read_description(file_config: dict) -> tuple[str, dict]:
    """Check the metadata that opens an upload. Return the kind of file too."""
    ((kind, description),) = file_config.items()
    if kind not in ("polynomial", "hamiltonian", "qubo"):
        raise ValueError(f"the emulator takes a polynomial, hamiltonian or qubo file, not {kind!r}")
    whole_number("num_variables", description["num_variables"])
    if kind != "polynomial":
        return kind, {**description, "min_degree": 1, "max_degree": 2}
    most = whole_number("max_degree", description["max_degree"], most=5)
    whole_number("min_degree", description["min_degree"], most=most)
    return kind, description


def _as_terms(kind: str, entries: list[dict]) -> list[dict]:
    """A matrix's entries. Column 0 of a Hamiltonian holds the linear terms."""
    shift = int(kind == "qubo")
    terms = [{"idx": sorted([e["i"] + 1, e["j"] + shift]), "val": e["val"]} for e in entries]
    return terms or [{"idx": [0, 1], "val": 0}]


def read_terms(kind: str, data: list[dict], description: dict) -> Polynomial:
    """Check one part of an upload."""
    terms = data if kind == "polynomial" else _as_terms(kind, data)
    count, width = description["num_variables"], description["max_degree"]
    indices = np.array([term["idx"] for term in terms])
    values = np.array([term["val"] for term in terms])
    if indices.shape != (len(terms), width) or indices.dtype.kind != "i":
        raise ValueError(f"every idx must be a list of max_degree = {width} integers")
    if indices.min() < 0 or indices.max() > count:
        raise ValueError(f"indices must run from 1 to num_variables = {count}, or be 0")
    if (np.diff(indices) < 0).any():
        raise ValueError("the indices of a term must not decrease")
    if np.count_nonzero(indices, axis=1).min() < description["min_degree"]:
        raise ValueError("a term is constant or of lower degree than min_degree")
    if values.ndim != 1 or not (np.abs(values) <= np.finfo(np.float32).max).all():
        raise ValueError("every val must be a number that float32 holds")
    return Polynomial(indices, values.astype(np.float64), count)


def read_config(
    problem: str, target: str, config: dict, polynomial: Polynomial, device: Device
) -> dict[str, Any]:
    """Check a job against the device, and return its settings with the defaults filled in."""
    if target not in _DEVICES.get(problem, ()):
        raise ValueError(f"the device {target!r} does not run {problem!r}")
    config = {name: value for name, value in config.items() if value is not None}  # eqc-models
    if problem == QUBO:
        config["num_levels"] = [2]
    own = "sum_constraint" if problem == CONTINUOUS else "num_levels"
    for name, value in config.items():
        if name in _WHOLE:
            whole_number(name, value, most=_WHOLE[name])
        elif name not in (own, "mean_photon_number"):
            raise ValueError(f"{name!r} is not a setting of {problem}")
        elif name in _REAL and not _REAL[name][0] <= finite_number(name, value) <= _REAL[name][1]:
            raise ValueError(f"{name} must be from {_REAL[name][0]} to {_REAL[name][1]}")

    count, degree = polynomial.num_variables, polynomial.indices.shape[1]
    limit = dict(enumerate(device.variables_by_degree, 1)).get(degree, 0)
    if count > limit:
        raise ValueError(f"{count} variables at degree {degree}; {device.name} takes {limit}")

    defaults = {"num_samples": 1, "relaxation_schedule": 1}
    if problem == CONTINUOUS:
        # A recorded job that left it out got 10000, although the guide says 1.
        return {**defaults, "sum_constraint": 10_000, **config}
    levels = [whole_number("num_levels", level, least=2) for level in config["num_levels"]]
    if len(levels) == 1:  # which applies to every variable
        levels *= count
    if len(levels) != count:
        raise ValueError(f"num_levels has {len(levels)} entries for {count} variables")
    if sum(levels) > device.total_levels:
        raise ValueError(f"{sum(levels)} levels; {device.name} takes {device.total_levels}")
    return {**defaults, **config, "num_levels": levels}
