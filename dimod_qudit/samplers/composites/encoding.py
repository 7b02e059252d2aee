"""Integer and constrained models on any BQM sampler."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dimod

from dimod_qudit.convert import CONVERSION_OPTIONS, Inverter, cqm_to_qubo, dqim_to_bqm
from dimod_qudit.convert.digits.choose import Choice
from dimod_qudit.convert.encodings import as_encoding
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.samplers.base import Composite
from dimod_qudit.samplers.composites.time_limit import deadline_of, sample_until


class EncodingComposite(Composite):
    """Give any BQM sampler ``sample_dqim`` and ``sample_cqm``, by encoding the model in bits.

    ``initial_states`` are given in the model's own variables. ``time_limit`` counts the conversion
    and reaches the child in its own words: neal then draws reads until the time is up, and tabu
    shares it among its reads. A lazy child, such as a QPU, stays lazy.

    Args:
        child: Any Ocean sampler of BQMs.
        encoding: As in :func:`cqm_to_qubo`.

    Examples:
        >>> x = dimod.Integer("x", lower_bound=-3, upper_bound=4)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(x * x + 4 * x)
        >>> int(EncodingComposite(dimod.ExactSolver()).sample_cqm(cqm).first.sample["x"])
        -2
    """

    _own_parameters = (*CONVERSION_OPTIONS, "time_limit")

    def __init__(self, child: dimod.Sampler, encoding: Choice = "binary") -> None:
        super().__init__(child)
        if isinstance(encoding, str):
            as_encoding(encoding)  # a misspelt name fails here, not at the first sample
        self.encoding = encoding

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Pass a BQM to the child as it is."""
        deadline = deadline_of(parameters.pop("time_limit", None))
        return sample_until(deadline, self.child, bqm, parameters)

    def sample_dqim(
        self, dqim: DiscreteQuadraticIntegerModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model. ``encoding`` and ``max_terms`` go to :func:`dqim_to_bqm`."""
        deadline = deadline_of(parameters.pop("time_limit", None))
        options = self._take(parameters, "encoding", "max_terms")
        return self._sample(*dqim_to_bqm(dqim, **options), deadline, parameters)

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The options of :func:`cqm_to_qubo` go to it."""
        deadline = deadline_of(parameters.pop("time_limit", None))
        options = self._take(parameters, *CONVERSION_OPTIONS)
        return self._sample(*cqm_to_qubo(cqm, **options), deadline, parameters)

    def _take(self, parameters: dict[str, Any], *names: str) -> dict[str, Any]:
        taken = {name: parameters.pop(name) for name in names if name in parameters}
        return {"encoding": self.encoding, **taken}

    def _sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        invert: Inverter,
        deadline: float | None,
        parameters: dict[str, Any],
    ) -> dimod.SampleSet:
        if not bqm.num_variables:
            return invert.sampleset(dimod.SampleSet.from_samples_bqm([], bqm))
        if (states := parameters.get("initial_states")) is not None:
            rows, labels = dimod.as_samples(states)
            parameters["initial_states"] = [invert.encode((row, labels)) for row in rows]

        def decode(sampleset: dimod.SampleSet) -> dimod.SampleSet:
            with _decoding_partial_samples(invert):
                return invert.sampleset(sampleset)

        with _decoding_partial_samples(invert):
            sampleset = sample_until(deadline, self.child, bqm, parameters)
        return dimod.SampleSet.from_future(sampleset, decode)


@contextmanager
def _decoding_partial_samples(invert: Inverter) -> Iterator[None]:
    """Put the samples that a child's error carries into the model's own variables."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(partial := getattr(error, "sampleset", None), dimod.SampleSet):
            vars(error)["sampleset"] = invert.sampleset(partial)
        raise
