"""Starting another Python that sees the same packages as this one."""

import json
import os
import re
import subprocess
import sys

_SET_PATH = "import json, sys; sys.path[:] = json.loads(sys.argv.pop(1)); "


def start_python(code: str, *arguments: str, **variables: str) -> "subprocess.Popen[bytes] | None":
    """A process with pipes and these environment variables, or None if none can be started."""
    # In an embedded or frozen Python, sys.executable is the host program, or empty.
    name = os.path.basename(sys.executable or "")
    if getattr(sys, "frozen", False) or not re.search("python|pypy", name, re.I):
        return None
    path = json.dumps([os.fspath(entry) for entry in sys.path])
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _SET_PATH + code, path, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", **variables},
        )
    except (OSError, RuntimeError):
        return None
