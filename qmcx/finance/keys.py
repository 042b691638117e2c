"""An option's keys, and the option that they describe."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Fields, Settings, with_defaults
from qmcx.finance import doubts
from qmcx.finance.constructions import CONSTRUCTIONS
from qmcx.finance.contracts import CONTRACTS
from qmcx.finance.contracts.base import Underlying
from qmcx.finance.contracts.schedule import DATES, read_schedule
from qmcx.finance.exercise.keys import EXERCISE_FIELDS
from qmcx.finance.greeks import keys as greek_keys
from qmcx.finance.market.assets import ASSET_KEYS, ONE_ASSET, listed_assets, read_market
from qmcx.finance.models import DEFAULT_MODEL, MODEL, model_class
from qmcx.finance.models.base import Model
from qmcx.finance.option import Option
from qmcx.finance.pricing import Pricing
from qmcx.finance.valuation import ExactValues
from qmcx.problems.base import SHARED_FIELDS, constant_formula

_TYPE = Field("choice", "the kind of contract", "european", choices=tuple(CONTRACTS))
_EXACT = Field("formulas", "the true price, or a value for each row by name", sweeps=False)
COMMON_FIELDS: Fields = {
    **ONE_ASSET,
    **DATES,
    "model": MODEL,
    "substeps": Field(
        "integer", "the scheme's steps between two dates", least=1, most=limits.DIMENSION
    ),
    **EXERCISE_FIELDS,
}
KINDS: dict[str, Fields] = {
    name: {"type": _TYPE, **contract.fields, **COMMON_FIELDS, **SHARED_FIELDS, "exact": _EXACT}
    for name, contract in CONTRACTS.items()
}


def kind_of(settings: Settings) -> str:
    return str(settings.get("type", _TYPE.default))


def model_of(settings: Settings) -> type[Model]:
    return model_class((settings.get("model") or {}).get("name", DEFAULT_MODEL))


def missing(settings: Settings) -> list[str]:
    """Return the keys that an option needs and that nothing else stands in for."""
    unreadable_model = "model" in settings and not settings["model"]
    uses = frozenset() if unreadable_model else model_of(settings).asset_keys
    assets = listed_assets(settings)
    needed: list[str] = [
        key
        for key in ("spot", "volatility")
        if key in uses and not all(key in asset for asset in assets)
    ]
    if "sigma" in (settings.get("model") or {}) and "volatility" in needed:
        needed.remove("volatility")
    if settings.get("fixings", []) in ([], [0]):
        needed.append("maturity")
    return [key for key in needed if key not in settings]


def keys_of_other_models(settings: Settings, swept: Iterable[Settings]) -> set[str]:
    """Return the option's keys that its model lacks, but another in the same sweep takes."""
    taken = {key for model in swept for key in model_of({"model": model}).asset_keys}
    return taken - model_of(settings).asset_keys


def _read_model(settings: Settings) -> Model:
    kind, assets = model_of(settings), listed_assets(settings)
    if len(assets) > 1 and not kind.several_assets:
        raise InputError(
            f"{kind.name} describes one asset, and does not say how several move together; use "
            "gbm, cev or local_vol, or write a system under `model: sde`",
            "assets",
        )
    for key in sorted(ASSET_KEYS - kind.asset_keys):
        if key in settings or any(key in asset for asset in assets):
            raise InputError(
                f"{kind.name} takes no `{key}` here, as its own keys under `model` say how the "
                f"price moves ({', '.join(kind.fields)}); remove it",
                key,
            )
    own = with_defaults(kind.fields, settings.get("model", {}))
    if "params" in kind.fields:  # a custom payoff's numbers serve the model too
        given = settings.get("params", {}).items()
        shared = {name: value for name, value in given if isinstance(value, int | float | list)}
        own["params"] = shared | (own["params"] or {})
    from_model = kind.market_keys(own)
    for key in from_model.keys() & settings.keys():
        raise InputError("`model` gives it too; keep one", key)
    return kind.read(own, read_market({**settings, **from_model}))


