"""The examples of docs/architecture.md work in a copy of the package, by the steps it gives."""

import json
import os
import re
import shutil

import numpy as np
import pytest
from scipy.stats import norm

from tests.support import CALL, ROOT, assert_near, process

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
# Each example's class, with its module, its registry and the entry that it follows there.
HOMES = {
    "CallSpread": ("finance.contracts.spread", "finance/contracts/__init__.py", "Custom"),
    "Displaced": ("finance.models.displaced", "finance/models/__init__.py", '"merton": "Merton"'),
    "Halves": ("estimators.halves", "registry.py", "Adaptive"),
    "Richtmyer": ("samplers.richtmyer", "samplers/__init__.py", "Own"),
    "Hindsight": ("finance.contracts.hindsight", "finance/contracts/__init__.py", "Basket"),
}
# A contract whose exercise depends on the path: it pays the average so far, less the strike.
HINDSIGHT = """
from dataclasses import dataclass

import numpy as np

from qmcx.finance.contracts.base import STRIKE, Contract
from qmcx.finance.market.readings import Total


@dataclass(frozen=True)
class Hindsight(Contract):
    name, summary, fields = "hindsight", "a call on the average so far", {"strike": STRIKE}
    exercisable, jumps, memory = True, False, (0.0,)

    strike: float

    @classmethod
    def read(cls, settings, schedule, underlying):
        return cls(schedule, settings["strike"])

    @property
    def readings(self):
        return (Total(len(self.dates)),)

    def pay(self, read):
        return np.maximum(read[self.readings[0]] / len(self.dates) - self.strike, 0)

    def remember(self, memory, price, date):
        return memory + (price - memory) / (date + 1)

    def exercise_values(self, prices, memory):
        return np.maximum(memory[:, 0] - self.strike, 0)
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    home = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "qmcx", home / "qmcx")
    for code in [*re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL), HINDSIGHT]:
        name = re.search(r"^class (\w+)", code, re.MULTILINE)[1]
        module, listing, neighbour = HOMES[name]
        (home / "qmcx" / f"{module.replace('.', '/')}.py").write_text(code, "utf-8")
        registry = home / "qmcx" / listing
        by_name = ":" in neighbour  # models are imported when they are first used
        entry = f'"{name.lower()}": "{name}"' if by_name else name
        text, count = re.subn(rf"(?m)^ +{neighbour},$", rf"\g<0> {entry},", registry.read_text())
        assert count == 1
        registry.write_text(text if by_name else f"from qmcx.{module} import {name}\n{text}")

    def run(**spec):
        (home / "s.yaml").write_text(json.dumps(spec))
        environment = os.environ | {"PYTHONPATH": str(home)}
        reply = process("table", "s.yaml", "--format", "json", cwd=home, env=environment)
        assert reply.returncode == 0, reply.stderr
        return json.loads(reply.stdout)

    return run


def test_contract_estimator_and_sampler_work_together_and_under_another_model(extended):
    merton = {"name": "merton", "intensity": 1, "jump_mean": -0.1, "jump_sd": 0.1}
    option = CALL | {"type": "call_spread", "cap": 60, "model": ["gbm", merton]}
    results = extended(option=option, estimator="halves", sampler="richtmyer", N=2048)
    assert len(results) == 2 and results[0]["exact"] != results[1]["exact"]
    for result in results:
        assert_near(result, result["exact"])
        assert result["vrf"] > 10 and result["n_used"] == 2048


MARKET = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.25, "maturity": 1}
BERMUDAN = {"exercise": "bermudan", "steps": 2, "greeks": ["delta"]}


def call(spot, strike, years, rate=0.05, volatility=0.25):
    """Return Black and Scholes' price."""
    sd = volatility * np.sqrt(years)
    d1 = (np.log(spot / strike) + rate * years) / sd + sd / 2
    return spot * norm.cdf(d1) - strike * np.exp(-rate * years) * norm.cdf(d1 - sd)


def two_dates(value_at_the_first, spot=100, rate=0.05):
    """Return the price and delta of a Bermudan with dates at 0.5 and 1, by quadrature."""
    z, step = np.linspace(-8, 8, 200_001, retstep=True)
    growth = np.exp((rate - 0.25**2 / 2) * 0.5 + 0.25 * np.sqrt(0.5) * z)
    low, price, high = (
        np.exp(-rate * 0.5) * step * norm.pdf(z) @ value_at_the_first((spot + move) * growth)
        for move in (-0.05, 0, 0.05)
    )
    return price, (high - low) / 0.1


def assert_close_from_below(results, truths):
    """A fitted policy loses a little: allow 0.1% of the price, and 1% of the delta."""
    for result, truth, share in zip(results, truths, (0.001, 0.01), strict=True):
        assert_near(result, truth, share * truth)


def test_the_new_contract_has_early_exercise_and_greeks(extended):
    def value(s):
        return np.maximum(np.clip(s - 100, 0, 20), call(s, 100, 0.5) - call(s, 120, 0.5))

    option = MARKET | BERMUDAN | {"type": "call_spread", "cap": 120}
    assert_close_from_below(extended(option=option, N=4096), two_dates(value))


def test_exercise_may_depend_on_the_path(extended):
    def value(s):
        with np.errstate(invalid="ignore"):
            waiting = np.where(s < 200, call(s, 200 - s, 0.5), s + (s - 200) * np.exp(-0.025)) / 2
        return np.maximum(s - 100, waiting)

    option = MARKET | BERMUDAN | {"type": "hindsight"}
    assert_close_from_below(extended(option=option, N=4096), two_dates(value))


def test_the_new_model_has_greeks_and_serves_the_new_contract(extended):
    # With no interest, the shifted price is lognormal.
    option = MARKET | {"rate": 0, "model": {"name": "displaced", "shift": 50}}
    price, delta = extended(option=option | {"greeks": ["delta"]}, N=4096)
    assert_near(price, call(150, 150, 1, rate=0))
    assert_near(delta, norm.cdf(0.125), 1e-4)

    def value(s):
        return np.maximum(np.clip(s - 150, 0, 20), call(s, 150, 0.5, 0) - call(s, 170, 0.5, 0))

    option |= BERMUDAN | {"type": "call_spread", "cap": 120}
    assert_close_from_below(extended(option=option, N=4096), two_dates(value, 150, 0))
