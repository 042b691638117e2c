"""Format numbers with only the digits that mean something."""

import math
import re

DOUBLE_DIGITS = 15  # the decimal digits that a double always holds
UNSURE_DIGITS = 10  # for a value whose error is not known
_FIXED_EXPONENTS = range(-3, 5)  # from 0.001 to 99,999, fixed notation is the shorter
_LEAST_FIXED_PLACE = -5  # an estimate whose digits all lie below this place takes an exponent
_GROUPED_FACTORS = 1e3, 1e9  # between these, commas read better than an exponent
_TITLE_DIGITS = 5
# A decimal of nine or more digits, which a program must have written. An exact value is left whole.
_LONG_DECIMAL = re.compile(r"(?<!exact=)(?<![\w.])(?=[0.]*[1-9](?:\.?\d){8})\d+\.\d+(?:e[-+]?\d+)?")
_SECONDS_IN = {"days": 86400, "h": 3600, "min": 60}


def short(value: float | None, digits: int = 3) -> str:
    """Format `value` to `digits` significant digits, with an exponent only if that is shorter."""
    if value is None:
        return ""
    if value == 0:
        return "0"
    rounded = f"{value:.{digits - 1}e}"
    mantissa, _, exponent = rounded.partition("e")
    if int(exponent) in _FIXED_EXPONENTS:
        decimals = max(digits - 1 - int(exponent), 0)
        return f"{float(rounded):.{decimals}f}"
    return f"{mantissa}e{int(exponent)}"


def factor(ratio: float) -> str:
    """Format `ratio` to two significant digits, as in 3.2× or 520,000×."""
    rounded = float(f"{ratio:.1e}")
    if _GROUPED_FACTORS[0] <= rounded < _GROUPED_FACTORS[1]:
        return f"{rounded:,.0f}×"
    return f"{short(ratio, 2)}×" if math.isfinite(ratio) else "∞×"


def supported(value: float | None, error: float | None) -> str:
    """Format `value` down to the place of the second significant digit of its `error`."""
    if value is None:
        return ""
    if error is None:
        return f"{value:.{UNSURE_DIGITS}g}"
    if error == 0:
        return f"{value:.{DOUBLE_DIGITS}g}"
    # `last` and `first` are the powers of ten of the last digit shown and of the first.
    last = int(f"{error:.1e}".partition("e")[2]) - 1
    first = math.floor(math.log10(abs(value))) if value else last
    last = max(last, first - DOUBLE_DIGITS)
    if max(first, last) < _LEAST_FIXED_PLACE or last > 0 or first > DOUBLE_DIGITS:
        return short(round(value, -last), max(first - last, 0) + 1)
    return f"{value:z.{-last}f}"


def abbreviated(title: str) -> str:
    """Round the long decimals in `title`, except those like 0.9999999999 that would look round."""

    def rounded(found: re.Match[str]) -> str:
        mantissa = f"{float(found[0]):.{_TITLE_DIGITS - 1}e}".partition("e")[0]
        return found[0] if mantissa.endswith("000") else short(float(found[0]), _TITLE_DIGITS)

    return _LONG_DECIMAL.sub(rounded, title)


def abbreviated_apart(titles: list[str]) -> list[str]:
    """Abbreviate `titles`, unless that would make two different ones the same."""
    shorter = {title: abbreviated(title) for title in set(titles)}
    return [shorter[t] for t in titles] if len(set(shorter.values())) == len(shorter) else titles


def duration(seconds: float | None) -> str:
    """Format `seconds` to two significant digits, in a unit from milliseconds to days."""
    if seconds is None:
        return ""
    for unit, size in _SECONDS_IN.items():
        if seconds >= 2 * size:
            return f"{short(seconds / size, 2)} {unit}"
    return f"{short(seconds, 2)} s" if seconds >= 1 else f"{short(seconds * 1000, 2)} ms"
