"""Whole jobs: a process from start to end, and long option runs."""

import csv
import json
import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
import qmcpy
import QuantLib as ql

import qmcx
from experiments.benchmarks import numba_scripts, scipy_scripts
from experiments.benchmarks.scipy_scripts import RATE, SIGMA, SPOT, STRIKE
from experiments.benchmarks.timing import QMCX, Line, agree, command, race
from qmcx import kernels

STEPS, N, M = 64, 2**17, 16
OPTION = {"spot": SPOT, "strike": STRIKE, "rate": RATE, "volatility": SIGMA, "maturity": 1}
ASIAN = {"option": {"type": "asian", "steps": STEPS, **OPTION}, "N": N, "m": M}


def ours(spec: dict[str, Any], workers: int) -> Any:
    return qmcx.run(spec, workers=workers).replicates[0]


def _agree(what: str, a: Any, b: Any) -> None:
    se = math.sqrt(np.var(a, ddof=1) / len(a) + np.var(b, ddof=1) / len(b))
    agree(what, abs(np.mean(a) - np.mean(b)) < 5 * se)


def _arithmetic(coordinates: int, exponentials: bool) -> float:
    """The quantiles and exponentials alone, on a block that stays in cache."""
    u = np.random.default_rng(1).random((16, 1024))
    z = np.empty_like(u)

    def least_seconds(*ways: Callable[[], object]) -> float:
        blocks = [partial(timeit, way, number=100) for way in ways]
        return min(timed.seconds for timed in race(*blocks)) / 100

    seconds = least_seconds(lambda: kernels.inverse_normal(z, u))
    if exponentials:  # NumPy's are the faster with AVX-512, and ours without
        seconds += least_seconds(lambda: np.exp(u, out=z), lambda: kernels.exponentials(z, u))
    return seconds * coordinates / u.size


def _qmcpy_asian() -> Any:
    estimates = []
    for seed in range(M):
        measure = qmcpy.BrownianMotion(
            qmcpy.DigitalNetB2(STEPS, seed=seed, order="GRAY"),
            drift=RATE - SIGMA**2 / 2,
            diffusion=SIGMA**2,
            decomp_type="BrownianBridge",
        )
        average = SPOT * np.exp(measure(N, warn=False)).mean(axis=1)
        estimates.append(math.exp(-RATE) * np.maximum(average - STRIKE, 0).mean())
    return estimates


def _quantlib_asian() -> float:
    """Its Sobol points are not randomised, so it gets all the paths in one run."""
    today, count = ql.Date(1, 1, 2026), ql.Actual360()
    ql.Settings.instance().evaluationDate = today
    years = 5 * STEPS / 360  # fixings fall on whole days; rate and variance are scaled to match
    dates = [today + 5 * k for k in range(1, STEPS + 1)]
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE / years, count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), SIGMA / math.sqrt(years), count)
        ),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(process, "ld", brownianBridge=True, requiredSamples=N * M)
    )
    return float(option.NPV())


def _processes() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        mine, theirs, start, helped = race(
            command(QMCX, "run", "european_call", "--out", folder),
            command(sys.executable, "-P", scipy_scripts.__file__),
            command(sys.executable, "-c", "import numpy"),
            command(QMCX, "--help"),
            rounds=9,
            budget=15,
        )
        rows = zip(qmcx.load(folder).rows, csv.DictReader(theirs.answer.splitlines()), strict=True)
        for a, b in rows:
            agree(
                "the call",
                abs(a["estimate"] - float(b["estimate"])) < 5 * math.hypot(a["se"], float(b["se"])),
            )
    yield Line(
        "`european_call`, whole process",
        "SciPy script",
        mine.seconds,
        theirs.seconds,
        start.seconds,
    )
    yield Line("`qmcx --help`", "`import numpy`", helped.seconds, start.seconds)


def _two_workers() -> Line:
    """The limit is two unconnected processes that each do half, which shows what the cores give."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "long.yaml").write_text(json.dumps(ASIAN))

        def run(m: int, workers: int) -> Callable[[], str]:
            flags = f"--set=m={m}", f"--workers={workers}", "--format=csv"
            return command(QMCX, "table", f"{folder}/long.yaml", *flags)

        def halves() -> None:
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(lambda half: half(), [run(256, 1)] * 2))

        one, two, apart = race(run(512, 1), run(512, 2), halves, rounds=6, budget=90)
    agree("one worker and two", one.answer == two.answer)
    work = "Asian, m=512, two workers"
    return Line(work, "one worker", two.seconds, one.seconds, apart.seconds)


def lines() -> Iterator[Line]:
    yield from _processes()
    call = {"option": {"steps": STEPS, **OPTION}, "construction": "sequential", "N": 2**20, "m": 4}
    script = partial(scipy_scripts.sobol_price, scipy_scripts.terminal_payoff, STEPS, 2**20, 4)
    mine, theirs = race(partial(ours, call, 1), script, budget=10)
    _agree("the 64-step call", mine.answer, theirs.answer)
    floor = _arithmetic(4 * 2**20 * STEPS, exponentials=False)
    yield Line("Call, 64 steps, N=2^20, m=4", "SciPy script", mine.seconds, theirs.seconds, floor)

    script = partial(scipy_scripts.asian_price, STEPS, N, M)
    numba_scripts.asian_price(STEPS, 1, 1, np.random.default_rng(1))  # compiles it
    one, two, scipy, loop, peer, quantlib = race(
        partial(ours, ASIAN, 1),
        partial(ours, ASIAN, 2),
        script,
        lambda: numba_scripts.asian_price(STEPS, N, M, np.random.default_rng(1)),
        _qmcpy_asian,
        _quantlib_asian,
        budget=10,
    )
    _agree("the Asian, with SciPy", one.answer, scipy.answer)
    _agree("the Asian, with Numba", one.answer, loop.answer)
    _agree("the Asian, with QMCPy", one.answer, peer.answer)
    agree(
        "the Asian, with QuantLib", abs(one.answer.mean() - quantlib.answer) < 5 * one.answer.std()
    )
    floor = _arithmetic(N * M * STEPS, exponentials=True)
    yield Line("Asian, one worker", "SciPy script", one.seconds, scipy.seconds, floor)
    yield Line("Asian, two workers", "SciPy script", two.seconds, scipy.seconds, floor / 2)
    yield Line("Asian, one worker", "Numba loop", one.seconds, loop.seconds, floor)
    yield Line("Asian, one worker", "QMCPy", one.seconds, peer.seconds, floor)
    yield Line("Asian, one worker", "QuantLib", one.seconds, quantlib.seconds, floor)

    yield _two_workers()
