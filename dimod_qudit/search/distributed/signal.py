"""Telling searches in other processes to stop, which no ``Executor`` has a way to do."""

import os
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Collection
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

# The latest signals that have reached this process through Dask.
_HEARD: deque[str] = deque(maxlen=1000)


class StopSignal:
    """A flag that its pickled copies see: a file on this machine, and a message on Dask."""

    def __init__(self) -> None:
        self._path = f"dimod-qudit-stop-{uuid.uuid4().hex}"
        with suppress(OSError):  # no folder is writable
            self._path = os.path.join(tempfile.gettempdir(), self._path)

    def is_set(self) -> bool:
        """Whether the search that holds this copy must stop."""
        return self._path in _HEARD or os.path.exists(self._path)

    def set(self, futures: Collection[Future[Any]], client: Any = None) -> None:
        """Raise the flag until these searches have ended. ``client`` is Dask's, if it runs them."""

        def tidy(_: object) -> None:
            if all(future.done() for future in futures):
                with suppress(OSError):
                    os.unlink(self._path)

        def broadcast() -> None:
            with suppress(Exception):  # A cluster that has gone needs no telling.
                client.run(_hear, self._path, on_error="ignore")

        if client is not None:
            threading.Thread(target=broadcast, daemon=True).start()  # A worker may never answer.
            return
        with suppress(OSError):
            Path(self._path).touch(exist_ok=False)
        for future in futures:
            future.add_done_callback(tidy)


def _hear(name: str) -> None:
    _HEARD.append(name)
