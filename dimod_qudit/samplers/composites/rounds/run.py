"""The loop: frame a round, ask the child, learn, and save."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import dimod
import numpy as np

from dimod_qudit._warn import warn
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.rounds import child as children
from dimod_qudit.samplers.composites.rounds.checkpoint import Checkpoint, frame_from, frame_state
from dimod_qudit.samplers.composites.rounds.history import History
from dimod_qudit.samplers.composites.rounds.journal import UNCONFIRMED, Journal, LostRound
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.search import Frame, Search
from dimod_qudit.samplers.progress import Report

_log = logging.getLogger("dimod_qudit")


class _Round(NamedTuple):
    frame: Frame
    reads: int
    journal: Journal


class Run:
    """One call of a composite. ``parameters`` are the child's."""

    def __init__(
        self,
        source: Program,
        search: Search,
        child: Any,
        parameters: dict[str, Any],
        limits: Limits,
        checkpoint: Checkpoint | None,
    ) -> None:
        self._search, self._child, self._parameters = search, child, parameters
        self._limits, self._checkpoint = limits, checkpoint
        self._history = History(source)
        self._reads = parameters.get("num_reads") or 1
        self._under_way: _Round | None = None

    def finish(self, report: Report) -> dimod.SampleSet:
        """Play the rounds that are left. An exception carries the samples so far."""
        history, limits = self._history, self._limits
        is_resumed = self._checkpoint is not None and self._checkpoint.load(self._restore)
        if not is_resumed and (start := self._search.start()) is not None:
            history.add_start(start)
        try:
            while True:
                report(limits.share_done(len(history.rounds)), history.best_energy)
                if self._under_way is None and (reason := self._begin_round()):
                    break
                self._play_round()
            report(1.0, history.best_energy)
        except (Exception, KeyboardInterrupt) as error:
            history.attach_to(error, self._search.info())
            raise
        return history.sampleset({"stopped_by": reason, **self._search.info()})

    def _begin_round(self) -> str | None:
        """Set up the next round, or give the reason why there is none."""
        number = len(self._history.rounds)
        if reason := self._limits.reached(number, self._reads):
            return reason
        if (frame := self._search.frame()) is None:
            return "search"
        self._under_way = _Round(frame, self._limits.affordable(self._reads), self._journal([]))
        self._save(True)
        return None

    def _play_round(self) -> None:
        assert self._under_way is not None
        frame, reads, journal = self._under_way
        limits, seconds_before = self._limits, self._limits.seconds
        parameters = children.reseeded(self._parameters, journal.number)
        if reads != self._reads:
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
            self._search.explain_refusal(frame)
            raise
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(partial := getattr(error, "sampleset", None), dimod.SampleSet):
                with suppress(ValueError):  # A composite in between may have changed the variables.
                    self._record(frame, partial)
            raise

        info: Mapping[str, Any] = {} if answer is None else answer.info
        lost = len(journal.job_ids) if answer is None else journal.job_ids.count(None)
        cost = limits.charge(info, reads, lost / max(len(journal.job_ids), 1))
        if answer is None or info.keys() & {"device_seconds", "queue_seconds", "job_ids"}:
            limits.set_clock(seconds_before + cost)
        self._record(frame, answer)
        if lost:
            self._history.rounds[-1]["lost_jobs"] = lost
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
            digits, info = children.read_digits(answer, frame), answer.info
            counts = np.array(answer.record.num_occurrences)
        self._history.add(frame, self._search.learn(frame, digits, counts), info)

    def _journal(self, batches: list[dict[str, Any]]) -> Journal:
        save = None if self._checkpoint is None else self._save
        return Journal(self._search.name, len(self._history.rounds), batches, save)

    def _save(self, is_required: bool) -> None:
        if self._checkpoint is None:
            return
        run: dict[str, Any] = {
            "search": self._search.state(),
            "history": self._history.state(),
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
        self._search.restore(run["search"])
        self._history.restore(run["history"])
        self._limits.restore(run["used"])
        number = len(self._history.rounds) + 1
        _log.info("Going on from the checkpoint, which has %d rounds.", number - 1)
        if (saved := run["under_way"]) is not None:
            journal = self._journal(saved["jobs"])
            self._under_way = _Round(frame_from(saved["frame"]), saved["reads"], journal)
            if not journal.batches and not children.find_property(self._child, "resumes_jobs"):
                _log.warning("Round %d was cut short, and the child must run it again.", number)
