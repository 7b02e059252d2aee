"""The way back from a converted model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import dimod
import numpy as np

from dimod_qudit import _storage
from dimod_qudit._checks import instance_of
from dimod_qudit.convert.inverter import saving
from dimod_qudit.convert.inverter.layout import Layout, Lifting
from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import nearest_values


class Inverter:
    """Maps samples between a converted model and the original. Converters return one.

    Attributes:
        penalties: The weight of each constraint, by label. A hard one's weight applies to its
            row scaled to coprime integers, and by default is 0 if the row needs no penalty. A
            soft one shows its own weight.
        is_exact: True only if every ground state provably decodes to an optimum, given that the
            original is feasible. REAL variables count as restricted to their grid.
    """

    def __init__(
        self,
        source: Program,
        layout: Layout | Lifting,
        penalties: dict[Hashable, float],
        is_exact: bool,
    ) -> None:
        self._source, self._layout = source, layout
        self.penalties, self.is_exact = penalties, is_exact

    def __repr__(self) -> str:
        return (
            f"<Inverter: {len(self._layout.labels)} digits to {len(self._source.variables)} "
            f"variables, is_exact={self.is_exact}>"
        )

    def __call__(self, sample: Any) -> dict[Hashable, int | float]:
        """The original variables of one sample, as Python numbers."""
        values = self._decode(_one(sample, self._layout.labels)[None])[0][0].tolist()
        is_real = (self._source.vartypes == "REAL").tolist()
        numbers = [
            value if real else int(value) for value, real in zip(values, is_real, strict=True)
        ]
        return dict(zip(self._source.variables, numbers, strict=True))

    def sampleset(self, sampleset: dimod.SampleSet) -> dimod.SampleSet:
        """The samples in the original variables, with the original energies, row for row.

        ``info`` and other vectors are kept. A CQM adds ``is_feasible`` and ``is_satisfied``. An
        encoding with invalid words adds ``is_valid``; such words decode to values in bounds.
        """
        instance_of("sampleset", sampleset, dimod.SampleSet)
        if sampleset.vartype is dimod.SPIN:
            sampleset = sampleset.change_vartype("BINARY", inplace=False)
        labels = self._layout.labels
        if not labels and not len(sampleset):
            # Samplers return nothing for an empty model, yet the original has its one point.
            return self._source.sampleset(self._decode(np.empty((1, 0)))[0], sampleset.info)
        values, is_valid = self._decode(bridge.sample_columns(sampleset, labels))
        vectors = bridge.unscored_vectors(sampleset, "is_valid")
        if self._layout.has_invalid_words:
            vectors["is_valid"] = is_valid
        return self._source.sampleset(values, sampleset.info, **vectors)

    def encode(self, sample: Any) -> dict[Hashable, Any]:
        """The converted model's variables for one original sample, slacks filled in."""
        digits = self._layout.encode(_one(sample, self._source.variables), self._source)
        return dict(zip(self._layout.labels, digits.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Everything that :meth:`from_dict` needs, as strict JSON with a format version."""
        return saving.dump(self._source, self._layout, self.penalties, self.is_exact)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Inverter:
        """The inverse of :meth:`to_dict`.

        Raises:
            FileFormatError: The document is corrupt, of another kind, or from a newer release.
        """
        with _storage.reading("the document", saving.KIND):
            return cls(*saving.load(document))

    def _decode(self, samples: Array) -> tuple[Array, Array]:
        values, is_valid = self._layout.decode(samples)
        if isinstance(self._layout, Lifting):  # A solver's values may be a hair off.
            return nearest_values(self._source, values), is_valid
        return self._source.capped(values), is_valid


def _one(sample: Any, labels: list[Hashable]) -> Array:
    samples = bridge.sample_columns(sample, labels)
    if len(samples) != 1 and labels:
        raise ValueError(f"this takes one sample, not {len(samples)}; for many use .sampleset")
    return samples.reshape(-1)
