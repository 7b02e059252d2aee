"""The adaptive rounds as a dimod composite."""

from typing import Any

import dimod

from dimod_qudit._checks import positive_number
from dimod_qudit.convert.encodings import Binary, Native
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.adaptive.search import AdaptiveSearch
from dimod_qudit.samplers.composites.rounds import (
    Limits,
    RoundComposite,
    find_device,
    takes_integers,
)
from dimod_qudit.samplers.composites.rounds.advice import warn_if_none_feasible
from dimod_qudit.samplers.composites.time_limit import deadline_of, sample_until
from dimod_qudit.samplers.leap import Call

# These need the loop, even where there is only one round.
_SUPERVISED = "checkpoint", "max_device_seconds", "progress"


class AdaptivePenaltyComposite(RoundComposite):
    """Solve a CQM in a few rounds whose coefficients the child can resolve.

    Each round offers the child a box around the best point so far, under an augmented Lagrangian
    whose multipliers and weights come from the rounds before. Every sample is the child's own.

    Besides the child's parameters, ``sample_cqm`` and ``sample_dqim`` take:

    ``max_rounds``
        The most calls of the child; 8 by default.
    ``resolution``
        The widest ratio of coefficients to send; by default that of the child's device, if any.
    ``time_limit``, ``max_device_seconds``, ``checkpoint``, ``progress``
        As described under "Long runs" in the manual's page on Dirac-3.
    ``real_step``
        The grid for REAL variables, as in :func:`cqm_to_quio`.

    The result holds the samples of all rounds, with a ``round`` vector. ``info["rounds"]`` has a
    dict for each round, with ``weights`` and ``multipliers`` in the order of
    ``info["constraint_labels"]``, ``feasible_share``, ``coefficient_range``, ``levels`` and
    ``device_seconds``. ``info`` also has the total ``device_seconds`` and, from a Dirac-3,
    ``job_ids`` and ``emulated``.

    If a round fails or is interrupted, its exception is raised with the samples so far as its
    ``sampleset`` attribute, including those of the failed round's finished jobs.

    The child sees each round's own digits and energies, so its parameters that refer to the model,
    such as ``initial_states`` and ``target_energy``, do not apply.

    Args:
        child: A :class:`Dirac3Sampler`, or any Ocean sampler of BQMs.

    Examples:
        >>> x, y = dimod.Integer("x", upper_bound=50), dimod.Integer("y", upper_bound=50)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(x * x + y * y)
        >>> _ = cqm.add_constraint(x + y == 40)
        >>> sampleset = AdaptivePenaltyComposite(dimod.ExactSolver()).sample_cqm(cqm)
        >>> float(sampleset.filter(lambda row: row.is_feasible).first.energy)
        800.0
    """

    _own_parameters = *RoundComposite._own_parameters, "resolution", "real_step"
    _needs_grid = True

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The child's keyword arguments and the composite's own."""
        return {name: each for name, each in super().parameters.items() if name != "initial_states"}

    def sample_cqm(  # type: ignore[override]
        self, cqm: dimod.ConstrainedQuadraticModel, max_rounds: int = 8, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return super().sample_cqm(cqm, max_rounds=max_rounds, **parameters)

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        if not isinstance(call.model, dimod.BinaryQuadraticModel):
            sampleset = super()._serve(call, parameters)
            if "job_ids" in sampleset.info:
                warn_if_none_feasible(sampleset)
            return sampleset
        # A BQM has no penalties to adapt, so it takes one call.
        if any(parameters.get(name) not in (None, False) for name in _SUPERVISED):
            return super()._serve(call, {**parameters, "max_rounds": 1})
        own = {name: parameters.pop(name, None) for name in self._own_parameters}
        deadline = deadline_of(own["time_limit"], call.began)
        return sample_until(deadline, self.child, call.model, self._for_child(parameters))

    def _search(
        self, source: Program, limits: Limits, parameters: dict[str, Any]
    ) -> AdaptiveSearch:
        if (resolution := parameters.pop("resolution", None)) is not None:
            resolution = positive_number("resolution", resolution)
        form = StandardForm.of(source, parameters.pop("real_step", None), unbalanced=True)
        device = find_device(self.child) if form.program.upper.any() else None
        if resolution is None and device is not None:
            resolution = device.resolution
        encoding = Native() if takes_integers(self.child) else Binary()
        return AdaptiveSearch(source, form, limits.max_rounds, encoding, resolution, device)
