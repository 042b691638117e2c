"""Numbers printed to the digits that mean something."""

import math


def short(value: float | None, digits: int = 3) -> str:
    """So many significant digits, in fixed notation while that is short."""
    if value is None:
        return ""
    if value == 0:
        return "0"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if -4 < int(exponent) < 5:
        return f"{float(f'{mantissa}e{exponent}'):.{max(digits - 1 - int(exponent), 0)}f}"
    return f"{mantissa}e{int(exponent)}"


def supported(value: float | None, error: float | None) -> str:
    """The value, down to the second significant digit of its error."""
    if value is None:
        return ""
    if not error:
        return f"{value:.{10 if error is None else 15}g}"
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    size = math.floor(math.log10(abs(value))) if value else place
    place = max(place, size - 15)
    if max(size, place) < -5 or place > 0 or size > 15:
        return short(round(value, -place), max(size - place, 0) + 1)
    return f"{value:z.{-place}f}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60), ("s", 0.5)):
        if seconds >= 2 * size:
            return f"{short(seconds / math.ceil(size), 2)} {unit}"
    return f"{short(seconds * 1000, 2)} ms"
