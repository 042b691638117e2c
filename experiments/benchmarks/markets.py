"""Time steps of the models, long paths, and sweeps over strikes."""

import math
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql
import yaml
from scipy import special
from scipy.stats import qmc

import qmcx
from experiments.benchmarks.timing import QMCX, Line, agree, peak_memory, race
from experiments.prices.reference import ATM, BROADIE_KAYA, CASES, FIXED

STEPS, N, M = 32, 2**15, 16
SCRIPT_BLOCK = 4096  # paths at a time, at which NumPy's arrays stay in cache
QUANTLIB_SHARE = 16  # it prices one path in so many, and its time is scaled up


def _ours(option: dict[str, Any], n: int = N, m: int = M, **spec: Any) -> list[Any]:
    return qmcx.run({"option": option, "N": n, "m": m, **spec}, workers=1).replicates


def _agree(what: str, a: Any, b: Any) -> None:
    se = math.sqrt(np.var(a, ddof=1) / len(a) + np.var(b, ddof=1) / len(b))
    agree(what, abs(np.mean(a) - np.mean(b)) < 5 * se)


def _script(payoffs: Callable[[Any], Any], factors: int) -> list[float]:
    """Each replicate's mean, from SciPy's Sobol points as (steps, factors, paths), step by step."""
    means = []
    for seed in range(M):
        engine = qmc.Sobol(STEPS * factors, seed=seed)
        blocks = (engine.random(SCRIPT_BLOCK).T.copy() for _ in range(N // SCRIPT_BLOCK))
        means.append(np.mean([payoffs(u.reshape(STEPS, factors, -1)).mean() for u in blocks]))
    return means


def _heston_qe(u: Any) -> Any:
    """Andersen's scheme with the martingale correction, each branch on its own paths alone."""
    v0, kappa, theta, xi, rho = (
        BROADIE_KAYA["model"][k] for k in ("v0", "kappa", "theta", "xi", "rho")
    )
    rate, h = BROADIE_KAYA["rate"], 1 / STEPS
    decay = math.exp(-kappa * h)
    k2, k3 = h / 2 * (kappa * rho / xi - 0.5) + rho / xi, h / 2 * (1 - rho**2)
    tilt = k2 + k3 / 2
    x, v = np.zeros(u.shape[2]), np.full(u.shape[2], v0)
    for u_variance, u_price in u:
        mean = theta + (v - theta) * decay
        psi = xi**2 * (1 - decay) / kappa * (v * decay + theta * (1 - decay) / 2) / mean**2
        new, correction = np.empty_like(v), np.empty_like(v)
        narrow, wide = np.flatnonzero(psi <= 1.5), np.flatnonzero(psi > 1.5)
        inverse = 2 / psi[narrow]
        b2 = inverse - 1 + np.sqrt(inverse * (inverse - 1))
        a = mean[narrow] / (1 + b2)
        new[narrow] = a * (np.sqrt(b2) + special.ndtri(u_variance[narrow])) ** 2
        room = 1 - 2 * tilt * a
        correction[narrow] = np.log(room) / 2 - tilt * b2 * a / room
        alive = 2 / (psi[wide] + 1)
        beta = alive / mean[wide]
        new[wide] = np.maximum(np.log(alive / (1 - u_variance[wide])), 0) / beta
        correction[wide] = -np.log(1 - alive + beta * alive / (beta - tilt))
        x += rate * h + correction - k3 / 2 * v + k2 * new
        x += np.sqrt(k3 * (v + new)) * special.ndtri(u_price)
        v = new
    return math.exp(-rate) * np.maximum(100 * np.exp(x) - 100, 0)


def _quantlib_heston() -> tuple[float, float]:
    today, count, model = ql.Date(1, 1, 2026), ql.Actual360(), BROADIE_KAYA["model"]
    ql.Settings.instance().evaluationDate = today
    process = ql.HestonProcess(
        ql.YieldTermStructureHandle(ql.FlatForward(today, BROADIE_KAYA["rate"], count)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, count)),
        ql.QuoteHandle(ql.SimpleQuote(100)),
        *(model[key] for key in ("v0", "kappa", "theta", "xi", "rho")),
        ql.HestonProcess.QuadraticExponentialMartingale,
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 360))
    samples = N * M // QUANTLIB_SHARE
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(process, "pr", timeSteps=STEPS, requiredSamples=samples, seed=1)
    )
    return option.NPV(), option.errorEstimate()


