"""The base of the composites that call their child in rounds."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import dimod

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.program import Program
from dimod_qudit.samplers.base import LeapComposite
from dimod_qudit.samplers.composites.rounds import child as children
from dimod_qudit.samplers.composites.rounds.checkpoint import Checkpoint
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.run import RoundLoop, S
from dimod_qudit.samplers.composites.rounds.search import RoundSearch
from dimod_qudit.samplers.leap import Call
from dimod_qudit.samplers.progress import Report, reporting


class PlaysRounds:
    """Sets up the loop of rounds around a ``child``, for a model of any kind."""

    child: Any
    _own_parameters: tuple[str, ...] = (
        "max_rounds",
        "time_limit",
        "max_device_seconds",
        "checkpoint",
        "progress",
    )
    _default_rounds = 8
    #: The default over a priced device with a budget of the user's, if there is another.
    _budgeted_rounds: int | None = None
    #: Whether a round without ``num_reads`` takes the reads that its share of the budget buys.
    _chooses_reads = False

    @contextmanager
    def _loop(
        self,
        make: Callable[[Limits, dict[str, Any]], S],
        began: float,
        parameters: dict[str, Any],
    ) -> Iterator[tuple[RoundLoop[S], Report]]:
        """What ``make`` leaves in the parameters goes to the child."""
        path, limits = parameters.pop("checkpoint", None), self._limits(began, parameters)
        with reporting(parameters.pop("progress", None)) as report:
            search = make(limits, parameters)
            checkpoint = None if path is None else Checkpoint(path, search)
            yield RoundLoop(search, self.child, parameters, limits, checkpoint), report

    def _limits(self, began: float, parameters: dict[str, Any]) -> Limits:
        """Take the limits out of the parameters."""
        names = "max_rounds", "time_limit", "max_device_seconds"
        rounds, seconds, budget = (parameters.pop(name, None) for name in names)
        if budget is not None:
            budget = positive_number("max_device_seconds", budget)
        if (reads := parameters.get("num_reads")) is not None:
            reads = whole_number("num_reads", reads)
        has_device = children.find_device(self.child) is not None
        default = (has_device and budget and self._budgeted_rounds) or self._default_rounds
        if budget is None and seconds is not None and not has_device:
            budget = math.inf  # the time limit counts what such a child bills
        spending = children.spending_for(self.child, budget, parameters.get("relaxation_schedule"))
        spending.reads = reads or 1
        is_priced = has_device or children.find_property(self.child, "max_seconds_per_read")
        if reads is None and is_priced and children.takes_reads(self.child):
            parameters["num_reads"] = 1  # or the child might choose more than is budgeted
            spending.reads = None if self._chooses_reads else 1
        elif self._chooses_reads and children.has_account(self.child):
            spending.drop_lavish_reads()
        limits = Limits(began, default if rounds is None else rounds, seconds, spending)
        limits.is_rounds_given = rounds is not None
        return limits


class RoundComposite(PlaysRounds, LeapComposite):
    """A composite whose every round is one call of the child.

    Besides the child's parameters, the ``sample`` methods take:

    ``max_rounds``
        The most calls of the child.
    ``time_limit``
        Seconds to share out among the rounds. No round starts after them. Over a device, the
        local work and the billed seconds count, and the queue does not.
    ``max_device_seconds``
        No round starts that may pass this total, by the device's price and the bills so far. A
        child that bills gets 120 by default, or half of what its account has left if that is less.
    ``checkpoint``
        The path of a file that is updated at each step. The same call goes on from it, and
        collects a Dirac-3 job that was under way.
    ``progress``
        True for a bar, or a function of the share done and the best feasible energy, which is
        infinite until there is one.

    The result has a ``round`` vector. ``info["rounds"]`` has a dict for each round, with
    ``feasible_share``, ``coefficient_range``, ``variables``, ``levels`` and ``device_seconds``.
    ``info`` also has the total ``device_seconds``, ``stopped_by`` (the name of a limit, or
    "search" if nothing was left to ask or gain) and, from a Dirac-3, ``job_ids`` and ``emulated``.
    Under a budget it has ``max_device_seconds``, and the ``estimated_device_seconds`` that were
    logged before the first job.

    If a round fails or is interrupted, its exception is raised with the samples so far as its
    ``sampleset`` attribute, including those of the failed round's finished jobs.
    """

    _pairs_reads_with_starts, _takes_polynomials = False, True

    @abstractmethod
    def _search(self, source: Program, limits: Limits, parameters: dict[str, Any]) -> RoundSearch:
        """Make the search. What it leaves in ``parameters``, or puts there, goes to the child."""

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        source, parameters = call.program, self._for_child(parameters)
        with self._loop(partial(self._search, source), call.began, parameters) as (loop, report):
            try:
                loop.finish(report)
            except (Exception, KeyboardInterrupt) as error:
                if loop.history.has_samples:
                    vars(error)["sampleset"] = loop.history.sampleset(source, loop.info())
                raise
        return loop.history.sampleset(source, loop.info())