def _fewest_substeps(pricing: Pricing, given: int | None) -> int:
    """Return the substeps given, or else the first power of two that the scheme accepts."""
    longest = float(pricing.source.grid.lengths.max())
    substeps = given or 1
    while not pricing.accepts(substeps) and substeps <= limits.DIMENSION:
        substeps *= 2
    if given is not None and substeps != given:
        raise InputError(
            f"steps of {longest / given:.3g} years are too long for this scheme and these "
            f"parameters; raise it to {substeps}, or leave it out",
            "substeps",
        )
    if substeps * pricing.source.path_normals > limits.DIMENSION:
        raise InputError(
            f"steps × substeps × factors is past the limit of {limits.DIMENSION:,}; lower one",
            "substeps",
        )
    return substeps


def _without_today(settings: Settings, fields: Fields) -> Settings:
    """Return `settings` with a fixing at time 0 written as `include_spot`."""
    first, *later = settings.get("fixings") or [None]
    if first != 0:
        return settings
    if "include_spot" not in fields:
        raise InputError(
            "only an Asian's average can take in a fixing today; remove the 0 (a custom payoff "
            "has today's price as S0)",
            "fixings",
        )
    return {**settings, "fixings": later, "include_spot": True}


def _check_dimension(option: Option, dimension: int | None) -> None:
    if dimension is None:
        return
    if option.chooses_substeps:
        raise InputError(
            "this option chooses its own substeps, and so its dimension; remove `dimension`",
            "dimension",
        )
    if dimension != option.dimension:
        pricing = option.pricing
        plain = option.dimension == len(pricing.contract.dates) * pricing.model.market.count
        raise InputError(
            f"the option's dimension is {'steps × assets = ' if plain else ''}{option.dimension}, "
            f"but dimension is {dimension}; remove `dimension`",
            "dimension",
        )


def _stated(settings: Settings, pricing: Pricing) -> ExactValues:
    if (given := settings.get("exact")) is None:
        return ExactValues()
    formulas = given if isinstance(given, Mapping) else {"price": given}
    if {"price", "mean"} <= formulas.keys():
        raise InputError("`price` and `mean` are the same row; keep one", "exact")
    names = {"d": pricing.source.dimension}
    values = {row: constant_formula(text, names, "exact") for row, text in formulas.items()}
    price = values.pop("price", values.pop("mean", None))
    greeks = {
        row: values.pop(row) for row in formulas if row.partition(":")[0] in greek_keys.GREEKS
    }
    return ExactValues(price, greeks, values)


def read_option(
    settings: Settings, dimension: int | None, normal: str, construction: str | None
) -> Option:
    """Make the option that an `option` section describes. Each key has one value."""
    model, kind = _read_model(settings), CONTRACTS[kind_of(settings)]
    market, settings = model.market, _without_today(settings, kind.fields)
    doubts.check_levels(settings, model)
    schedule = read_schedule(settings, dimension if dimension and model.factors == 1 else 1)
    if len(schedule.fixings) * market.count > limits.DIMENSION:
        raise InputError(f"steps × assets is past the limit of {limits.DIMENSION:,}; lower one")
    market.check_growth(schedule.maturity)
    model.check(schedule.maturity)
    own = with_defaults(kind.fields, settings)
    contract = kind.read(own, schedule, Underlying(market, model.states, model.starts))
    construction = construction or ("pca" if market.count > 1 else "bridge")
    pricing = Pricing(contract, model, CONSTRUCTIONS[construction])
    if (substeps := _fewest_substeps(pricing, settings.get("substeps"))) > 1:
        pricing = replace(pricing, substeps=substeps)
    name = f"{kind.name}_{own['right']}" if "right" in kind.fields else kind.name
    name = settings.get("label") or name
    dates_given = bool(dimension or settings.keys() & {"steps", "fixings"})
    option = Option(
        pricing,
        name,
        normal,
        stated=_stated(settings, pricing),
        warnings=tuple(doubts.warnings(settings, pricing, name, dates_given)),
        chooses_substeps=pricing.biased and "substeps" not in settings,
    )
    _check_dimension(option, dimension)
    return option
