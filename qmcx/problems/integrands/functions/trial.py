"""The first call of a function from a user's file, made in a process of its own.

A function's outputs are known only once it has run, and the spec needs them. But a function may
crash or exit, which must fail its cell and not end qmcx.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable

from qmcx.problems.integrands.functions.returns import Layout

_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h


def in_subprocess(trial: Callable[[], Layout | None]) -> Layout | None:
    """The trial's result, or None if it ended its process."""
    try:
        child = subprocess.run(
            [sys.executable, "-Pc", f"from {__name__} import serve; serve()"],
            input=pickle.dumps(trial),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except (OSError, TypeError, AttributeError, pickle.PicklingError):
        return trial()  # an embedded Python may have no executable, and a law may not travel
    try:
        names, complex_names = json.loads(child.stdout.splitlines()[-1])
    except (IndexError, TypeError, ValueError):
        return None
    return Layout(tuple(names), tuple(complex_names))


def serve() -> None:
    if sys.platform == "linux":  # do not outlive a parent that is killed
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    reply = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the user's code prints must not enter the pipe
    trial = pickle.load(sys.stdin.buffer)
    print("\n" + json.dumps(trial()), file=reply, flush=True)
    os._exit(0)
