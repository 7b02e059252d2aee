"""From exceptions to one message and an exit code."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import click

from dimod_qudit.cli.advice import with_flags
from dimod_qudit.cli.console import one_line
from dimod_qudit.dirac import Dirac3Error, JobTimeoutError
from dimod_qudit.exceptions import FileFormatError, InfeasibleError


class Exit(IntEnum):
    """Scripts rely on these numbers."""

    UNEXPECTED = 1
    USAGE = 2
    NO_FEASIBLE_SAMPLE = 3
    BAD_FILE = 4
    BAD_MODEL = 5
    MISSING_EXTRA = 6
    SERVICE = 7
    UNDER_WAY = 8
    INTERRUPTED = 130
    TERMINATED = 143


# The first match counts, so subclasses come before their bases.
_CODES: dict[type[BaseException], Exit] = {
    KeyboardInterrupt: Exit.INTERRUPTED,
    click.Abort: Exit.INTERRUPTED,
    JobTimeoutError: Exit.UNDER_WAY,
    Dirac3Error: Exit.SERVICE,
    InfeasibleError: Exit.NO_FEASIBLE_SAMPLE,
    FileFormatError: Exit.BAD_FILE,
    ConnectionError: Exit.SERVICE,
    OSError: Exit.BAD_FILE,
    ImportError: Exit.MISSING_EXTRA,
    ValueError: Exit.BAD_MODEL,
    MemoryError: Exit.BAD_MODEL,
}


class Failure(click.ClickException):
    """Ends the command with a message on standard error."""

    def __init__(self, message: str, code: Exit) -> None:
        super().__init__(one_line(message))
        self.exit_code = int(code)  # type: ignore[misc,unused-ignore]


@contextmanager
def exit_codes() -> Iterator[None]:
    """Turn whatever stops the block into a :class:`Failure`."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
        raise  # click deals with these
    except (Exception, KeyboardInterrupt) as error:
        code = next((c for kind, c in _CODES.items() if isinstance(error, kind)), Exit.UNEXPECTED)
        raise Failure(_message(error, code), code) from error


@contextmanager
def terminating_as_ctrl_c() -> Iterator[None]:
    """Let SIGTERM stop the block as Ctrl-C does, so that the best answer is kept."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield  # The program around the command has its own plans for the signal.
        return
    was_terminated = False

    def stop(*_: object) -> None:
        nonlocal was_terminated
        if not was_terminated:  # `timeout` sends the signal twice
            was_terminated = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if not was_terminated:
            raise
        raise Failure(_message(interrupt, Exit.TERMINATED), Exit.TERMINATED) from interrupt
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _message(error: BaseException, code: Exit) -> str:
    if code is Exit.UNEXPECTED:
        return f"{type(error).__name__}: {error} (`dimod-qudit --debug ...` shows where)"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory; try a smaller encoding, fewer reads or another sampler"
    return with_flags(str(error) or code.name.lower().replace("_", " "))
