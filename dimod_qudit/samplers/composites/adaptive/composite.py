"""The adaptive rounds as a dimod composite."""

import math
import time
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.program import Program, read
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import LeapComposite
from dimod_qudit.samplers.composites.adaptive.child import ask, encoding_for, find_device
from dimod_qudit.samplers.composites.adaptive.history import History
from dimod_qudit.samplers.composites.adaptive.search import Search
from dimod_qudit.samplers.composites.time_limit import deadline_of, sample_until


class AdaptivePenaltyComposite(LeapComposite):
    """Solve a CQM in a few rounds whose coefficients the child can resolve.

    Each round offers the child a box around the best point so far, under an augmented Lagrangian
    whose multipliers and weights come from the rounds before. Every sample is the child's own.

    Besides the child's parameters, ``sample_cqm`` and ``sample_dqim`` take:

    ``max_rounds``
        The most calls of the child; 8 by default.
    ``resolution``
        The widest ratio of coefficients to send; by default that of the child's device, if any.
    ``time_limit``
        Seconds to share out among the rounds. No round starts after them.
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

    _own_parameters = "max_rounds", "resolution", "time_limit", "real_step"

    def sample_cqm(  # type: ignore[override]
        self, cqm: dimod.ConstrainedQuadraticModel, max_rounds: int = 8, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return super().sample_cqm(cqm, max_rounds=max_rounds, **parameters)

    def _run(self, model: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        parameters = self._for_child(parameters)
        if not isinstance(model, dimod.BinaryQuadraticModel):
            return self._sample(time.perf_counter(), read(model), **parameters)
        # A BQM has no penalties to adapt, so it takes one call.
        own = {name: parameters.pop(name, None) for name in self._own_parameters}
        return sample_until(deadline_of(own["time_limit"]), self.child, model, parameters)

    def _sample(
        self,
        began: float,
        source: Program,
        max_rounds: int = 8,
        resolution: float | None = None,
        time_limit: float | None = None,
        real_step: RealStep = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        rounds = whole_number("max_rounds", max_rounds)
        end = math.inf if time_limit is None else began + positive_number("time_limit", time_limit)
        form = StandardForm.of(source, real_step, unbalanced=True)
        history = History(form)
        if not form.program.upper.any():
            return source.sampleset(form.grid.origin[None], history.info(), round=np.zeros(1, int))
        device = find_device(self.child)
        if resolution is not None:
            resolution = positive_number("resolution", resolution)
        elif device is not None:
            resolution = device.resolution

        search = Search(form.program, rounds, encoding_for(self.child), resolution, device)
        try:
            for number in range(rounds):
                frame = search.frame()
                now = time.perf_counter()
                if number and now >= end:
                    break
                deadline = None if time_limit is None else now + (end - now) / (rounds - number)
                reseeded = _reseeded(parameters, number)
                try:
                    answer = ask(self.child, frame, reseeded, deadline)
                    answer.resolve()
                except SizeLimitError:
                    search.check_fits(frame)
                    raise
                except (Exception, KeyboardInterrupt) as error:
                    history.add_partial(search, frame, error)
                    raise
                search.learn(*history.add(search, frame, answer))
        except (Exception, KeyboardInterrupt) as error:
            history.attach_to(error)
            raise
        return history.sampleset()


def _reseeded(parameters: dict[str, Any], number: int) -> dict[str, Any]:
    """A seed of its own for each round, or equal models would get equal answers."""
    if parameters.get("seed") is None or not number:
        return parameters
    return {**parameters, "seed": (int(parameters["seed"]) + 1_000_003 * number) % 2**31}
