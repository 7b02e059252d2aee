"""The rounds so far, in the user's terms."""

import math
from contextlib import suppress
from typing import Any

import dimod
import numpy as np

from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model.quadratic import Array, coefficient_range
from dimod_qudit.samplers.composites.adaptive.child import read_points
from dimod_qudit.samplers.composites.adaptive.framing import Frame
from dimod_qudit.samplers.composites.adaptive.search import Search


class History:
    """Collects each round's samples and facts into one sample set."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._values: list[Array] = []
        self._counts: list[Array] = []
        self._rounds: list[dict[str, Any]] = []
        self._device_info: dict[str, Any] = {}

    def add(self, search: Search, frame: Frame, sampleset: dimod.SampleSet) -> tuple[Array, Array]:
        """Record the child's answer, and return its points and their counts."""
        source = self._form.source
        points = read_points(sampleset, frame)[:, : len(source.variables)]
        counts, info = np.asarray(sampleset.record.num_occurrences), sampleset.info
        values = source.capped(self._form.grid.values(points))
        linear, matrix, _ = frame.function
        self._values.append(values)
        self._counts.append(counts)
        self._rounds.append(
            {
                "weights": self._by_constraint(search.lagrangian.weights),
                "multipliers": self._by_constraint(search.lagrangian.multipliers),
                "feasible_share": float(counts @ source.score(values)[2] / max(counts.sum(), 1)),
                "coefficient_range": coefficient_range(linear, matrix.data),
                "levels": int(frame.levels.sum()),
                "device_seconds": float(info.get("device_seconds", 0)),
            }
        )
        if "job_ids" in info:
            job_ids = [*self._device_info.get("job_ids", []), *info["job_ids"]]
            emulated = self._device_info.get("emulated") or bool(info.get("emulated"))
            self._device_info = {"job_ids": job_ids, "emulated": emulated}
        return points, counts

    def add_partial(self, search: Search, frame: Frame, error: BaseException) -> None:
        """Record the samples that a failed call of the child still delivered."""
        if isinstance(partial := getattr(error, "sampleset", None), dimod.SampleSet):
            with suppress(ValueError):  # A composite in between may have changed the variables.
                self.add(search, frame, partial)

    def info(self) -> dict[str, Any]:
        seconds = math.fsum(entry["device_seconds"] for entry in self._rounds)
        return {"rounds": self._rounds, "device_seconds": seconds, **self._device_info}

    def sampleset(self) -> dimod.SampleSet:
        return self._form.source.sampleset(
            np.vstack(self._values),
            self.info(),
            num_occurrences=np.concatenate(self._counts),
            round=np.repeat(np.arange(len(self._counts)), list(map(len, self._counts))),
        )

    def attach_to(self, error: Any) -> None:
        """Replace the child's partial samples, whose digits mean nothing outside their round."""
        error.sampleset = self.sampleset() if self._rounds else None
        if hasattr(error, "job_ids"):
            job_ids = [*self._device_info.get("job_ids", []), *error.job_ids]
            error.job_ids = list(dict.fromkeys(job_ids))

    def _by_constraint(self, values: Array) -> list[float]:
        """A list, since a sample set cannot serialize a dict whose keys are tuples."""
        found = dict.fromkeys(self._form.source.rows.labels, 0.0)
        for labels, value in zip(self._form.members, values.tolist(), strict=True):
            found.update(dict.fromkeys(labels, value))
        return list(found.values())
