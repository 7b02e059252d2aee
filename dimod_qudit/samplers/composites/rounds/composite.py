"""The base of the composites that call their child in rounds."""

import time
from abc import abstractmethod
from typing import Any

import dimod

from dimod_qudit._checks import whole_number
from dimod_qudit.program import Program, read
from dimod_qudit.samplers.base import LeapComposite
from dimod_qudit.samplers.composites.rounds.checkpoint import Checkpoint
from dimod_qudit.samplers.composites.rounds.child import find_property
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.run import Run
from dimod_qudit.samplers.composites.rounds.search import Search
from dimod_qudit.samplers.progress import reporting


class RoundComposite(LeapComposite):
    """A composite whose every round is one call of the child.

    Besides the child's parameters, the ``sample`` methods take:

    ``max_rounds``
        The most calls of the child.
    ``time_limit``
        Seconds to share out among the rounds. No round starts after them. Over a device, the
        local work and the billed seconds count, and the queue does not.
    ``max_device_seconds``
        No round starts that would pass this total, at the prices of the rounds so far. Until
        there is a bill, a round takes only the reads that the dearest known price allows.
    ``checkpoint``
        The path of a file that is updated at each step. The same call goes on from it, and
        collects a Dirac-3 job that was under way.
    ``progress``
        True for a bar, or a function of the share done and the best feasible energy, which is
        infinite until there is one.

    The result has a ``round`` vector. ``info["rounds"]`` has a dict for each round, with
    ``feasible_share``, ``coefficient_range``, ``variables``, ``levels`` and ``device_seconds``.
    ``info`` also has the total ``device_seconds``, ``stopped_by`` (the name of a limit, or
    "search" if nothing was left to ask) and, from a Dirac-3, ``job_ids`` and ``emulated``.

    If a round fails or is interrupted, its exception is raised with the samples so far as its
    ``sampleset`` attribute, including those of the failed round's finished jobs.
    """

    _own_parameters: tuple[str, ...] = (
        "max_rounds",
        "time_limit",
        "max_device_seconds",
        "checkpoint",
        "progress",
    )
    _default_rounds = 8
    _gives_misses = False

    @abstractmethod
    def _search(self, source: Program, limits: Limits, parameters: dict[str, Any]) -> Search:
        """Make the search. What it leaves in ``parameters``, or puts there, goes to the child."""

    def _run(self, model: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        began, parameters = time.perf_counter(), self._for_child(parameters)
        rounds, path = parameters.pop("max_rounds", None), parameters.pop("checkpoint", None)
        budget = parameters.pop("max_device_seconds", None)
        dearest_read = find_property(self.child, "max_seconds_per_read")
        if budget is not None and dearest_read is not None:
            parameters.setdefault("num_reads", 1)  # or the child might choose more than is budgeted
        limits = Limits(
            began,
            self._default_rounds if rounds is None else rounds,
            parameters.pop("time_limit", None),
            budget,
            dearest_read,
        )
        if parameters.get("num_reads") is not None:
            whole_number("num_reads", parameters["num_reads"])
        with reporting(parameters.pop("progress", None)) as report:
            source = read(model, allow_impossible=self._gives_misses)
            search = self._search(source, limits, parameters)
            checkpoint = None if path is None else Checkpoint(path, source, search)
            return Run(source, search, self.child, parameters, limits, checkpoint).finish(report)
