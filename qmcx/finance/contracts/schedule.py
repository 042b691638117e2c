"""A contract's dates, and the time at which it pays."""

from typing import NamedTuple

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import YEARS, Field, Settings
from qmcx.finance.market.assets import same_time
from qmcx.finance.market.curves import Times, check_increasing

DATES = {
    "maturity": Field(
        "number", "in years, or a tenor such as 6M", above=0, aliases=("T",), unit=YEARS
    ),
    "steps": Field("integer", "equally spaced dates", least=0, most=limits.DIMENSION),
    "fixings": Field(
        "numbers", "increasing times, instead of steps", least=0, sweeps=False, unit=YEARS
    ),
}
SHORTEST_STEP = 1e-300  # near the least double that keeps all its digits


class Schedule(NamedTuple):
    fixings: Times
    maturity: float

    def aged(self, years: float) -> "Schedule":
        return Schedule(tuple(time - years for time in self.fixings), self.maturity - years)


def read_schedule(settings: Settings, default_steps: int) -> Schedule:
    """Return the dates after today. There are none if an average's fixings have all been made."""
    if settings.get("steps") == 0 or settings.get("fixings") == []:
        if "past" not in settings or settings.get("steps") or settings.get("fixings"):
            raise InputError(
                "only an Asian whose fixings are all under `past` can have no dates; give one",
                "steps" if "steps" in settings else "fixings",
            )
        return Schedule((), settings["maturity"])
    if "fixings" not in settings:
        maturity, steps = settings["maturity"], settings.get("steps", default_steps)
        if maturity / steps < SHORTEST_STEP:
            raise InputError("the time steps are too short for a double; lengthen it", "maturity")
        return Schedule(tuple(maturity * (k / steps) for k in range(1, steps + 1)), maturity)
    fixings = tuple(settings["fixings"])
    if settings.get("steps", len(fixings)) != len(fixings):
        raise InputError(f"there are {len(fixings)} fixings; remove `steps`", "steps")
    check_increasing(fixings, "fixings")
    maturity = settings.get("maturity", fixings[-1])
    if same_time(maturity, fixings[-1]):
        maturity = fixings[-1]
    if fixings[-1] > maturity:
        raise InputError("the last fixing is after maturity; give times in years", "fixings")
    return Schedule(fixings, maturity)
