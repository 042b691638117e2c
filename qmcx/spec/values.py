"""Reads numbers, words and text in the same way for specs, `--set`, flags and API arguments."""

import math
import numbers
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any

from qmcx import expressions, limits
from qmcx.errors import InputError, shown, suggest
from qmcx.fields import PRICE, YEARS, Field, Fields, Percentage
from qmcx.samplers import SAMPLERS
from qmcx.spec import tenors
from qmcx.text import INTEGER_DIGITS, literal, plain_signs

FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
SYNONYMS = {
    "cholesky": "sequential",
    "brownianbridge": "bridge",
    "vanilla": "european",
    "center": "centre",
    "montecarlo": "mc",
    "latinhypercube": "lhs",
    **{f"{side}and{way}": side + way for side in ("up", "down") for way in ("in", "out")},
}
_LARGEST_RANGE = 100  # a higher bound is qmcx's limit on a size, not the quantity's own range
_FOLDER_NAME_BYTES = 200  # file systems allow 255
_NUMBER_KINDS = ("integer", "number")
_WORD_KINDS = ("choice", "sampler name", "variant")  # whose values never hold a comma
_NUMBERS_WITH_COMMAS = re.compile(r"[1-9]\d{0,20}(,[1-9]\d{0,20}){1,9}(\.\d{1,20})?")
_INFINITY = re.compile(r"(?P<sign>[-+]?) ?(\.?inf|infinity|∞)", re.IGNORECASE)
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@lru_cache(maxsize=1024)
def squash(word: str) -> str:
    """Return `word` without case, spaces or hyphens, so that Box-Muller equals box_muller."""
    return re.sub(r"[\s_'’-]", "", plain_signs(word).lower().replace("ü", "u"))


def singular(key: str) -> str:
    """Squash `key` and drop a final s, since keys may be written in the plural."""
    return squash(key).rstrip("s")


def spellings(fields: Fields) -> dict[str, str]:
    """Map the squashed name and aliases of each of `fields` to its key."""
    return {squash(word): key for key, f in fields.items() for word in (key, *f.aliases)}


def _out_of_range(value: float, words: str, bound: float) -> InputError:
    message = f"{value:,} is out of range; it must be {words} {bound:,}"
    if 0 < bound < 1 < value < 100:
        message += f" (for {value:g}% write {value / 100:g})"
    return InputError(message)


def within(value: float, field: Field) -> None:
    """Raise an InputError unless `value` is within the bounds and choices of `field`."""
    if field.least is not None and value < field.least:
        raise _out_of_range(value, "at least", field.least)
    if field.above is not None and value <= field.above:
        raise _out_of_range(value, "above", field.above)
    if field.most is not None and value > field.most:
        if field.most > _LARGEST_RANGE:
            raise InputError(f"{value:,} is past the limit of {field.most:,}; lower it")
        raise _out_of_range(value, "at most", field.most)
    if field.below is not None and value >= field.below:
        raise _out_of_range(value, "below", field.below)
    if field.choices and value not in map(float, field.choices):
        raise InputError(f"{value} is not available; choose from {', '.join(field.choices)}")


