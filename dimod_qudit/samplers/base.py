"""The three entry points that the local samplers share."""

from abc import abstractmethod
from typing import Any

import dimod

from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.program import Program, read_bqm, read_cqm, read_dqim


class ProgramSampler(dimod.Sampler):
    """A sampler that treats BQMs, DQIMs and CQMs alike once they are read into arrays.

    As everywhere in dimod, a keyword argument that ``parameters`` does not list is ignored
    with a warning.
    """

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Sample a BINARY or SPIN model."""
        return self._sample(read_bqm(bqm), **self.remove_unknown_kwargs(**parameters))

    def sample_dqim(
        self, dqim: DiscreteQuadraticIntegerModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model."""
        return self._sample(read_dqim(dqim), **self.remove_unknown_kwargs(**parameters))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return self._sample(read_cqm(cqm), **self.remove_unknown_kwargs(**parameters))

    @abstractmethod
    def _sample(self, program: Program) -> dimod.SampleSet:
        """Sample the program; a subclass adds its parameters as keyword arguments."""
