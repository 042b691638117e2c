"""An option section that asks for early exercise, and what is refused there."""

from qmcx.errors import InputError
from qmcx.fields import Settings
from qmcx.finance import keys as options
from qmcx.finance.contracts import CONTRACTS
from qmcx.finance.exercise.dates import with_knots
from qmcx.finance.exercise.keys import AMERICAN
from qmcx.finance.exercise.problem import EarlyExercise

# Without `steps`, an American option has this many dates a year, between the two bounds.
DATES_A_YEAR, FEWEST_DATES, MOST_DATES = 50, 100, 250


def _dated(settings: Settings, dimension: int | None) -> Settings:
    """Return the settings, with the dates that the style of exercise needs."""
    if settings["exercise"] != AMERICAN:
        if not (dimension or settings.keys() & {"steps", "fixings"}):
            raise InputError(
                "a Bermudan option is exercised at its dates; give them by `steps` or `fixings`",
                "exercise",
            )
        return settings
    if "fixings" in settings:
        raise InputError(
            "an American option can be exercised at any time; give `maturity` instead, or use "
            "`exercise: bermudan`",
            "fixings",
        )
    dates = min(max(DATES_A_YEAR * settings["maturity"], FEWEST_DATES), MOST_DATES)
    return settings if dimension else {"steps": 2 * round(dates / 2), **settings}


def read_early_exercise(
    settings: Settings, dimension: int | None, normal: str, construction: str | None
) -> EarlyExercise:
    """Read an `option` section whose `exercise` is bermudan or american."""
    style, kind = settings["exercise"], CONTRACTS[options.kind_of(settings)]
    if not kind.exercisable:
        able = ", ".join(name for name, contract in CONTRACTS.items() if contract.exercisable)
        raise InputError(
            f"{kind.name} pays on the whole path, so nothing says what exercise before maturity "
            f"would pay; remove `exercise`, or use one of the types {able}",
            "exercise",
        )
    european = options.read_option(_dated(settings, dimension), dimension, normal, construction)
    contract = european.pricing.contract
    if contract.dates[-1] < contract.schedule.maturity:
        raise InputError(
            "exercise pays at once, so the last date is the maturity; add it to `fixings`, or "
            "remove `maturity`",
            "fixings",
        )
    if style == AMERICAN and len(contract.dates) % 2:
        raise InputError(
            f"an American price is extrapolated from these {len(contract.dates)} dates and half as "
            "many; give an even number, or leave it out",
            "steps",
        )
    if style == AMERICAN and contract.memory:
        raise InputError(
            f"what {kind.name} pays depends on its own dates, so it can be exercised only at "
            "those; use `exercise: bermudan`",
            "exercise",
        )
    if style == AMERICAN:
        dates = with_knots(european.pricing.model.market, contract.dates)
        if dates != contract.dates:
            knotted = {**settings, "fixings": dates, "steps": len(dates)}
            european = options.read_option(knotted, None, normal, construction)
    problem = EarlyExercise(european, style, bool(settings.get("upper_bound")))
    if "label" in settings:
        return problem
    return problem.with_traits(name=f"{style}_{european.name.removeprefix('european_')}")
