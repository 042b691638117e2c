"""Reads tenors such as 10D, 2W, 3M and 1Y as years. There is no calendar and no holiday."""

import re
from datetime import timedelta
from fractions import Fraction

from qmcx.text import plain_signs

DAYS_A_YEAR = 365
_YEARS = {
    "d": Fraction(1, DAYS_A_YEAR),
    "w": Fraction(7, DAYS_A_YEAR),
    "m": Fraction(1, 12),
    "y": Fraction(1),
}
_PERIOD = (
    r"([0-9]{1,9}(?:[.,][0-9]{1,2}|\.[0-9]{3,17})?|\.[0-9]{1,17}) ?"
    r"(days?|weeks?|wks?|months?|mos?|years?|yrs?|[dwmy])"
)
_TENOR = re.compile(rf"[-+]?(?:{_PERIOD} ?){{1,4}}", re.IGNORECASE)

# In a formula 5M might be five million, so it is a tenor only where it meets the time t or T.
_IN_FORMULA = r"(?<![\w.])(?:[0-9]{1,9}(?:\.[0-9]{1,9})?[DWMY])+(?![\w.])"
_OPERATOR = r" ?(?:[<>=!]=|[-+<>%≤≥≠]) ?"
_AFTER_TIME = re.compile(rf"(\b[tT]{_OPERATOR})({_IN_FORMULA})")
_BEFORE_TIME = re.compile(rf"{_IN_FORMULA}(?={_OPERATOR}[tT]\b)")


def _exact_years(text: str) -> Fraction:
    periods = re.findall(_PERIOD, text.lower())
    total = sum(Fraction(count.replace(",", ".")) * _YEARS[unit[0]] for count, unit in periods)
    return Fraction(-total if text.startswith("-") else total)


def years(value: object) -> float | None:
    """Return the years in a tenor such as 3M, 1Y6M or "90 days", or in a `timedelta`.

    Return None if `value` is neither.
    """
    if isinstance(value, timedelta):
        return value / timedelta(days=DAYS_A_YEAR)
    if isinstance(value, str) and _TENOR.fullmatch(text := plain_signs(value)):
        return float(_exact_years(text))
    return None


def with_years(formula: str) -> str:
    """Return `formula` with each tenor that meets t or T written in years, as in `t >= (1/4)`."""
    formula = _AFTER_TIME.sub(lambda match: f"{match[1]}({_exact_years(match[2])})", formula)
    return _BEFORE_TIME.sub(lambda match: f"({_exact_years(match[0])})", formula)