def _real(value: object, whole: bool) -> Decimal:
    if isinstance(value, str):
        if len(value) > limits.TEXT_LENGTH:
            raise InputError(f"{shown(value)} is too long for a number; shorten it")
        if (written := literal(value, whole)) is not None:
            return written
        if re.fullmatch(r"[-+]?\.?(inf|infinity|nan)|[-+]?∞", plain_signs(value), re.IGNORECASE):
            raise InputError(f"{value} is not finite; give a number")
        if re.fullmatch(r"[^\W\d]*", value) and value not in expressions.CONSTANTS:
            raise InputError(f"{shown(value)} is not a number; write one in digits")
        if tenors.years(value) is not None:
            raise InputError(f"{shown(value)} is a tenor, but this is no time; give a plain number")
        value = expressions.number(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{shown(value)} is not a number; write one in digits")
    if isinstance(value, numbers.Integral):
        return Decimal(int(value))
    if not math.isfinite(value):
        raise InputError(f"{value} is not finite; give a number")
    if whole and abs(float(value)) > 2**64:
        raise InputError(f"{value:g} is past the limit of 2^64; lower it")
    return Decimal(float(value))


def integer(value: object, field: Field) -> int:
    exact = _real(value, whole=True)
    if exact.copy_abs() >= 10**INTEGER_DIGITS:
        raise InputError(f"the number is past the limit of {INTEGER_DIGITS} digits; lower it")
    if exact != exact.to_integral_value():
        sweep = (
            f", or write a sweep as [{str(value).replace(',', ', ')}]" if "," in str(value) else ""
        )
        raise InputError(f"{shown(value)} is not a whole number; round it{sweep}")
    within(int(exact), field)
    return int(exact)


def number(value: object, field: Field) -> float:
    tenor = tenors.years(value) if field.unit == YEARS else None
    if field.unit == YEARS and tenor is None and str(value).endswith("M"):  # never a million
        raise InputError(f"{shown(value)} is not a tenor; write one such as 10D, 2W, 3M or 1Y")
    result = float(_real(value if tenor is None else tenor, whole=False)) + 0.0  # never -0.0
    if not math.isfinite(result):
        raise InputError("the number is too large; the limit is about 1e308")
    within(result, field)
    return Percentage(result) if field.unit == PRICE and "%" in plain_signs(str(value)) else result


def infinity(value: object) -> float | None:
    """Return plus or minus infinity if that is what `value` says, and otherwise None."""
    if isinstance(value, str):
        written = _INFINITY.fullmatch(plain_signs(value))
        if not written:
            return None
        return -math.inf if written["sign"] == "-" else math.inf
    return float(value) if isinstance(value, float) and math.isinf(value) else None


def number_or_infinity(value: object, field: Field) -> float:
    return infinity(value) or number(value, field)


def flag(value: object, field: Field) -> bool:
    answer = (FLAGS | {"1": True, "0": False}).get(str(value).strip().lower())
    if answer is None:
        raise InputError(f"{shown(value)} is neither true nor false; write one of these")
    return answer


def pick(word: object, choices: Iterable[str], what: str = "value") -> str:
    """Return the one of `choices` that `word` spells. `what` names the setting in an error."""
    choices, squashed = [choice for choice in choices if choice], squash(str(word))
    for choice in choices:
        if squash(choice) in (squashed, SYNONYMS.get(squashed)):
            return choice
    remedy = suggest(str(word), choices)
    if squashed in ("call", "put"):
        remedy = f"write `right: {squashed}`"
    if squashed in ("american", "bermudan"):
        remedy = f"leave it out, and write `exercise: {squashed}`"
    raise InputError(f"unknown {what} {shown(word)}; {remedy}")


def choice(value: object, field: Field) -> str:
    return pick(value, field.choices)


def sampler_name(value: object, field: Field) -> str:
    if ".py:" in str(value):
        raise InputError(f'write your own sampler as {{python: "{value}"}}')
    word, colon, variant = str(value).partition(":")
    name = pick(word, (name for name, family in SAMPLERS.items() if not family.own), "sampler")
    return f"{name}:{pick(variant, SAMPLERS[name].variants, name + ' variant')}" if colon else name


def text(value: object, field: Field, limit: int = limits.TEXT_LENGTH) -> str:
    if not isinstance(value, str | numbers.Real):
        raise InputError(f"{shown(value)} is not text; put it in quotes")
    written = str(value).strip()
    if not written:
        raise InputError("it is empty; give it a value or remove it")
    if len(written) > limit:
        raise InputError(f"the text is past the limit of {limit:,} characters; shorten it")
    if _CONTROL.search(written):
        raise InputError(f"{shown(written)} has a line break or control character; remove it")
    return written


def folder_name(value: object, field: Field) -> str:
    name = text(value, field)
    if re.search(r'[/\\:*?"<>|]|^[.~]', name) or len(name.encode()) > _FOLDER_NAME_BYTES:
        raise InputError(
            f"{shown(name)} is not a plain folder name; leave out slashes, a leading dot and "
            '\\:*?"<>|, and use --out to choose a place'
        )
    return name


def expression(value: object, field: Field) -> str:
    """Return the expression `value` on one line. If it has several, each may end in a comment."""
    if isinstance(value, str):
        value = " ".join((re.sub("#.*", "", value) if "\n" in value else value).split())
    written = text(value, field, limits.EXPRESSION_LENGTH)
    if field.unit == YEARS:  # its t and T are times
        written = tenors.with_years(written)
    expressions.parse(written)
    return written


def formula(value: object, field: Field) -> float | str:
    """Return `value` as a number, or as an expression to evaluate once d and params are known."""
    if not isinstance(value, str) or literal(value, whole=False) is not None:
        return number(value, field)
    return expression(value, field)


def parameter(value: str) -> bool | int | float | str:
    """Read an unquoted `value` for a user's function as an integer, a number, a flag or text."""
    if value.lower() in FLAGS:
        return FLAGS[value.lower()]
    if re.fullmatch(r"[-+]?[0-9][0-9_]{0,39}", plain_signs(value)):
        return integer(value, Field("integer", ""))
    if literal(value, whole=False) is not None:
        return number(value, Field("number", ""))
    with suppress(InputError):
        return number(value, Field("number", "")) if value != "e" else value
    return text(value, Field("text", ""))


def _is_one_number(value: str, whole: bool) -> bool:
    written = literal(value, whole)
    if written is None:
        return False
    # As one number, 1024,2048 is no integer. Nor is 1,5, but that is more likely a decimal.
    return not whole or written % 1 == 0 or not re.search(r",\d{3}", value)


def sweep_in(value: object, field: Field) -> list[str] | None:
    """Return the items of `value` if it is a list without brackets, such as `bfs, halton`."""
    if not isinstance(value, str) or "," not in value or "(" in value:
        return None
    if field.kind in _NUMBER_KINDS:
        if _is_one_number(value, whole=field.kind == "integer"):
            return None
        # Where some comma has a space after it, the others are inside numbers.
        separator = r",\s" if re.search(r",\s", value) else ","
    elif field.kind in _WORD_KINDS:
        separator = ","
    else:
        return None
    return [item.strip() for item in re.split(separator, value) if item.strip()]


def comma_doubt(value: object, field: Field, from_flag: bool) -> str | None:
    """Return a warning if the one number `value`, such as 45,55, could be meant as a list."""
    if field.kind not in _NUMBER_KINDS or not isinstance(value, str):
        return None
    if not _NUMBERS_WITH_COMMAS.fullmatch(value):
        return None
    items, whole = [float(item) for item in value.split(",")], field.kind == "integer"
    ordered = len(items) > 2 and items in (sorted(items), sorted(items, reverse=True))
    remedy = f"write a sweep as [{value.replace(',', ', ')}]"
    if ordered and not whole:
        raise InputError(f"{value} could be one number or a list; {remedy}, or drop the commas")
    if whole and not (from_flag or ordered):  # in a file, 16,384 is plainly one integer
        return None
    return f"{value} is read as the one number {_real(value, whole).normalize():f}; {remedy}"


SCALARS: dict[str, Callable[[Any, Field], Any]] = {
    "integer": integer,
    "number": number,
    "flag": flag,
    "choice": choice,
    "sampler name": sampler_name,
    "variant": text,
    "text": text,
    "folder name": folder_name,
    "expression": expression,
    "formula": formula,
}
