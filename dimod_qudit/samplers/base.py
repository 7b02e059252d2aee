"""The three entry points that the local samplers share."""

import time
from abc import abstractmethod
from typing import Any

import dimod

from dimod_qudit._checks import sampler_instance
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.program import Program, read_bqm, read_cqm, read_dqim


class ProgramSampler(dimod.Sampler):
    """A sampler that treats BQMs, DQIMs and CQMs alike once they are read into arrays.

    As everywhere in dimod, a keyword argument that ``parameters`` does not list is ignored
    with a warning.
    """

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Sample a BINARY or SPIN model."""
        return self._sample(
            time.perf_counter(), read_bqm(bqm), **self.remove_unknown_kwargs(**parameters)
        )

    def sample_dqim(
        self, dqim: DiscreteQuadraticIntegerModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model."""
        return self._sample(
            time.perf_counter(), read_dqim(dqim), **self.remove_unknown_kwargs(**parameters)
        )

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return self._sample(
            time.perf_counter(), read_cqm(cqm), **self.remove_unknown_kwargs(**parameters)
        )

    @abstractmethod
    def _sample(self, began: float, program: Program) -> dimod.SampleSet:
        """Sample the program; a subclass adds its parameters as keyword arguments.

        ``began`` is the time of the call, from which a time limit counts.
        """


class Composite(dimod.ComposedSampler):
    """A sampler that wraps one child and passes it the parameters that are not its own."""

    _own_parameters: tuple[str, ...] = ()

    def __init__(self, child: dimod.Sampler) -> None:
        sampler_instance("child", child)
        self._children = [child]

    @property
    def children(self) -> list[dimod.Sampler]:
        """The one child, in a list."""
        return self._children

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The child's keyword arguments and the composite's own."""
        own: dict[str, list[str]] = {name: [] for name in self._own_parameters}
        return {**getattr(self.child, "parameters", {}), **own}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's properties, under ``child_properties``."""
        return {"child_properties": dict(getattr(self.child, "properties", {}))}
