"""HiGHS in a process of its own.

Parts of its search run for seconds without a look at the clock or at a request to stop. Only a
process can be ended on time, and at once on Ctrl-C.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.solvers.highs import worker
from dimod_qudit.samplers.solvers.highs.worker import Message


class HighsProcess:
    """Solves one problem at a time. Any thread may send a hint or kill it."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._writing = threading.Lock()
        self.was_killed = False

    def solve(self, problem: Message, report: Callable[[Message], object]) -> Message | None:
        """As :func:`worker.solve`; None if the process ends first."""
        assert self._child.stdout is not None
        self._send({**problem, "is_followed": True, "option.threads": 1})
        while (message := worker.receive(self._child.stdout)) is not None:
            if "status" in message:
                return message
            report(message)
        return None

    def hint(self, point: Array) -> None:
        """Hand the running search a better point."""
        if not self._writing.locked():  # The problem itself may still be on its way.
            self._send({"hint": point})

    def kill(self) -> None:
        """End the process, and with it a call of :meth:`solve`."""
        self.was_killed = True
        self._child.kill()

    def close(self) -> None:
        """Free the process and its pipes, once no thread uses it."""
        self.kill()
        with suppress(OSError):
            self._child.__exit__(None, None, None)
        self._child.wait()

    def _send(self, message: Message) -> None:
        assert self._child.stdin is not None
        with self._writing, suppress(OSError):  # `solve` finds out that it has gone.
            worker.send(self._child.stdin, message)
