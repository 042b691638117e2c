"""What no point has hit is found from what the problem declares, and allowed for or flagged."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support import assert_near, codes, entries, figures, row

LINE = ["-inf", "inf"]
PLANE = {"x": LINE, "y": LINE}
JUMPS = {"name": "merton", "intensity": 0.002, "jump_mean": -0.9, "jump_sd": 0.1}
WEEK = {"spot": 100, "volatility": 0.2, "maturity": "7D", "right": "put", "strike": 95}


def covers(entry, truth):
    return entry.row["ci_low"] - entry.bias <= truth <= entry.row["ci_high"] + entry.bias


def assert_true_or_flagged(truth, seeds=32, **spec):
    """At most 6 of 32 miss, which intervals that cover 95% exceed once in 1,100 times."""
    found = entries(**spec, seed=list(range(seeds)))
    assert sum(entry.reliable and not covers(entry, truth) for entry in found) <= 6
    return found


@pytest.mark.parametrize(
    ("integrand", "truth"),
    [
        ({"expr": "x1 + 1000 * (x1 > 0.99999)"}, 0.51),
        ({"expr": "x1 + 1e8 * max(x1 - 0.99999, 0)"}, 0.505),
        ({"expr": "x1 - 2000 * (x1 > 0.998 and x2 < 0.002)"}, 0.492),
        ({"expr": "x1 + 1000 * exp(-1e10 * (x1 - 0.3)^2)"}, 0.5 + 0.01 * math.pi**0.5),
    ],
)
def test_a_rare_feature_on_a_slope_counts_in_a_tolerance(integrand, truth):
    found = assert_true_or_flagged(truth, integrand=integrand, tolerance={"abs": 0.003})
    assert all(entry.reliable for entry in found)


def test_an_event_that_a_run_cannot_meet_is_flagged_with_an_n_that_meets_it():
    integrand = {"expr": "x1 + 1e5 * (x2 > 4.7)", "inputs": "normal"}
    (flagged,) = entries(integrand=integrand, N=1024)
    said, chance = figures(flagged, "unseen_event"), stats.norm.sf(4.7)
    assert not flagged.reliable and chance / 3 < said["chance"] < 3 * chance
    (advised,) = entries(integrand=integrand, N=said["n"])
    assert advised.reliable
    assert_near(advised.row, 1e5 * chance, max_se=0.02)


@pytest.mark.parametrize(
    "integrand",
    [
        {"expr": "where(x1 > 0, sin(x1) / x1, 1)"},
        {"expr": "max(x1, -1) + min(x2, 2)"},
        {"expr": "min(exp(x1), 1e4)", "inputs": "normal"},
        {"expr": "x1 + (x2 > 6)", "inputs": "normal"},
        {"expr": "exp(-30 - x1)"},
        {"expr": "sum(x > 0.5) + (k > 1)", "dimension": 3, "params": {"k": 2}},
        {"expr": "k * (k < 40)", "inputs": {"k": {"dist": "poisson", "mu": 3}}},
    ],
)
def test_a_guard_or_a_negligible_event_is_not_flagged(integrand):
    (found,) = entries(integrand=integrand, N=1024)
    assert found.reliable


def test_a_rare_jump_of_a_model_is_met_under_a_tolerance():
    option = WEEK | {"model": JUMPS}
    found = assert_true_or_flagged(0.0357806, option=option, tolerance={"rel": 0.05}, method="auto")
    assert sum(entry.reliable for entry in found) >= 26


def test_a_rare_jump_is_flagged_without_an_exact_value():
    asian = WEEK | {"type": "asian", "steps": 2, "model": JUMPS | {"intensity": 1e-4}}
    (found,) = entries(option=asian, N=4096)
    assert figures(found, "unseen_event")["event"] == "a jump"
    (common,) = entries(option=asian | {"model": JUMPS | {"intensity": 1}}, N=4096)
    assert common.reliable


def test_a_row_that_contradicts_a_computed_exact_value_is_unreliable():
    """The step at u is so near the corner that no point passes it."""
    genz = {"name": "genz_discontinuous", "dimension": 1, "u": 1 - 1e-5}
    (found,) = entries(integrand=genz, sampler="lattice:tent", N=512, m=8)
    assert "contradicts_exact" in codes(found) and not found.reliable
    (stated,) = entries(integrand={"expr": "x1", "exact": 0.6}, N=512)
    assert stated.reliable and "far_from_exact" in codes(stated)


def test_a_tolerance_does_not_excuse_an_interval_of_no_width():
    for level in (0.2852, 0.1729, 0.6211):
        assert_true_or_flagged(level, integrand={"expr": f"x1 < {level}"}, tolerance={"rel": 0.01})


def test_a_heavy_tail_of_few_levels_is_flagged():
    integrand = {"expr": "3^x1", "inputs": {"dist": "poisson", "mu": 1}}
    found = assert_true_or_flagged(math.exp(2), integrand=integrand)
    assert sum(not entry.reliable for entry in found) > 16
    assert_near(row(integrand=integrand, method="auto"), math.exp(2))


@pytest.mark.parametrize("method", [{}, {"method": "auto"}])
def test_a_second_mode_on_the_plane_is_found(method):
    peaks = "exp(-((x+3)^2 + (y-3)^2) / 0.02) + exp(-((x-3)^2 + (y+3)^2) / 0.02)"
    found = row(integrand={"expr": f"({peaks}) / (0.02 * pi)", "bounds": PLANE}, **method)
    assert_near(found, 2, max_se=0.05)


def test_a_small_second_region_of_failure_is_sampled():
    """This is problem RP77 of TNO's reliability challenge."""
    inputs = [
        {"dist": "normal", "mean": mean, "sd": sd} for mean, sd in ((10, 0.5), (0, 1), (4, 1))
    ]
    integrand = {"expr": "where(x3 <= 5, x1 - x2 - x3, x3 - x2) < 0", "inputs": inputs}
    assert_true_or_flagged(2.690844e-7, integrand=integrand, method="auto")


