"""A verdict rests on an sd that can be trusted, and a biased method never wins."""

import json
from pathlib import Path

import pytest

import qmcx
from experiments.verdicts import EQUAL, RATES, UNEQUAL, clear_winners, rates_that_hold
from qmcx.views.winners import outcomes
from tests.support import CALL

SEEDS = 60
SKEWED = """
import numpy as np

def make(n, d, rng):
    return (np.arange(n)[:, None] + 0.01 * rng.random((n, 1))) / n
"""


@pytest.mark.parametrize(
    "name",
    [
        "exp, two scrambles, N=256",
        "exp, sobol and bfs",
        "exp, two generators",
        "exp, medians of two linear scrambles",
    ],
)
def test_equal_variances_seldom_get_a_clear_winner(name):
    """A rule that errs in 5% of runs passes 9 of 60 once in 1,300 times."""
    assert len(clear_winners(EQUAL[name], SEEDS)) <= 9


@pytest.mark.parametrize("name", ["exp, sobol and halton", "exp, bfs and halton"])
def test_a_real_difference_is_found(name):
    best, spec = UNEQUAL[name]
    assert clear_winners(spec, 32) == [best] * 32


@pytest.mark.parametrize(("name", "truth"), [("exp, sobol:owen", -1.5), ("exp, mc", -0.5)])
def test_a_rates_margin_holds_the_truth(name, truth):
    held = rates_that_hold({"N": [64, 256, 1024]} | RATES[name], SEEDS, truth)
    assert len(held) == SEEDS and sum(held) >= SEEDS - 9


def test_a_linear_scramble_gets_no_rate_from_an_sd_that_flatters_it():
    spec = {"integrand": "exp", "sampler": ["sobol", "sobol:owen"], "N": "2^8..2^14", "seed": 3}
    linear, nested = qmcx.run(spec).rates
    assert linear["rate"] is None and abs(nested["rate"] + 1.5) < nested["margin"] < 0.2


def test_a_biased_sampler_is_called_so_and_fails_strict(cli):
    Path("mine.py").write_text(SKEWED)
    Path("s.yaml").write_text("integrand: exp\nsampler: [bfs, {python: 'mine.py:make'}]\nN: 1000")
    reply = cli("run", "s.yaml", "--strict")
    assert reply.status == 1 and "mine.py:make is biased" in " ".join(reply.out.split())
    assert cli("run", "s.yaml").status == 0
    records = json.loads(cli("table", "results/s", "--format", "json").out)
    assert not records[1]["best"]


def test_indices_of_different_inputs_do_not_disagree():
    option = CALL | {"type": "asian", "steps": 2}
    spec = {"option": option, "statistics": "sensitivity", "construction": ["sequential", "pca"]}
    assert not any(
        "disagree" in each.sentence for each in outcomes(qmcx.run(spec | {"N": 512})._run)
    )
