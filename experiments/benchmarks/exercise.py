"""Early exercise against QuantLib's Monte Carlo American engine, and the memory of training."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import QuantLib as ql
import yaml

import qmcx
from experiments.benchmarks.timing import QMCX, Line, agree, peak_memory, race
from qmcx.finance.exercise.notes import LOWER_BOUND

SPOT, STRIKE, RATE, VOLATILITY, DATES = 36, 40, 0.06, 0.2, 50
VALUE = 4.4778  # by finite differences
PUT = {"right": "put", "spot": SPOT, "strike": STRIKE, "rate": RATE, "volatility": VOLATILITY}
SPEC = {"option": PUT | {"maturity": 1, "steps": DATES, "exercise": "bermudan"}}


def _quantlib(paths: int, training_paths: int) -> float:
    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), VOLATILITY, days)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, STRIKE)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    sizes = {"timeSteps": DATES, "requiredSamples": paths, "nCalibrationSamples": training_paths}
    option.setPricingEngine(ql.MCAmericanEngine(process, "pseudorandom", seed=1, **sizes))
    return float(option.NPV())


def lines() -> Iterator[Line]:
    results = qmcx.run(SPEC, workers=1)
    (row,), (entry,) = results.rows, results._run.entries
    (trained_on,) = (note.figures["paths"] for note in entry.notes if note.code == LOWER_BOUND.code)
    ours, theirs = race(
        lambda: qmcx.run(SPEC, workers=1).rows[0]["estimate"],
        lambda: _quantlib(row["N"] * row["m"], trained_on),
        budget=8,
    )
    # QuantLib's quadratic policy loses about 0.01, and its standard error is 0.004.
    agree("the Bermudan put", abs(ours.answer - VALUE) < 1e-3 and abs(theirs.answer - VALUE) < 0.04)
    work = f"Bermudan put, {DATES} dates, 2^19 paths and {trained_on:,} for training"
    yield Line(work, "QuantLib", ours.seconds, theirs.seconds)


def memory() -> Iterator[list[str]]:
    """Unlike assets have the largest sums. N is small, so that training is nearly all the run."""
    assets = [{"volatility": 0.2 + 0.02 * index} for index in range(5)]
    market = {"assets": assets, "spot": 100, "rate": 0.05, "dividend": 0.1}
    contract = {"type": "basket", "combine": "max", "strike": 100, "maturity": 3, "steps": 250}
    spec = {"option": market | contract | {"exercise": "bermudan"}, "N": 256}
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "spec.yaml")).write_text(yaml.safe_dump(spec))
        words = [QMCX, "run", str(file), "--workers", "1", "--out", str(Path(folder, "out"))]
        seconds, megabytes = peak_memory(words)
    yield ["Max-call on 5 unlike assets, 250 dates", f"{megabytes:.0f} MB, {seconds:.0f} s"]
