"""Messages between a search and a solver's process. Run as a script, it is that process.

This file imports nothing of the package, so that the process starts in a tenth of a second.
"""

import ctypes
import importlib
import io
import json
import os
import queue
import runpy
import signal
import struct
import sys
import threading
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

Message = dict[str, Any]

_MARK = b"message for dimod-qudit\n"


def send(pipe: Any, message: Message) -> None:
    """Write named arrays. NumPy's format takes longer to parse than a small LP to solve."""
    arrays = {name: np.asarray(value) for name, value in message.items()}
    layout = {name: (a.dtype.str, a.shape) for name, a in arrays.items()}
    data = b"".join([json.dumps(layout).encode(), b"\n", *(a.tobytes() for a in arrays.values())])
    pipe.write(_MARK + struct.pack("<Q", len(data)) + data)
    pipe.flush()


def receive(pipe: Any) -> Message | None:
    """Read what :func:`send` wrote; None once the other end has gone."""
    while (line := pipe.readline()) and not line.endswith(_MARK):
        pass  # A site's start-up script may have printed something.
    if len(header := pipe.read(8)) < 8:
        return None
    (size,) = struct.unpack("<Q", header)
    if len(data := pipe.read(size)) < size:
        return None
    buffer, message = io.BytesIO(data), {}
    for name, (dtype, shape) in json.loads(buffer.readline()).items():
        array = np.empty(shape, dtype)
        buffer.readinto(array.reshape(-1).view(np.uint8).data)
        message[name] = array[()]
    return message


def _wake_when_orphaned() -> None:
    """A process that is paused when its parent is killed would never see its pipe close."""
    with suppress(OSError, AttributeError):
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(1, int(signal.SIGCONT))  # PR_SET_PDEATHSIG
    with suppress(OSError, AttributeError):
        os.setpgid(0, 0)  # POSIX wakes an orphaned group


def serve(script: str) -> None:
    """Answer each problem with the script's ``solve``, once its ``LIBRARY`` is loaded."""
    # Signals often go to the whole group. The parent decides, and this process ends with it.
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)
    _wake_when_orphaned()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A solver prints now and then, even when it is told not to.
    problems: queue.SimpleQueue[Message] = queue.SimpleQueue()
    hints: list[Any] = []

    def listen() -> None:
        while (message := receive(sys.stdin.buffer)) is not None:
            if "hint" in message:
                hints[:] = [message["hint"]]
            else:
                hints.clear()
                problems.put(message)
        os._exit(0)

    solver = runpy.run_path(script)
    importlib.import_module(solver["LIBRARY"])
    threading.Thread(target=listen, daemon=True).start()
    send(answers, {"is_ready": True})
    while True:
        send(answers, solver["solve"](problems.get(), partial(send, answers), hints))


if __name__ == "__main__":
    serve(sys.argv[2])
