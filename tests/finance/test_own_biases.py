"""Every row owns its bias: of time steps, bumps, extrapolation and pilots."""

import math

import pytest
from scipy import stats

from qmcx.results.model import Status
from tests.support import assert_near, codes, entries, figures

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.25, "maturity": 1}
VASICEK = {"name": "sde", "start": 0.03, "drift": "0.5 * (0.03 - S)", "diffusion": 0.01}
RATE = {"type": "custom", "payoff": "S[-1]", "maturity": 10, "model": VASICEK}
RATE_SD = 0.01 * math.sqrt(1 - math.exp(-10))
TRUTHS = {
    "sd": RATE_SD,
    "quantile:0.99": 0.03 + RATE_SD * stats.norm.ppf(0.99),
    "cvar:0.9": 0.03 + RATE_SD * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1,
}


def test_statistics_get_the_substeps_that_they_need_though_the_mean_needs_none():
    found = entries(option=RATE, statistics=list(TRUTHS), tolerance={"rel": 0.005})
    for entry, truth in zip(found, TRUTHS.values(), strict=True):
        assert entry.status is Status.DONE and 0 < entry.bias < 0.0025 * truth
        assert_near(entry.row, truth, entry.bias)


def test_each_statistic_states_the_bias_of_the_substeps_given():
    found = entries(option=RATE | {"substeps": 16}, statistics=list(TRUTHS), N=4096)
    for entry, truth in zip(found, TRUTHS.values(), strict=True):
        error = abs(entry.row["estimate"] - truth)
        assert error > 4 * entry.row["se"] and error / 1.2 < entry.bias < 2 * error


def test_a_statistics_bias_counts_in_a_tolerance():
    (found,) = entries(option=RATE | {"substeps": 16}, statistics="sd", tolerance={"rel": 0.01})
    assert "bias_remains" in codes(found)


def test_a_bias_that_was_not_measured_meets_no_tolerance():
    option = RATE | {"substeps": 4, "payoff": "S[-1]^2"}
    (found,) = entries(option=option, statistics="quantile:0.9999", tolerance={"rel": 0.2})
    assert found.status is Status.UNMET and "bias_unknown" in codes(found)


def test_a_low_quantile_under_heston():
    model = {"name": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.7}
    option = {"type": "custom", "payoff": "S[-1]", "spot": 100, "maturity": 5, "model": model}
    (found,) = entries(option=option, statistics="quantile:0.01", N=8192)
    assert_near(found.row, 17.249, found.bias)
    assert found.bias < 0.2


@pytest.mark.parametrize(
    "terms",
    [
        {"type": "custom", "payoff": "max(S[-1] - 100, 0) * (max(S) < 120)"},
        {"type": "barrier", "knock": "up_out", "barrier": 120, "strike": 100},
    ],
)
def test_a_bump_does_not_step_over_a_barrier_that_is_a_day_away(terms):
    option = MARKET | terms | {"spot": 119, "greeks": "gamma"}
    option["fixings"] = [0.003, *(k / 10 for k in range(1, 11))]
    _, gamma = entries(option=option, differentiation="bump", N=2**14)
    assert figures(gamma, "greek_bump")["width"] <= 1
    assert_near(gamma.row, -0.022226, gamma.bias, max_se=0.01)


def test_a_barrier_that_is_far_away_keeps_its_wide_bump():
    option = MARKET | {"type": "custom", "payoff": "max(S[-1] - 100, 0) * (max(S) < 160)"}
    _, gamma = entries(option=option | {"steps": 64, "greeks": "gamma"}, N=1024)
    assert figures(gamma, "greek_bump")["width"] >= 8


def test_too_few_exercise_dates_are_flagged_and_the_advice_works():
    put = MARKET | {"right": "put", "strike": 100, "dividend": 0.02, "maturity": 0.5}
    put |= {"volatility": 0.001, "exercise": "american"}
    (flagged,) = entries(option=put, N=256)
    maturity = figures(flagged, "exercise_too_few_dates")["maturity"]
    (advised,) = entries(option=put | {"maturity": maturity}, N=256)
    assert advised.reliable and not flagged.reliable
    assert_near(advised.row, 6.1312e-4, advised.bias, max_se=1e-5)


def test_exercise_today_is_not_claimed_within_a_pilots_error():
    call = {"spot": 100, "strike": 90.51, "rate": -0.02, "volatility": 0.3, "maturity": "7D"}
    call |= {"exercise": "american", "greeks": "gamma"}
    price, gamma = entries(option=call, seed=127, N=256)
    assert "exercise_lower_bound" in codes(price) and "exercise_today" not in codes(price)
    assert not gamma.reliable
    price, gamma = entries(option=call | {"strike": 70}, N=256)
    assert "exercise_today" in codes(price) and gamma.reliable


def test_vega_is_flagged_where_two_assets_always_tie():
    basket = MARKET | {"type": "basket", "strike": 100, "assets": 2, "combine": "max"}
    for method in ("pathwise", "bump"):
        _, *vegas = entries(
            option=basket | {"correlation": 1, "greeks": "vega"}, differentiation=method, N=256
        )
        assert all("greek_at_a_tie" in codes(vega) for vega in vegas)
    found = entries(option=basket | {"correlation": 0.9, "greeks": "vega"}, N=256)
    assert all(entry.reliable for entry in found)


def test_bias_pilots_take_no_more_paths_than_max_n_allows(monkeypatch):
    from qmcx.finance.levels import substeps

    sizes, run_pilot = [], substeps.run_pilot

    def recording(setup, stream, problem, points):
        sizes.append(points.n * len(points.replicates))
        return run_pilot(setup, stream, problem, points)

    monkeypatch.setattr(substeps, "run_pilot", recording)
    option = MARKET | {"type": "double_barrier", "knock": "out", "lower": 80, "upper": 130}
    option |= {"strike": 100, "monitoring": "continuous", "model": {"name": "cev", "beta": 0.5}}
    entries(option=option | {"substeps": 4}, tolerance={"abs": 1e-3, "max_N": 2048})
    assert 0 < max(sizes) <= 2048 * 32
