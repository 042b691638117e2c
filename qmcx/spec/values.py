"""The one reader of numbers, words and text, for specs, `--set`, flags and API arguments."""

import math
import numbers
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any

from qmcx import limits
from qmcx.errors import InputError, shown, suggest
from qmcx.fields import Field, Fields
from qmcx.problems import expressions
from qmcx.samplers import SAMPLERS
from qmcx.text import literal, plain_signs

_FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_SYNONYMS = {
    "cholesky": "sequential",
    "brownianbridge": "bridge",
    "center": "centre",
    "montecarlo": "mc",
    "latinhypercube": "lhs",
    **{f"{side}and{way}": side + way for side in ("up", "down") for way in ("in", "out")},
}
_INFINITY = re.compile(r"(?P<sign>[-+]?) ?(\.?inf|infinity|∞)", re.IGNORECASE)
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@lru_cache(maxsize=1024)
def squash(word: str) -> str:
    """What two spellings of a word have in common: Box-Muller, box_muller, Box Müller."""
    return re.sub(r"[\s_'’-]", "", plain_signs(word).lower().replace("ü", "u"))


def spellings(fields: Fields) -> dict[str, str]:
    """Each key by its squashed name and aliases."""
    return {squash(word): key for key, f in fields.items() for word in (key, *f.aliases)}


def within(value: Any, field: Field) -> None:
    for bound, words, holds in (
        (field.least, "at least", lambda bound: value >= bound),
        (field.above, "above", lambda bound: value > bound),
        (field.most, "at most", lambda bound: value <= bound),
        (field.below, "below", lambda bound: value < bound),
    ):
        if bound is not None and not holds(bound):
            if words == "at most" and bound > 100:
                raise InputError(f"{value:,} is past the limit of {bound:,}; lower it")
            percent = f" (for {value:g}% write {value / 100:g})" * (0 < bound < 1 < value < 100)
            raise InputError(f"{value:,} is out of range; it must be {words} {bound:,}{percent}")
    if field.choices and value not in map(float, field.choices):
        raise InputError(f"{value} is not available; choose from {', '.join(field.choices)}")


def _real(value: Any, whole: bool) -> Decimal:
    if isinstance(value, str):
        if len(value) > limits.TEXT_LENGTH:
            raise InputError(f"{shown(value)} is too long for a number; shorten it")
        if (written := literal(value, whole)) is not None:
            return written
        if re.fullmatch(r"[-+]?\.?(inf|infinity|nan)|[-+]?∞", plain_signs(value), re.IGNORECASE):
            raise InputError(f"{value} is not finite; give a number (`inputs` has unbounded laws)")
        if re.fullmatch(r"[^\W\d]*", value) and value not in expressions.CONSTANTS:
            raise InputError(f"{shown(value)} is not a number; write one in digits")
        if re.fullmatch(r"[\d.]+ ?(d|w|m|mo|y|yr|days?|weeks?|months?|years?)", value, re.I):
            raise InputError(f"{shown(value)} has a unit; give a plain number, and times in years")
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


def integer(value: Any, field: Field) -> int:
    exact = _real(value, whole=True)
    if exact.copy_abs() >= 10**40:
        raise InputError("the number is past the limit of 40 digits; lower it")
    if exact != exact.to_integral_value():
        sweep = f", or write a sweep as [{value.replace(',', ', ')}]" if "," in str(value) else ""
        raise InputError(f"{shown(value)} is not a whole number; round it{sweep}")
    within(int(exact), field)
    return int(exact)


def number(value: Any, field: Field) -> float:
    result = float(_real(value, whole=False)) + 0.0  # never -0.0
    if not math.isfinite(result):
        raise InputError("the number is too large; the limit is about 1e308")
    within(result, field)
    return result


def infinity(value: Any) -> float | None:
    """Plus or minus infinity if that is what the value says, else None."""
    if isinstance(value, str):
        written = _INFINITY.fullmatch(plain_signs(value))
        if not written:
            return None
        return -math.inf if written["sign"] == "-" else math.inf
    return float(value) if isinstance(value, float) and math.isinf(value) else None


def number_or_infinity(value: Any, field: Field) -> float:
    return infinity(value) or number(value, field)