def _heston() -> Iterator[Line]:
    """qmcx's time includes the pilots for its bias, so it gets more paths to share them."""
    more = 8
    option = BROADIE_KAYA | {"substeps": STEPS}
    mine, script, peer = race(
        partial(_ours, option, more * N),
        partial(_script, _heston_qe, 2),
        _quantlib_heston,
        budget=4,
    )
    _agree("Heston's call", mine.answer[0], script.answer)
    agree("Heston's call", abs(mine.answer[0].mean() - peer.answer[0]) < 5 * peer.answer[1])
    work = f"Heston QE, 2^{int(math.log2(N * M * STEPS))} steps"
    yield Line(work, "SciPy script", mine.seconds / more, script.seconds)
    yield Line(work, "QuantLib", mine.seconds / more, peer.seconds * QUANTLIB_SHARE)


def _sinh_by_euler(u: Any) -> Any:
    x, h = np.full(u.shape[2], 0.5), 1 / STEPS
    for (z,) in special.ndtri(u):
        x += x * (h / 2) + np.sqrt((1 + x * x) * h) * z
    return np.maximum(x, 0)


def _skew_by_euler(u: Any) -> Any:
    x, h, rate = np.zeros(u.shape[2]), 1 / STEPS, 0.03
    for k, (z,) in enumerate(special.ndtri(u)):
        sigma = 0.2 - 0.1 * math.exp(-k * h) * np.tanh(2 * x)
        x += rate * h + sigma * (math.sqrt(h) * z - h / 2 * sigma)
    return math.exp(-rate) * np.maximum(100 * np.exp(x) - 110, 0)


def _expressions() -> Iterator[Line]:
    more = 8
    for name, work, script in (
        ("sinh", "An SDE as expressions, by Euler", _sinh_by_euler),
        ("skew call", "Local volatility as an expression", _skew_by_euler),
    ):
        option = CASES[name].option | {"substeps": STEPS}
        mine, theirs = race(partial(_ours, option, more * N), partial(_script, script, 1), budget=2)
        _agree(work, mine.answer[0], theirs.answer)
        yield Line(work, "the scheme in NumPy", mine.seconds / more, theirs.seconds)


def _paths() -> Iterator[Line]:
    asian = FIXED | {"type": "asian", "steps": 64}
    strip, one = race(
        partial(_ours, asian | {"strike": list(range(80, 121))}, 2**17),
        partial(_ours, asian, 2**17),
        budget=3,
    )
    agree("the strike of 100", np.array_equal(strip.answer[20], one.answer[0]))
    yield Line("A 64-step Asian at 41 strikes", "one strike", strip.seconds, one.seconds)
    for steps in (1024, 4096):
        run = partial(_ours, asian | {"steps": steps}, 2**22 // steps)
        pca, bridge = race(
            partial(run, construction="pca"), partial(run, construction="bridge"), budget=2
        )
        _agree("the long Asian", pca.answer[0], bridge.answer[0])
        yield Line(f"An Asian by `pca`, {steps:,} steps", "`bridge`", pca.seconds, bridge.seconds)


def lines() -> Iterator[Line]:
    yield from _heston()
    yield from _expressions()
    yield from _paths()


def memory() -> Iterator[list[str]]:
    """Of the command and its workers together, at 1,000 steps and N = 10^6."""
    watched = {"type": "lookback", "monitoring": "continuous", "volatility": 0.2}
    options = {"Heston call": BROADIE_KAYA, "Continuous lookback": ATM | watched}
    for name, option in options.items():
        spec = {"option": option | {"steps": 1000, "substeps": 1}, "N": 10**6, "m": 1}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long.yaml")
            path.write_text(yaml.safe_dump(spec))
            _, peak = peak_memory([QMCX, "run", str(path), "--out", str(Path(folder, "out"))])
        yield [name, f"{peak:.0f} MB"]
