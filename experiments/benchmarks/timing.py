"""Timing two sides of a comparison in the same run."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

QMCX = str(Path(sys.executable).with_name("qmcx"))


class Timed(NamedTuple):
    seconds: float
    answer: Any


class Line(NamedTuple):
    work: str
    peer: str
    ours: float  # seconds
    theirs: float
    floor: float | None = None  # the machine's limit for this work


def race(*sides: Callable[[], Any], rounds: int = 7, budget: float = 6.0) -> list[Timed]:
    """Each side's best time, taking turns so that a slow spell of the machine hits them alike.

    A side stops repeating once it has spent the budget, in seconds.
    """
    best = [Timed(float("inf"), None)] * len(sides)
    spent = [0.0] * len(sides)
    for _ in range(rounds):
        for k, side in enumerate(sides):
            if spent[k] < budget:
                started = time.perf_counter()
                answer = side()
                seconds = time.perf_counter() - started
                spent[k] += seconds
                best[k] = min(best[k], Timed(seconds, answer), key=lambda timed: timed.seconds)
    return best


def command(*words: str) -> Callable[[], str]:
    return lambda: subprocess.run(words, check=True, capture_output=True, text=True).stdout


def peak_memory(words: Sequence[str]) -> tuple[float, float]:
    """A command's seconds, and the most megabytes that it and its workers held together."""
    started, peaks = time.perf_counter(), dict[str, float]()
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
            for pid in [str(process.pid), *(c for file in tasks for c in file.read_text().split())]:
                status = Path(f"/proc/{pid}/status").read_text()
                peaks[pid] = float(status.partition("VmHWM:")[2].split()[0]) / 1024
        except (OSError, IndexError):
            pass  # it ended as we looked
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{' '.join(words)} ended with status {process.returncode}")
    return time.perf_counter() - started, sum(peaks.values())


def agree(what: str, holds: Any) -> None:
    if not holds:
        raise SystemExit(f"the two sides disagree on {what}, so their times cannot be compared")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = info.read_text().partition("model name")[2].splitlines()[0] if info.exists() else ""
    return f"{model.partition(':')[2].strip() or 'unknown CPU'}, {os.cpu_count()} cores"
