"""Text as people save and type it: encodings, numbers and spreadsheet CSV."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TextIO

from qmcx.errors import InputError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | {"×": "*", "·": "*", "÷": "/", "\u200b": "", "\ufeff": ""}
)
_ASCII = str.maketrans({"²": "2", "±": "+/-", "×": "x", "─": "-", "≤": "<="})
_SUPERSCRIPTS = re.compile("[⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}([,. '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", re.ASCII
)
_SCALES = {"%": Decimal("0.01"), "k": Decimal(1000), "K": Decimal(1000), "M": Decimal(10**6)}


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 as marked, else Windows-1252; every line end becomes LF."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding.startswith("utf-8") else encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        cause = "it is a folder; name a file" if path.is_dir() else error.strerror
        raise InputError(f"cannot read {path}: {cause}") from None


def plain_signs(text: str) -> str:
    """Typographic minus signs, spaces, digits and superscripts as their ASCII meaning."""
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def literal(text: str, whole: bool) -> Decimal | None:
    """The exact value of a written number, or None if the text is no literal.

    `whole` says that an integer is wanted, which settles 100,000 but not 10.000.
    """
    text = plain_signs(text)
    scale = _SCALES.get(text[-1:], Decimal(1))
    digits = re.sub(r"(?<=\d)_(?=\d)", "", text[:-1].rstrip() if text[-1:] in _SCALES else text)
    if grouped := _GROUPED.fullmatch(digits):
        integer, mark, fraction = grouped.groups()
        joined = integer.replace(mark, "")
        lone = fraction is None and integer.count(mark) == 1
        if lone and mark in ",." and (mark == ".") == (whole and scale == 1):
            as_decimal = format(Decimal(integer.replace(",", ".")).normalize(), "f")
            raise InputError(
                f"{shown(text)} could be {as_decimal} or {joined}; write one of these instead"
                + f", or a list as [{integer.replace(',', ', ')}]"
                * (mark == "," and ",0" not in integer)
            )
        if not (lone and mark == "."):
            digits = f"{joined}.{fraction or 0}"
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits):
        return None
    return Decimal(digits) if scale == 1 else Decimal(digits) * scale


def csv_rows(data: bytes, name: str) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and trimmed fields of a CSV's non-empty rows, whatever its delimiter."""
    text = decode(data)
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    opening = re.sub(r'"[^"]*"', "", text[:20_000]).strip().partition("\n")[0]
    delimiter = declared[1] if declared else next((c for c in "\t;|" if c in opening), ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            fields = [field.strip() for field in row]
            if any(fields):
                yield reader.line_num, fields
    except csv.Error as error:
        raise InputError(f"{name}:{reader.line_num}: not readable as CSV: {error}") from None


def csv_number(field: str) -> float:
    """A measured value in a CSV field, where a comma can only be a decimal comma."""
    text = (field if field.isascii() else plain_signs(field)).replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"{shown(field)} is not a number")
    return float(text)


def for_stream(text: str, stream: TextIO) -> str:
    """The text in characters that the stream can carry."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if text.isascii() or encoding.lower().startswith("utf"):
        return text
    return text.translate(_ASCII).encode(encoding, "backslashreplace").decode(encoding)


def printable(text: str) -> str:
    """Control characters as escapes, so that a message stays one harmless line."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