def test_the_map_of_an_infinite_range_covers_the_control():
    control = {"expr": "1 / (1 + x1^2)", "mean": "pi"}
    integrand = {"expr": "exp(-x1^2)", "bounds": LINE, "control": control}
    found = assert_true_or_flagged(math.pi**0.5, integrand=integrand, estimator="control", N=1024)
    assert all(entry.reliable and entry.row["se"] < 1e-4 for entry in found)


def test_auto_keeps_the_flag_of_a_tail_that_only_rounding_ends():
    integrand = {"expr": "(x^(1/x) - 1) * cos(pi * x)", "bounds": [1, "inf"]}
    (found,) = entries(integrand=integrand, method="auto", N=1024)
    assert "no_decay" in codes(found)


def test_a_thin_shell_is_found_from_its_test():
    truth = integrate.quad(
        lambda q: stats.chi2.pdf(q, 4) * (stats.norm.sf(3.5 + q) - stats.norm.sf(3.52 + q)), 0, 20
    )[0]
    expr = "-3.52 < -x5 + x1^2 + x2^2 + x3^2 + x4^2 < -3.5"
    found = row(integrand={"expr": expr, "inputs": "normal"}, method="auto")
    assert_near(found, truth, max_se=0.05 * truth)


@pytest.mark.parametrize(
    ("integrand", "sizes", "truth"),
    [
        ({"expr": "sum(x) / sqrt(6) > 4.6", "dimension": 6}, {"N": 512, "m": 8}, 2.1125e-6),
        ({"expr": "12.5 - abs(x1 * x2) < 0"}, {"N": 128}, 8.0351e-7),
        ({"expr": "sum(x) < 8.951", "dimension": 20, "inputs": "expon"}, {"N": 128}, 9.906e-4),
    ],
)
def test_a_small_n_does_not_starve_the_training(integrand, sizes, truth):
    (found,) = entries(integrand={"inputs": "normal"} | integrand, method="auto", **sizes)
    assert found.reliable
    assert_near(found.row, truth, max_se=0.05 * truth)


def test_a_probabilitys_interval_is_within_0_and_1():
    expr = {"few": "x1 > 3.2", "none": "x1 > 9", "all": "x1 < 9"}
    few, none, every = entries(integrand={"expr": expr, "inputs": "normal"}, sampler="mc", N=64)
    assert 0 == few.row["ci_low"] < few.row["estimate"]
    bound = stats.binomtest(0, 64 * 32).proportion_ci().high
    assert (none.row["ci_low"], none.row["ci_high"]) == (0, pytest.approx(bound))
    assert (every.row["ci_low"], every.row["ci_high"]) == (pytest.approx(1 - bound), 1)


def test_underflow_is_named_and_its_remedy_works():
    inputs = {"a": "normal"}
    (zero,) = entries(integrand={"expr": "exp(-2000 - a^2)", "inputs": inputs})
    shift = figures(zero, "underflow")["shift"]
    assert "never_varied" not in codes(zero) and not zero.reliable
    shifted = row(integrand={"expr": f"exp(-2000 - a^2 + {shift})", "inputs": inputs})
    assert np.log(shifted["estimate"]) - shift == pytest.approx(-2000 - np.log(3) / 2, abs=1e-5)


def test_a_peak_too_narrow_to_climb_is_not_called_underflow():
    (zero,) = entries(integrand={"expr": "exp(-sum(((x - 0.3) / 0.02)^2))", "dimension": 40}, N=64)
    assert "underflow" not in codes(zero) and "never_varied" in codes(zero)


def test_a_hopeless_run_stops_early_and_its_advice_works():
    spec = {"integrand": {"expr": "exp(-sum(x^2))", "dimension": 10, "bounds": [-10, 10]}}
    (stopped,) = entries(**spec, tolerance={"abs": 0.01})
    assert "hopeless" in codes(stopped) and stopped.row["N"] <= 2**19
    assert "use --auto" in stopped.row["note"]
    assert_near(row(**spec, tolerance={"abs": 0.01}, method="auto"), math.pi**5)


def test_a_relative_tolerance_on_zero_stops_and_its_advice_works():
    integrand = {"expr": "sin(x)", "bounds": [0, "2 * pi"]}
    (stopped,) = entries(integrand=integrand, tolerance={"rel": 0.01})
    assert "may_be_zero" in codes(stopped) and stopped.row["N"] <= 2**20
    (met,) = entries(integrand=integrand, tolerance={"rel": 0.01, "abs": 1e-6})
    assert met.status.value == "done" and abs(met.row["estimate"]) < 1e-6
