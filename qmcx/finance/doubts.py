"""Checks that an option's terms mean what their writer meant: refusals, and warnings."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qmcx.errors import InputError
from qmcx.expressions import names_in
from qmcx.fields import Percentage, Settings
from qmcx.finance.market.readings import PathDetail
from qmcx.finance.models.base import Model
from qmcx.finance.pricing import Pricing

# From these sizes on, a value was probably meant as a percentage.
DOUBTFUL = {"volatility": 3, "rate": 1, "dividend": 1}
WIDE_DEVIATION = 3  # if the log-price has this sd, the mean rests on one path in several hundred
LARGEST_RATE = 0.25  # an underlying below this may be a rate, whose levels are percentages
SELDOM = 0.05  # a smaller chance that another asset decides a best-of or worst-of is warned of
_MEANINGS = {
    "t": "the time",
    "T": "the maturity",
    "r": "the interest rate",
    "S": "the price",
    "K": "the strike",
}


def _percentages(value: Any) -> Iterator[Percentage]:
    """Yield each price at any depth of `value` that was written as a percentage."""
    if isinstance(value, Percentage):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _percentages(item)


def check_levels(settings: Settings, model: Model) -> None:
    """Refuse a price written as a percentage of the spot, and a strike below every price."""
    market = model.market
    if settings.get("strike", 0) < 0 and model.risk_neutral and market.long_only:
        raise InputError(
            "this price never falls below 0; a negative strike is for a spread, or a rate under "
            "`model: sde`",
            "strike",
        )
    if market.spot == 1 or any(isinstance(asset.spot, Percentage) for asset in market.assets):
        return
    for key, value in settings.items():
        for share in filter(None, _percentages(value)):
            if max(abs(share), abs(market.spot)) >= LARGEST_RATE:
                raise InputError(
                    f"{100 * share:g}% would be the price {share:g}, but the spot is "
                    f"{market.spot:g}; for that share of it, write {share * market.spot:.10g}",
                    key,
                )


def _large_values(pricing: Pricing) -> list[str]:
    """Return warnings about values that are legal but look like percentages."""
    market = pricing.model.market
    largest = {
        "volatility": max(asset.volatility.largest for asset in market.assets),
        "rate": market.rate.largest,
        "dividend": max(asset.dividend.largest for asset in market.assets),
    }
    doubts = [
        f"a {key} of {value:g} is {100 * value:,.0f}%; for {value:g}% write {value / 100:g}"
        for key, value in largest.items()
        if abs(value) >= DOUBTFUL[key]
    ]
    deviation = math.sqrt(market.variance(pricing.contract.dates[-1:]).max())
    if not doubts and deviation > WIDE_DEVIATION:
        doubts.append(
            "volatility × sqrt(maturity) is over 3, so rare paths carry the price and error bars "
            "may be too narrow; times are in years"
        )
    return doubts


def _one_asset_decides(pricing: Pricing) -> Iterator[str]:
    """Warn if today's best or worst asset nearly always stays so, as the prices are unlike."""
    market = pricing.model.market
    if not market.picks_one_asset or (market.weights != 1).any():
        return
    leader = int(market.spots.argmax() if market.combine == "max" else market.spots.argmin())
    sds = pricing.model.deviations(pricing.source.grid)
    variances = sds**2 + sds[leader] ** 2 - 2 * market.correlations[leader] * sds * sds[leader]
    distances = np.abs(np.log(market.spots / market.spots[leader]))
    others = np.arange(market.count) != leader
    if not distances[others].all():
        return
    scores = distances[others] / np.sqrt(np.maximum(variances[others], 1e-300))
    if sum(math.erfc(score / math.sqrt(2)) / 2 for score in scores) < SELDOM:
        yield (
            f"`combine: {market.combine}` compares prices, so the asset at {market.spot:g} nearly "
            "always decides; to compare performances, give each asset the `weight` 100 / its spot"
        )


def _unused_params(settings: Settings, pricing: Pricing) -> Iterator[str]:
    """Warn of each of the payoff's or the model's `params` that no formula uses."""
    own = settings.get("model") or {}
    if not (settings.get("params") or own.get("params")) or "python" in settings:
        return
    from qmcx.expressions.unused import unused_warnings

    texts = [settings[way] for way in ("payoff", "cashflows") if way in settings]
    for key, field in pricing.model.fields.items():
        if field.kind.startswith("expression") and key in own:
            texts += own[key].values() if isinstance(own[key], Mapping) else [own[key]]
    used = set().union(*map(names_in, texts))
    for section in (settings, own):
        yield from unused_warnings(section.get("params") or {}, "params", used, _MEANINGS)


def warnings(settings: Settings, pricing: Pricing, name: str, dates_given: bool) -> Iterator[str]:
    """Yield the warnings about the option called `name`, which `settings` describe."""
    yield from _large_values(pricing)
    if PathDetail.DATES in pricing.details and not dates_given:
        yield f"{name} has one fixing, at maturity; set `steps` for more"
    yield from pricing.contract.doubts(pricing.model.market)
    yield from _one_asset_decides(pricing)
    yield from _unused_params(settings, pricing)
