"""Random specs that mix problems, statistics and methods answer rightly, or are refused cleanly.

`python -m experiments.combinations COUNT` runs any number of them.
"""

import pytest

from experiments.combinations.drawing import draw
from experiments.combinations.judging import judge
from experiments.combinations.keys import declared, used
from tests.support import assert_near, entries, row

SPECS, BATCH = 300, 10
MARKET = {"spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.25, "maturity": 1}


@pytest.mark.parametrize("first", range(0, SPECS, BATCH))
def test_random_specs(first):
    judgements = [judge(seed) for seed in range(first, first + BATCH)]
    assert [(each.spec, each.faults) for each in judgements if each.faults] == []
    assert any(each.counts["answered"] for each in judgements)


def test_every_declared_key_and_choice_is_drawn():
    """A new key fails this until `experiments/combinations/values.py` has values for it."""
    missing = declared()
    for seed in range(5000):
        missing -= used(draw(seed))
        if not missing:
            break
    assert missing == set()


ASIAN = {"type": "asian", "steps": 12}
BARRIER = {"type": "barrier", "knock": "down_out", "barrier": 90, "steps": 4}
DOUBLE = {"type": "double_barrier", "knock": "out", "lower": 80, "upper": 140, "steps": 4}
DIGITAL = {"type": "digital", "assets": 2}
AUTO, TOLERANCE, SHIFT = {"method": "auto"}, {"tolerance": {"abs": 0.02}}, {"importance": "shift"}


@pytest.mark.parametrize(
    ("terms", "method"),
    [
        (ASIAN, AUTO | TOLERANCE),
        (ASIAN | {"steps": 2}, AUTO),
        (ASIAN | {"steps": 4}, AUTO),
        ({"type": "basket", "assets": 2}, AUTO),
        ({"type": "basket", "strike": 5, "assets": [{"weight": 1}, {"weight": -1}]}, AUTO),
        *((terms, how) for terms in (BARRIER, DOUBLE, DIGITAL) for how in (AUTO, TOLERANCE, SHIFT)),
    ],
    ids=str,
)
def test_a_delta_under_a_trained_method_is_that_of_the_plain_prices(terms, method):
    option = MARKET | terms
    _, *deltas = entries(option=option | {"greeks": "delta"}, N=2048, **method)
    up, down = (row(option=option | {"spot": spot}, N=2**16) for spot in (101, 99))
    assert all(delta.reliable for delta in deltas)
    total = {column: sum(delta.row[column] for delta in deltas) for column in ("estimate", "se")}
    slope, noise = (up["estimate"] - down["estimate"]) / 2, 2 * (up["se"] + down["se"])
    assert_near(total, slope, noise + 1e-3 * abs(slope), max_se=0.01)
