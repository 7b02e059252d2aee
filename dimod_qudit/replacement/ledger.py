"""One budget of device seconds for all the threads and processes of a program."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from dimod_qudit.dirac.errors import AllocationError
from dimod_qudit.samplers.composites.rounds.spending import LEAST_SHARE


class BudgetLedger(NamedTuple):
    """A table with the seconds of each call: first those set aside for it, and then its bill.

    A call that fails or is killed leaves them set aside, since its jobs may be billed.
    """

    path: str
    budget: float

    def create(self) -> None:
        """Make the empty table."""
        with closing(sqlite3.connect(self.path)) as database:
            database.execute("CREATE TABLE calls (seconds REAL, is_settled INTEGER)")

    def reserve(self, asked: float | None) -> tuple[int, float]:
        """A new call's number and seconds.

        Nobody knows how many calls will follow. So unless ``asked`` gives their seconds, the
        first may have half of the budget, the second a third of what is left, and so on.
        """
        with self._transaction() as database:
            calls, spent, _ = _totals(database)
            if (left := self.budget - spent) < 1:
                raise AllocationError(
                    f"the program's budget of {self.budget:g} device seconds went to its first "
                    f"{calls} calls, so nothing more was sent; raise max_device_seconds "
                    "(run --max-device-seconds), or give each call less with time_limit "
                    "(run --time-limit)"
                )
            share = min(max(left // (calls + 2), LEAST_SHARE) if asked is None else asked, left)
            row = database.execute("INSERT INTO calls VALUES (?, 0)", (share,)).lastrowid
        return int(row or 0), share

    def settle(self, call: int, billed: float) -> None:
        """Give back what the call did not spend. One that spent nothing is not counted."""
        with self._transaction() as database:
            query = "UPDATE calls SET seconds = ?, is_settled = 1 WHERE rowid = ?"
            database.execute(query, (billed, call))

    def totals(self) -> tuple[int, float, bool]:
        """The calls so far, their seconds, and whether all of these are bills."""
        with self._transaction() as database:
            return _totals(database)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        if not Path(self.path).exists():
            raise AllocationError("the budget of device seconds ended with the program that had it")
        with closing(sqlite3.connect(self.path, timeout=60)) as database, database:
            database.execute("BEGIN IMMEDIATE")
            yield database


def _totals(database: sqlite3.Connection) -> tuple[int, float, bool]:
    query = "SELECT count(*), total(seconds), min(is_settled) FROM calls WHERE seconds > 0"
    return database.execute(query).fetchone()
