"""The adaptive rounds as a dimod composite."""

import math
import time
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, read_cqm, read_dqim
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.adaptive.child import ask, encoding_for, find_device
from dimod_qudit.samplers.adaptive.framing import Frame
from dimod_qudit.samplers.adaptive.search import Search
from dimod_qudit.samplers.base import Composite
from dimod_qudit.samplers.time_limit import within


class AdaptivePenaltyComposite(Composite):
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
    dict for each round, with ``weights`` and ``multipliers`` by constraint label,
    ``feasible_share``, ``coefficient_range``, ``levels`` and ``device_seconds``. ``info`` also has
    the total ``device_seconds`` and, from a Dirac-3, ``job_ids`` and ``emulated``.

    If a round fails or is interrupted, its exception is raised with the samples of the earlier
    rounds as its ``sampleset`` attribute.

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

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Pass a BQM to the child in one call, since it has no penalties to adapt."""
        own = {name: parameters.pop(name, None) for name in self._own_parameters}
        if own["time_limit"] is not None:
            seconds = positive_number("time_limit", own["time_limit"])
            parameters = within(self.child, seconds, parameters)
        return self.child.sample(bqm, **parameters)

    def sample_dqim(
        self, dqim: DiscreteQuadraticIntegerModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model in a shrinking box."""
        return self._sample(time.perf_counter(), read_dqim(dqim), **parameters)

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, max_rounds: int = 8, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return self._sample(time.perf_counter(), read_cqm(cqm), max_rounds, **parameters)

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
        limit = math.inf if time_limit is None else positive_number("time_limit", time_limit)
        form = StandardForm.of(source, real_step, unbalanced=True)
        history = _History(form)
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
                left = began + limit - time.perf_counter()
                if number and left <= 0:
                    break
                seconds = None if time_limit is None else left / (rounds - number)
                digits, counts, info = ask(
                    self.child, frame, _reseeded(parameters, number), seconds
                )
                points = frame.points(digits)[:, : len(source.variables)]
                history.add(search, frame, points, counts, info)
                search.learn(points, counts)
        except (Exception, KeyboardInterrupt) as error:
            history.attach_to(error)
            raise
        return history.sampleset()


class _History:
    """The rounds so far, in the user's terms."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._values: list[Array] = []
        self._counts: list[Array] = []
        self._rounds: list[dict[str, Any]] = []
        self._device_info: dict[str, Any] = {}

    def add(
        self, search: Search, frame: Frame, points: Array, counts: Array, info: dict[str, Any]
    ) -> None:
        source = self._form.source
        values = np.minimum(self._form.grid.values(points), source.upper)
        sizes = np.abs(np.r_[frame.function.linear, frame.function.matrix.data])
        sizes = sizes[sizes > 0]
        self._values.append(values)
        self._counts.append(counts)
        self._rounds.append(
            {
                "weights": self._by_label(search.lagrangian.weights),
                "multipliers": self._by_label(search.lagrangian.multipliers),
                "feasible_share": float(counts @ source.score(values)[2] / max(counts.sum(), 1)),
                "coefficient_range": float(sizes.max() / sizes.min()) if sizes.size else 1.0,
                "levels": int(frame.levels.sum()),
                "device_seconds": float(info.get("device_seconds", 0)),
            }
        )
        if "job_ids" in info:
            job_ids = [*self._device_info.get("job_ids", []), *info["job_ids"]]
            emulated = self._device_info.get("emulated") or bool(info.get("emulated"))
            self._device_info = {"job_ids": job_ids, "emulated": emulated}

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
        """The child's own partial samples are digits of one round, which mean nothing outside."""
        error.sampleset = self.sampleset() if self._rounds else None
        if hasattr(error, "job_ids"):
            error.job_ids = [*self._device_info.get("job_ids", []), *error.job_ids]

    def _by_label(self, values: Array) -> dict[Hashable, float]:
        found = dict.fromkeys(self._form.source.rows.labels, 0.0)
        for labels, value in zip(self._form.members, values.tolist(), strict=True):
            found.update(dict.fromkeys(labels, value))
        return found


def _reseeded(parameters: dict[str, Any], number: int) -> dict[str, Any]:
    """A seed of its own for each round, or equal models would get equal answers."""
    if parameters.get("seed") is None or not number:
        return parameters
    return {**parameters, "seed": (parameters["seed"] + 1_000_003 * number) % 2**31}
