"""Print the benchmark tables. With --write, put them in README.md here too."""

import argparse
import os
import platform
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from importlib.metadata import version

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one thread for the peers too; before NumPy loads

from experiments import pages
from experiments.benchmarks import scale
from experiments.benchmarks.timing import Line, hardware
from qmcx import kernels
from qmcx.views.numbers import short


def _ratios(module: str) -> str:
    def time(seconds: float | None) -> str:
        if seconds is None:
            return ""
        return f"{short(seconds * 1000)} ms" if seconds < 1 else f"{short(seconds)} s"

    lines: Iterable[Line] = import_module(f"experiments.benchmarks.{module}").lines()
    rows = (
        [
            line.work,
            time(line.ours),
            time(line.floor),
            line.peer,
            time(line.theirs),
            f"{short(line.theirs / line.ours)}×",
        ]
        for line in lines
    )
    return pages.table(["Work", "qmcx", "Limit", "Against", "Its time", "Ratio"], rows)


def _machine() -> str:
    peers = ", ".join(
        f"{p} {version(p)}"
        for p in ("numpy", "scipy", "qmcpy", "QuantLib", "openturns", "SALib", "vegas", "numba")
    )
    return f"{hardware()}; kernels: {kernels.NAME}. Python {platform.python_version()}, {peers}."


# Each name is a module here whose `lines()` yields the rows of one table, and the name of that
# table's mark in README.md. A module is imported, with its peers, only when it runs.
COMPARISONS = (
    "accuracy",
    "points",
    "pointsets",
    "pricing",
    "calls",
    "exercise",
    "integrands",
    "uncertainty",
    "markets",
    "multilevel",
    "greeks",
    "peaks",
)

PARTS: dict[str, Callable[[], str]] = {
    "machine": _machine,
    **{name: partial(_ratios, name) for name in COMPARISONS},
    "training": lambda: pages.table(
        ["Training", "Measured"], import_module("experiments.benchmarks.exercise").memory()
    ),
    "growth": lambda: pages.table(["Run", "Measured"], scale.growth()),
    "memory": lambda: pages.table(["Sampler", "N=10^6", "N=10^7", "N=10^8"], scale.memory()),
    "quantiles": lambda: pages.table(["N", "Measured"], scale.quantile_memory()),
    "steps": lambda: pages.table(
        ["Option", "Measured"], import_module("experiments.benchmarks.markets").memory()
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.parts or PARTS:
        text = PARTS[name]()
        print(text, end="\n\n", flush=True)
        if arguments.write:
            pages.fill(pages.beside(__file__), name, text)


if __name__ == "__main__":
    main()
