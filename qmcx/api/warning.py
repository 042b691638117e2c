"""Issues warnings that point at the user's own line of code."""

import inspect
import warnings
from collections.abc import Iterable

from qmcx.errors import QmcxWarning


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("qmcx."):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, QmcxWarning, stacklevel=level)
