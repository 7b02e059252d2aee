"""The way back from the device's solutions to the user's model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit._storage import label_from_json, label_to_json
from dimod_qudit.convert import Inverter
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.program.feasibility import RTOL
from dimod_qudit.samplers.cases import Cases

_SAMPLE_TYPES = {"BINARY": np.int8, "SPIN": np.int8, "INTEGER": np.int64, "REAL": np.float64}


@dataclass(frozen=True, eq=False)
class Decoder:
    """Everything needed to turn solutions into a SampleSet, without the model.

    Attributes:
        variables: The labels of the model, or of its digits if it was converted.
        vartype: The name of their dimod vartype.
        origin: The value of each variable where the device reads 0, or if it was not sent.
        columns: The positions of the variables that were sent.
        domain: The job's ``num_levels`` or ``sum_constraint``.
        scorer: The inverter of a converted model; otherwise the model itself, unscaled.
        cases: For a DQM, the way back from the bits of its cases.
        steps: In continuous mode, what each sent variable gains for a unit on the device.
    """

    variables: list[Hashable]
    vartype: str
    origin: np.ndarray
    columns: np.ndarray
    domain: dict[str, Any]
    scorer: Inverter | Polynomial
    cases: Cases | None = None
    steps: np.ndarray | None = None

    def sampleset(self, solutions: np.ndarray, counts: np.ndarray, info: dict) -> dimod.SampleSet:
        """The user's variables, with energies recomputed in float64."""
        samples = np.tile(self.origin, (len(solutions), 1))
        if self.steps is not None and solutions.size:
            # The device misses its sum by a little, which a shift may turn into a violation.
            solutions = np.maximum(solutions, 0)
            ratios = self.domain["sum_constraint"] / solutions.sum(axis=1, keepdims=True)
            is_off = self.origin.any() | (abs(ratios - 1) > RTOL / 2)
            solutions = solutions * np.where(is_off, ratios, 1) * self.steps
        samples[:, self.columns] += solutions * (2 if self.vartype == "SPIN" else 1)
        scorer = self.scorer
        sampleset = dimod.SampleSet.from_samples(
            (samples.astype(_SAMPLE_TYPES[self.vartype]), self.variables),
            self.vartype,
            scorer.energies(samples) if isinstance(scorer, Polynomial) else np.zeros(len(samples)),
            info=info,
            num_occurrences=counts,
            sort_labels=False,
        )
        if not isinstance(scorer, Polynomial):
            sampleset = scorer.sampleset(sampleset)
        return sampleset if self.cases is None else self.cases.decode(sampleset)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON. Labels are converted only here, so odd ones hinder nothing but saving."""
        document = {
            "variables": [label_to_json(label) for label in self.variables],
            "vartype": self.vartype,
            "origin": self.origin.tolist(),
            "columns": self.columns.tolist(),
            "domain": self.domain,
        }
        if self.steps is not None:
            document["steps"] = self.steps.tolist()
        if self.cases is not None:
            document["cases"] = _cases_to_dict(self.cases)
        if not isinstance(self.scorer, Polynomial):
            return {**document, "inverter": self.scorer.to_dict()}
        terms = {"indices": self.scorer.indices.tolist(), "values": self.scorer.values.tolist()}
        return {**document, "polynomial": terms}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Decoder:
        """The inverse of :meth:`to_dict`; call it inside ``_storage.reading``."""
        variables = [label_from_json(label) for label in document["variables"]]
        size = len(variables)
        origin = _finite("origin", document["origin"], size)
        columns = _positions("columns", document["columns"], size, ndim=1)
        if len(set(variables)) < size or (np.diff(columns) <= 0).any():
            raise ValueError("it lists a variable twice")
        if document["vartype"] not in _SAMPLE_TYPES:
            raise ValueError(f"its vartype is {document['vartype']!r}")

        domain: dict[str, Any]
        if document["vartype"] == "REAL":
            total = document["domain"]["sum_constraint"]
            domain = {"sum_constraint": positive_number("sum_constraint", total)}
        else:
            levels = document["domain"]["num_levels"]
            domain = {"num_levels": [whole_number("num_levels", n, 2, 2**53) for n in levels]}
            if len(levels) != len(columns):
                raise ValueError("num_levels and columns differ in length")

        scorer: Inverter | Polynomial
        if "inverter" in document:
            scorer = Inverter.from_dict(document["inverter"])
        else:
            terms = document["polynomial"]
            indices = _positions("indices", terms["indices"] or [[]], size + 1, ndim=2)
            indices = indices if indices.size else np.empty((0, 1), np.int64)
            scorer = Polynomial(indices, _finite("values", terms["values"], len(indices)), size)

        cases = _cases_from_dict(document["cases"]) if "cases" in document else None
        steps = _finite("steps", document["steps"], len(columns)) if "steps" in document else None
        decoder = cls(variables, document["vartype"], origin, columns, domain, scorer, cases, steps)
        # A trial run finds parts that do not fit together now, and not after a day in the queue.
        decoder.sampleset(
            np.full((1, len(columns)), float(steps is not None)), np.ones(1, np.int64), {}
        )
        return decoder


def _cases_to_dict(cases: Cases) -> dict[str, Any]:
    return {
        "variables": [label_to_json(label) for label in cases.variables],
        "starts": cases.starts[:-1].tolist(),
        "linear": cases.function.linear.tolist(),
        "quadratic": [part.tolist() for part in cases.function.terms()],
        "offset": cases.function.offset,
    }


def _cases_from_dict(document: Mapping[str, Any]) -> Cases:
    labels, size = list(map(label_from_json, document["variables"])), len(document["linear"])
    starts, (u, v, bias) = _positions("starts", document["starts"], size, 1), document["quadratic"]
    if len(set(labels)) != len(starts) or starts[:1].any() or (np.diff(starts) <= 0).any():
        raise ValueError("starts must rise from 0, with one for each variable")
    u, v = (_positions("quadratic", ends, size, 1) for ends in (u, v))
    dqm = dimod.DiscreteQuadraticModel.from_numpy_vectors(
        starts,
        _finite("linear", document["linear"], size),
        (u, v, _finite("quadratic", bias, len(u))),
        labels,
        finite_number("offset", document["offset"]),
    )
    return Cases(dqm)


def _finite(name: str, values: Any, size: int) -> np.ndarray:
    array = np.array(values, dtype=np.float64)
    if array.shape != (size,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must be {size} finite numbers")
    return array


def _positions(name: str, values: Any, end: int, ndim: int) -> np.ndarray:
    array = np.array(values)
    whole = array.dtype.kind == "i" or not array.size
    if array.ndim != ndim or not whole or ((array < 0) | (array >= end)).any():
        raise ValueError(f"{name} must hold integers from 0 to {end - 1}")
    return array.astype(np.int64)
