"""Memory and time as a run grows. Memory is read from /proc, so this part needs Linux."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import qmcx
from experiments.benchmarks.timing import QMCX, peak_memory, race
from qmcx.samplers import SAMPLERS

PURE_PYTHON = "def f(x):\n    return sum(k * float(x[0]) for k in range(100))\n"


def memory() -> Iterator[list[str]]:
    """Each family's first variant, and the others that run different code."""
    names = [name for name, family in SAMPLERS.items() if not family.own]
    for name in (*names, "mc:mt19937", "bfs:exact", "halton:permute", "sobol:owen"):
        row = [f"`{name}`"]
        for n in ("1e6",) if name == "lattice" else ("1e6", "1e7", "1e8"):
            flags = "-d", "10", "-N", n, "-m", "2", "--sampler", name
            seconds, megabytes = peak_memory([QMCX, "integrate", "paraboloid", *flags])
            row.append(f"{megabytes:.0f} MB, {seconds:.1f} s")
        yield row + ["past its limit"] * (4 - len(row))


def quantile_memory() -> Iterator[list[str]]:
    """At the default of 32 replicates, with all workers."""
    for n in ("2^17", "2^20", "1e7"):
        flags = "--statistics", "quantile:0.99,cvar:0.99", "-N", n
        seconds, megabytes = peak_memory([QMCX, "integrate", "x1 + x2", *flags])
        yield [n, f"{megabytes:.0f} MB, {seconds:.1f} s"]


def _seconds(spec: dict[str, Any], workers: int = 1) -> float:
    return race(partial(qmcx.run, spec, workers=workers), rounds=3, budget=10)[0].seconds


def growth() -> Iterator[list[str]]:
    def asian(steps: int, n: int, m: int) -> dict[str, Any]:
        terms = {"spot": 50, "strike": 50, "volatility": 0.3, "maturity": 1, "steps": steps}
        return {"option": {"type": "asian", **terms}, "N": n, "m": m}

    base = _seconds(asian(64, 2**15, 16))
    larger: dict[str, Any] = {
        "N": asian(64, 2**19, 16),
        "m": asian(64, 2**15, 256),
        "steps": asian(1024, 2**15, 16),
    }
    for name, spec in larger.items():
        yield [f"Asian by bridge, 16 times the {name}", f"{_seconds(spec) / base:.1f}× the time"]

    cube: dict[str, Any] = {"integrand": "paraboloid", "dimension": 10}
    tiny, few = cube | {"N": 64, "m": 10_000}, cube | {"N": 64_000, "m": 10}
    yield ["N=64, m=10,000, d=10", f"{_seconds(tiny) * 1000:.0f} ms"]
    yield ["as many points in 10 replicates", f"{_seconds(few) * 1000:.0f} ms"]
    many = cube | {"N": 64, "seed": list(range(2000))}
    yield ["2,000 cells of N=64, m=32", f"{_seconds(many) / 2:.2f} ms a cell"]

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "slow.py").write_text(PURE_PYTHON)
        slow: dict[str, Any] = {"integrand": {"python": f"{folder}/slow.py:f", "vectorized": False}}
        huge = cube | {"N": 2**30, "m": 1}
        for name, spec in {
            "one replicate of 2^30 points": huge,
            "a pure-Python function": slow,
        }.items():
            yield [name, f"{_seconds(spec) / _seconds(spec, 2):.2f}× faster on two workers"]
