"""The loop: frame a round, ask the child, learn, and save."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeVar

import dimod
import numpy as np

from dimod_qudit._warn import warn
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.samplers.composites.rounds import child as children
from dimod_qudit.samplers.composites.rounds.checkpoint import Checkpoint, frame_from, frame_state
from dimod_qudit.samplers.composites.rounds.history import History
from dimod_qudit.samplers.composites.rounds.journal import UNCONFIRMED, Journal, LostRound
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.search import Frame, RoundSearch
from dimod_qudit.samplers.progress import Report

S = TypeVar("S", bound=RoundSearch)

_log = logging.getLogger("dimod_qudit")
_RAISE = "raise it with max_device_seconds (solve --max-device-seconds)"


class _Round(NamedTuple):
    frame: Frame
    reads: int
    journal: Journal


class RoundLoop(Generic[S]):
    """One call of a composite. ``parameters`` are the child's."""

    def __init__(
        self,
        search: S,
        child: Any,
        parameters: dict[str, Any],
        limits: Limits,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.search, self._child, self._parameters = search, child, parameters
        self._limits, self._checkpoint = limits, checkpoint
        self.history = History(search)
        self._reads = parameters.get("num_reads") or 1
        self._under_way: _Round | None = None
        self._ending: dict[str, Any] = {}

    def info(self) -> dict[str, Any]:
        """The facts of the call, also if it has failed."""
        return {**self.history.info(), **self.search.info(), **self._ending}

    def finish(self, report: Report) -> None:
        """Play the rounds that are left."""
        history, limits = self.history, self._limits
        is_resumed = self._checkpoint is not None and self._checkpoint.load(self._restore)
        if not is_resumed and (start := self.search.start()) is not None:
            history.add_start(start)
        try:
            while True:
                report(limits.share_done(len(history.rounds)), history.best_energy)
                if self._under_way is None and (reason := self._begin_round()):
                    break
                self._play_round()
            report(1.0, history.best_energy)
        except (Exception, KeyboardInterrupt) as error:
            history.attach_to(error)
            raise
        info, spending = self._ending, limits.spending
        info["stopped_by"] = reason
        if spending.spent and spending.budget < math.inf:
            info["max_device_seconds"] = spending.budget
        if spending.spent and spending.estimated:
            info["estimated_device_seconds"] = spending.estimated
        if spending.is_default and spending.spent and reason == "max_device_seconds":
            warn(
                f"the run stopped after {len(history.rounds)} rounds and {spending.spent:g} device "
                f"seconds, since its budget is {spending.budget:g} s by default; {_RAISE}",
                RuntimeWarning,
            )

    def _begin_round(self) -> str | None:
        """Set up the next round, or give the reason why there is none."""
        number, limits = len(self.history.rounds), self._limits
        if reason := limits.reached(number):
            return reason
        if (frame := self.search.frame()) is None:
            return "search"
        if not (reads := limits.reads(frame.sizes(), number)):
            if number:
                return "max_device_seconds"
            self.search.explain_refusal(frame)
            raise limits.spending.refusal(frame.sizes())
        if not number and limits.spending.is_paid:
            self._announce(frame)
        self._under_way = _Round(frame, reads, self._journal([]))
        self._save(True)
        return None

    def _announce(self, frame: Frame) -> None:
        """Say what the run will cost, before its first job."""
        limits, spending = self._limits, self._limits.spending
        spending.estimated = limits.estimate(frame.sizes(), self.search.patience())
        # A child that has no account may turn out to bill nothing.
        is_real = spending.is_default and children.has_account(self._child)
        _log.log(
            logging.WARNING if is_real else logging.INFO,
            "Up to %d rounds, for about %.0f device seconds. The budget is %g s%s.",
            limits.max_rounds,
            spending.estimated,
            spending.budget,
            f" by default; {_RAISE}" * spending.is_default,
        )
        asked = math.ceil(spending.expected(frame.sizes()) * self._reads) * limits.max_rounds
        if is_real and self._reads > 1 and asked > spending.budget:
            warn(
                f"num_reads={self._reads} counts for each of up to {limits.max_rounds} rounds, "
                f"about {asked} device seconds in all. The budget is {spending.budget:g} s by "
                f"default, so there may be fewer rounds or reads; lower num_reads, or {_RAISE}",
                RuntimeWarning,
            )

    def _play_round(self) -> None:
        assert self._under_way is not None
        frame, reads, journal = self._under_way
        limits, seconds_before = self._limits, self._limits.seconds
        parameters = children.reseeded(self._parameters, journal.number)
        if reads != self._reads and "num_reads" in parameters:
            parameters = {**parameters, "num_reads": reads}
        answer, job_ids, reason = None, journal.job_ids, UNCONFIRMED
        try:
            with journal.in_use():
                answer = children.ask(
                    self._child, frame, parameters, limits.deadline(journal.number)
                )
        except LostRound as error:
            reason = str(error)
        except SizeLimitError:
            self.search.explain_refusal(frame)
            raise
        except (Exception, KeyboardInterrupt) as error:
            partial = getattr(error, "sampleset", None)
            if isinstance(partial, dimod.SampleSet):
                with suppress(ValueError):  # A composite in between may have changed the variables.
                    self._record(frame, partial)
            raise

        info: Mapping[str, Any] = {} if answer is None else answer.info
        lost = len(journal.job_ids) if answer is None else journal.job_ids.count(None)
        lost_share = lost / max(len(journal.job_ids), 1)
        cost = limits.spending.charge(info, frame.sizes(), reads, lost_share)
        if answer is None or info.keys() & {"device_seconds", "queue_seconds", "job_ids"}:
            limits.set_clock(seconds_before + cost)
        self._record(frame, answer)
        if lost:
            self.history.rounds[-1]["lost_jobs"] = lost
            self.history.rounds[-1]["device_seconds"] = cost
        self._under_way = None
        self._save(False)
        if lost or answer is None:
            named = "".join(f" (job {job_id})" for job_id in job_ids if job_id)
            warn(
                f"round {journal.number + 1}{named} lacks samples: {reason}. That job may have "
                "been billed, so it is not sent again, and the run goes on without it",
                RuntimeWarning,
            )

    def _record(self, frame: Frame, answer: dimod.SampleSet | None) -> None:
        digits, counts, info = np.empty((0, len(frame.levels))), np.empty(0, int), {}
        if answer is not None:
            digits, info = children.read_digits(answer, frame.levels), answer.info
            counts = np.array(answer.record.num_occurrences)
        self.history.add(frame, self.search.learn(frame, digits, counts), info)

    def _journal(self, batches: list[dict[str, Any]]) -> Journal:
        save = None if self._checkpoint is None else self._save
        return Journal(self.search.name, len(self.history.rounds), batches, save)

    def _save(self, is_required: bool) -> None:
        if self._checkpoint is None:
            return
        run: dict[str, Any] = {
            "search": self.search.state(),
            "history": self.history.state(),
            "used": self._limits.state(),
            "under_way": None,
        }
        if self._under_way is not None:
            frame, reads, journal = self._under_way
            run["under_way"] = {
                "frame": frame_state(frame),
                "reads": reads,
                "jobs": journal.batches,
            }
        self._checkpoint.save(run, is_required)

    def _restore(self, run: dict[str, Any]) -> None:
        self.search.restore(run["search"])
        self.history.restore(run["history"])
        self._limits.restore(run["used"])
        if self.history.best is not None:
            self.search.recall(self.history.best)
        number = len(self.history.rounds) + 1
        _log.info("Going on from the checkpoint, which has %d rounds.", number - 1)
        if (saved := run["under_way"]) is not None:
            journal = self._journal(saved["jobs"])
            self._under_way = _Round(frame_from(saved["frame"]), saved["reads"], journal)
            if not journal.batches and not children.find_property(self._child, "resumes_jobs"):
                _log.warning("Round %d was cut short, and the child must run it again.", number)