def flag(value: Any, field: Field) -> bool:
    answer = (_FLAGS | {"1": True, "0": False}).get(str(value).strip().lower())
    if answer is None:
        raise InputError(f"{shown(value)} is neither true nor false; write one of these")
    return answer


def pick(word: Any, choices: Iterable[str], what: str = "value") -> str:
    word, choices = str(word), [choice for choice in choices if choice]
    squashed = squash(word)
    for choice in choices:
        if squash(choice) in (squashed, _SYNONYMS.get(squashed)):
            return choice
    remedy = f"write `right: {squashed}`" if squashed in ("call", "put") else suggest(word, choices)
    raise InputError(f"unknown {what} {shown(word)}; {remedy}")


def choice(value: Any, field: Field) -> str:
    return pick(value, field.choices)


def sampler_name(value: Any, field: Field) -> str:
    if ".py:" in str(value):
        raise InputError(f'write your own sampler as {{python: "{value}"}}')
    word, colon, variant = str(value).partition(":")
    name = pick(word, (name for name, family in SAMPLERS.items() if not family.own), "sampler")
    return f"{name}:{pick(variant, SAMPLERS[name].variants, name + ' variant')}" if colon else name


def text(value: Any, field: Field, limit: int = limits.TEXT_LENGTH) -> str:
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


def folder_name(value: Any, field: Field) -> str:
    name = text(value, field)
    if re.search(r'[/\\:*?"<>|]|^[.~]', name) or len(name.encode()) > 200:
        raise InputError(
            f"{shown(name)} is not a plain folder name; leave out slashes, a leading dot and "
            '\\:*?"<>|, and use --out to choose a place'
        )
    return name


def expression(value: Any, field: Field) -> str:
    one_line = " ".join(value.split()) if isinstance(value, str) else value
    written = text(one_line, field, limits.EXPRESSION_LENGTH)
    expressions.parse(written)
    return written


def formula(value: Any, field: Field) -> float | str:
    """A number, or an expression that waits for d and the params."""
    if not isinstance(value, str) or literal(value, whole=False) is not None:
        return number(value, field)
    return expression(value, field)


def parameter(value: Any) -> Any:
    """An unquoted value for a user's function: an integer, a number, a flag or else text."""
    if value.lower() in _FLAGS:
        return _FLAGS[value.lower()]
    if re.fullmatch(r"[-+]?[0-9][0-9_]{0,39}", plain_signs(value)):
        return integer(value, Field("integer", ""))
    if literal(value, whole=False) is not None:
        return number(value, Field("number", ""))
    with suppress(InputError):
        return number(value, Field("number", "")) if value != "e" else value
    return text(value, Field("text", ""))


def sweep_in(value: Any, field: Field) -> list[str] | None:
    """The items of a list typed without its brackets, such as `bfs, halton` or 1024,2048."""
    if not isinstance(value, str) or "," not in value or "(" in value:
        return None
    if field.kind in ("integer", "number"):
        whole = field.kind == "integer"
        written = literal(value, whole)
        long_tail = re.search(r",\d{3}", value)
        if written is not None and (not whole or written % 1 == 0 or not long_tail):
            return None
    elif field.kind not in ("choice", "sampler name", "variant"):
        return None
    spaced = re.search(r",\s", value) and field.kind in ("integer", "number")
    return [item.strip() for item in re.split(r",\s" if spaced else ",", value) if item.strip()]


def comma_doubt(value: Any, field: Field, flagged: bool) -> str | None:
    """A warning for one number that could have been meant as a list, such as 45,55."""
    if field.kind not in ("integer", "number"):
        return None
    if not re.fullmatch(r"[1-9]\d{0,20}(,[1-9]\d{0,20}){1,9}(\.\d{1,20})?", str(value)):
        return None
    items, whole = [float(item) for item in value.split(",")], field.kind == "integer"
    ordered = len(items) > 2 and items in (sorted(items), sorted(items, reverse=True))
    remedy = f"write a sweep as [{value.replace(',', ', ')}]"
    if ordered and not whole:
        raise InputError(f"{value} could be one number or a list; {remedy}, or drop the commas")
    if whole and not (flagged or ordered):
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
