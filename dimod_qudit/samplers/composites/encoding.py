"""Integer and constrained models on any BQM sampler."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit.convert import CONVERSION_OPTIONS
from dimod_qudit.convert.digits.choose import Choice
from dimod_qudit.convert.encodings import as_encoding
from dimod_qudit.convert.pipeline import convert
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.program.checker import withdraw_proofs
from dimod_qudit.samplers.base import LeapComposite
from dimod_qudit.samplers.composites.time_limit import deadline_of, sample_until
from dimod_qudit.samplers.lazy import decoded
from dimod_qudit.samplers.leap import Call
from dimod_qudit.samplers.searches.hybrid.completion import starting_points
from dimod_qudit.search.run import Options


class EncodingComposite(LeapComposite):
    """Give any BQM sampler the other kinds of model, by encoding them in bits.

    ``sample_cqm`` takes the options of :func:`cqm_to_qubo`, and ``sample_dqim`` those of
    :func:`dqim_to_bqm`. A polynomial is a CQM once auxiliary variables have lowered its degree. A
    BQM goes to the child as it is.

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

    _own_parameters = CONVERSION_OPTIONS
    _takes_polynomials = _needs_grid = True

    def __init__(
        self, child: dimod.Sampler, encoding: Choice = "binary", **connection: Any
    ) -> None:
        super().__init__(child, **connection)
        if isinstance(encoding, str):
            as_encoding(encoding)  # a misspelt name fails here, not at the first sample
        self.encoding = encoding

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        model, program = call.model, call.program
        limit, compiling = parameters.pop("time_limit", None), 0.0
        parameters, labels = self._for_child(parameters), program.variables
        if (states := parameters.get("initial_states")) is not None:
            rows, compiling = starting_points(states, program, Options.checked(limit))
        deadline = deadline_of(limit, call.began + compiling)
        if isinstance(model, dimod.BinaryQuadraticModel):
            if states is not None:
                starts = rows.astype(np.int8), labels
                parameters["initial_states"] = dimod.SampleSet.from_samples_bqm(starts, model)
            return sample_until(deadline, self.child, model, parameters)
        is_plain = isinstance(model, DiscreteQuadraticIntegerModel)
        names = ("encoding", "max_terms") if is_plain else CONVERSION_OPTIONS
        bqm, invert = convert(program, only_bits=True, **self._take(parameters, *names))
        if not bqm.num_variables:
            return invert.sampleset(dimod.SampleSet.from_samples_bqm([], bqm))
        if states is not None:
            parameters["initial_states"] = [invert.encode((row, labels)) for row in rows]

        def decode(sampleset: dimod.SampleSet) -> dimod.SampleSet:
            found = invert.sampleset(sampleset)
            if not invert.is_exact:
                withdraw_proofs(found.info)
            return found

        return decoded(lambda: sample_until(deadline, self.child, bqm, parameters), decode)

    def _take(self, parameters: dict[str, Any], *names: str) -> dict[str, Any]:
        taken = {name: parameters.pop(name) for name in names if name in parameters}
        return {"encoding": self.encoding, **taken}
