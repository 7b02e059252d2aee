"""The paid jobs of the round under way, shared between the rounds and a device's sampler.

The sampler finds the journal through :func:`current`, so it does not matter how many composites
lie between the two. It notes each job before sending it, and the job's id afterwards.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

UNCONFIRMED = "a job was sent and not confirmed, or its result is unreadable or no longer known"
_current: ContextVar[Journal | None] = ContextVar("journal", default=None)


class LostRound(Exception):
    """The round may have been paid for, but its samples cannot be had."""


@dataclass
class Journal:
    """One round's jobs.

    Attributes:
        search: The name of the search.
        number: The round, from 0.
        batches: For each model sent, its ``digest`` and its ``job_ids``. None stands for a job
            that was sent and not confirmed, or whose result cannot be had.
        save: Writes the checkpoint, if there is one. Given True, it raises if it cannot.
    """

    search: str
    number: int
    batches: list[dict[str, Any]] = field(default_factory=list)
    save: Callable[[bool], None] | None = None
    _opened: int = 0

    @property
    def job_ids(self) -> list[str | None]:
        """The jobs of all batches."""
        return [job_id for batch in self.batches for job_id in batch["job_ids"]]

    def batch(self, digest: str) -> list[str | None]:
        """The list of jobs for the next model that is sent, which the caller keeps up to date."""
        if self._opened == len(self.batches):
            self.batches.append({"digest": digest, "job_ids": []})
        batch, self._opened = self.batches[self._opened], self._opened + 1
        if batch["job_ids"] and batch["digest"] != digest:
            raise LostRound("the child now makes another model of it than its jobs were given")
        batch["digest"] = digest
        return batch["job_ids"]

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make this the :func:`current` journal, unless only an outer composite's is saved."""
        outer = current()
        token = _current.set(outer if outer and outer.save and not self.save else self)
        try:
            yield
        finally:
            _current.reset(token)


def current() -> Journal | None:
    """The journal of the round that the caller is part of, if any."""
    return _current.get()
