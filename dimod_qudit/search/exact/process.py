"""A solver in a process of its own.

Parts of its search run for seconds without a look at the clock or at a request to stop. Only a
process can be paused, and ended on time and at once on Ctrl-C.
"""

import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType

from dimod_qudit._processes import start_python
from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.exact import pipes
from dimod_qudit.search.exact.pipes import Message

_START = "import runpy; runpy.run_path(sys.argv[1], run_name='__main__')"


class SolverProcess:
    """Solves one problem at a time, by a script's ``solve``. Any thread may hint or kill it.

    Attributes:
        has_started: Whether the solver is loaded, which can take seconds on a busy machine.
    """

    def __init__(self, script: ModuleType) -> None:
        self._child = self._started = start_python(_START, pipes.__file__, str(script.__file__))
        self._writing, self._hints = threading.Lock(), list[Array]()
        self.has_started = self.was_killed = False
        self._may_run = threading.Event()
        self._may_run.set()

    def solve(self, problem: Message, report: Callable[[Message], object]) -> Message | None:
        """As the script's ``solve``; None if the process ends first. Not for the user's thread."""
        if not self.has_started and self._child and pipes.receive(self._child.stdout) is None:
            self._child = None
        self.has_started = True
        if self.was_killed:
            return None
        if self._child is None:
            self._hints.clear()
            return self._solve_here(problem, report)
        self._send(problem)
        while (message := pipes.receive(self._child.stdout)) is not None:
            if "status" in message:
                return message
            report(message)
        return None

    def hint(self, point: Array) -> None:
        """Hand the running search a better point."""
        if self._child is None:
            self._hints[:] = [point]
        elif self.has_started and not self._writing.locked():  # not while the problem is sent
            self._send({"hint": point})

    def pause(self) -> None:
        """Leave the core to others until :meth:`resume`. On Windows the process runs on."""
        if self.has_started and not self.was_killed:
            self._may_run.clear()
            self._signal("SIGSTOP")

    def resume(self) -> None:
        """Go on from where it was paused."""
        self._may_run.set()
        self._signal("SIGCONT")

    def kill(self) -> None:
        """End the process, and with it a call of :meth:`solve`."""
        self.was_killed = True
        self._may_run.set()
        if self._started:
            self._started.kill()

    def close(self) -> None:
        """Free the process and its pipes, once no thread uses it."""
        self.kill()
        if self._started:
            with suppress(OSError):
                self._started.__exit__(None, None, None)
            self._started.wait()

    def _solve_here(self, problem: Message, report: Callable[[Message], object]) -> Message | None:
        """What to do where no process can be started, as in a frozen program."""
        return None

    def _signal(self, name: str) -> None:
        if self._child and hasattr(signal, name):
            self._child.send_signal(getattr(signal, name))

    def _send(self, message: Message) -> None:
        assert self._child is not None
        with self._writing, suppress(OSError):  # `solve` finds out that it has gone.
            pipes.send(self._child.stdin, message)
