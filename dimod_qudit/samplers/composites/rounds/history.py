"""The rounds so far, in the user's terms."""

import math
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from dimod_qudit.model.quadratic import Array, coefficient_range, narrowest_integers
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.rounds.search import Frame, RoundOutcome, RoundSearch


class History:
    """Collects each round's samples and facts.

    Attributes:
        rounds: The facts of each round.
        best, best_energy: The lowest feasible sample and its energy, or None and infinity.
    """

    def __init__(self, search: RoundSearch) -> None:
        self.rounds: list[dict[str, Any]] = []
        self.best_energy = math.inf
        self.best: Array | None = None
        self._score = search.score
        self._blocks: list[dict[str, Any]] = []
        self._device_info: dict[str, Any] = {}

    def add_start(self, values: Array) -> None:
        """Record samples that no round gave."""
        self._add_samples(-1, values, np.ones(len(values), int))

    def add(self, frame: Frame, outcome: RoundOutcome, info: Mapping[str, Any]) -> None:
        """Record a round, with the ``info`` of the child's answer."""
        values, counts, facts = outcome
        is_feasible = self._add_samples(len(self.rounds), values, counts)
        linear, matrix, _ = frame.function
        self.rounds.append(
            {
                "feasible_share": float(counts @ is_feasible / max(counts.sum(), 1)),
                "coefficient_range": coefficient_range(linear, matrix.data),
                "variables": len(frame.levels),
                "levels": int(frame.levels.sum()),
                "device_seconds": float(info.get("device_seconds", 0)),
                **facts,
            }
        )
        if "job_ids" in info:
            self._device_info["job_ids"] = [*self._device_info.get("job_ids", []), *info["job_ids"]]
        if "job_ids" in info or "emulated" in info:
            was_emulated = self._device_info.get("emulated", False)
            self._device_info["emulated"] = was_emulated or bool(info.get("emulated"))

    @property
    def has_samples(self) -> bool:
        """Whether there is a start, or a round."""
        return bool(self._blocks)

    def info(self) -> dict[str, Any]:
        """The facts of all rounds."""
        seconds = math.fsum(entry["device_seconds"] for entry in self.rounds)
        return {"rounds": self.rounds, "device_seconds": seconds, **self._device_info}

    def sampleset(self, source: Program, info: Mapping[str, Any]) -> dimod.SampleSet:
        """The samples of a program, with their ``round``."""
        none = np.empty((0, len(source.variables)), float if source.is_real.any() else np.int8)
        counts = [block["counts"] for block in self._blocks]
        numbers = np.array([block["round"] for block in self._blocks], int)
        return source.sampleset(
            np.vstack([none, *(block["values"] for block in self._blocks)]),
            dict(info),
            num_occurrences=np.concatenate([np.empty(0, int), *counts]),
            round=np.repeat(numbers, list(map(len, counts))),
        )

    def attach_to(self, error: Any) -> None:
        """Drop the child's partial samples, whose digits mean nothing outside their round."""
        error.sampleset = None
        if hasattr(error, "job_ids"):
            job_ids = [*self._device_info.get("job_ids", []), *error.job_ids]
            error.job_ids = list(dict.fromkeys(job_ids))

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        return {"rounds": self.rounds, "samples": self._blocks, "device": self._device_info}

    def restore(self, state: dict[str, Any]) -> None:
        """Fill an empty history from a :meth:`state`."""
        self.rounds, self._device_info = list(state["rounds"]), dict(state["device"])
        for block in state["samples"]:
            self._add_samples(block["round"], block["values"], block["counts"])

    def _add_samples(self, number: int, values: Array, counts: Array) -> Array:
        energies, is_feasible = self._score(values)
        energies = np.where(is_feasible, energies, math.inf)
        if energies.min(initial=math.inf) < self.best_energy:
            self.best_energy, self.best = float(energies.min()), values[energies.argmin()] + 0.0
        if (values % 1 == 0).all() and (abs(values) < 2**53).all():
            values = narrowest_integers(values)
        self._blocks.append({"round": number, "values": values, "counts": counts})
        return is_feasible
