"""Reads text as people save and type it, whatever its encoding, number format or CSV dialect."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from qmcx.errors import InputError, shown

INTEGER_DIGITS = 40  # enough for a 128-bit seed

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # as Python's "surrogateescape" keeps one
_DOS_END_OF_FILE = "\x1a"

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | {"×": "*", "·": "*", "÷": "/", "\u200b": "", "\ufeff": ""}
)
_ASCII = str.maketrans({"²": "2", "±": "+/-", "×": "x", "─": "-", "≤": "<="})
_SUPERSCRIPTS = re.compile("[⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(
    r"(?P<integer>[-+]?[1-9]\d{0,2}(?P<mark>[,. '’])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d*))?",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}", re.ASCII)  # 1,100 or 1.100
_WITH_DECIMALS = re.compile(r"[-+]?\d*(?P<mark>[.,])\d+([eE][-+]?\d+)?", re.ASCII)
_SCALES = {"%": Decimal("0.01"), "k": Decimal(1000), "K": Decimal(1000), "M": Decimal(10**6)}

_DELIMITERS = "\t;|,"  # the comma is last, as the others' files may have decimal commas
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 100_000  # enough to tell the delimiter by


class Decoded(NamedTuple):
    """A file's text, with a warning if its encoding had to be guessed."""

    text: str
    doubt: str | None = None  # why non-ASCII characters may be wrong, and the remedy


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 with no mark: half of an ASCII character is zero
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _guessed(data: bytes, encoding: str) -> Decoded:
    """Decode `data`, which is not valid in the `encoding` that its first bytes indicate."""
    remedy = "if that is wrong, save it as UTF-8"
    if not encoding.startswith("utf-8"):
        return Decoded(data.decode(encoding, "replace"), f"it is damaged {encoding}; {remedy}")
    escaped = data.decode(encoding, "surrogateescape")
    mended, strays = _STRAY_BYTE.subn(_western, escaped)
    valid = len(escaped) - len(escaped.encode("ascii", "ignore")) - strays
    if valid >= strays or encoding == "utf-8-sig":
        cause = "the file is UTF-8 but for stray bytes, which were read as Windows-1252"
        return Decoded(mended, f"{cause}; {remedy}")
    cause = "the file is not UTF-8, and its code page was taken to be Windows-1252"
    return Decoded(data.decode("cp1252", "replace"), f"{cause}; {remedy}")


def decoded(data: bytes) -> Decoded:
    """Decode `data` as its byte order mark says, or else by a guess, with LF for every line end."""
    encoding = _marked_encoding(data)
    try:
        text, doubt = data.decode(encoding), None
    except UnicodeDecodeError:
        text, doubt = _guessed(data, encoding)
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_DOS_END_OF_FILE), doubt)


def decode(data: bytes) -> str:
    """Return the text of `data`, for a caller that reads only ASCII and needs no warning."""
    return decoded(data).text


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        cause = "it is a folder; name a file" if path.is_dir() else error.strerror
        raise InputError(f"cannot read {path}: {cause}") from None


def plain_signs(text: str) -> str:
    """Return `text` with typographic minus signs, spaces, digits and superscripts in ASCII."""
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def _both_readings(digits: str) -> str:
    as_decimal = format(Decimal(digits.replace(",", ".")).normalize(), "f")
    return f"could be {as_decimal} or {re.sub('[.,]', '', digits)}"


def _without_grouping(digits: str) -> str:
    """Return `digits` with no thousands separators and with a point as the decimal mark."""
    if grouped := _GROUPED.fullmatch(digits):
        return f"{grouped['integer'].replace(grouped['mark'], '')}.{grouped['fraction'] or 0}"
    return digits.replace(",", ".")


def literal(text: str, whole: bool) -> Decimal | None:
    """Return the exact value of the number in `text`, or None if it is not a plain number.

    `whole` says that an integer is wanted. Then 100,000 is accepted and 10.000 is refused as
    ambiguous; otherwise it is the other way round.
    """
    text = plain_signs(text)
    scale = _SCALES.get(text[-1:])
    digits = text if scale is None else text[:-1].rstrip()
    digits = re.sub(r"(?<=\d)_(?=\d)", "", digits)
    either_way = _EITHER_WAY.fullmatch(digits)
    doubtful_mark = "." if whole and scale is None else ","
    if either_way and either_way["mark"] == doubtful_mark:
        remedy = "write one of these instead"
        if "," in digits and ",0" not in digits:
            remedy += f", or a list as [{digits.replace(',', ', ')}]"
        raise InputError(f"{shown(text)} {_both_readings(digits)}; {remedy}")
    if not (either_way and either_way["mark"] == "."):
        digits = _without_grouping(digits)
    if not _PLAIN.fullmatch(digits):
        return None
    return Decimal(digits) if scale is None else Decimal(digits) * scale


def without_fence(text: str) -> str:
    """Blank out the code fence around `text` copied from Markdown, keeping the line numbers."""
    return re.sub(r"(?m)^```\w* *$", "", text) if text.lstrip().startswith("```") else text


def csv_delimiter(text: str) -> str:
    """Return the delimiter that splits the most lines of `text` into equally many fields."""
    unquoted = re.sub(r'"[^"]*"', "", text[:_SAMPLE_CHARACTERS])
    lines = list(islice(filter(str.strip, unquoted.split("\n")), _SAMPLE_LINES))
    lines = [line for line in lines if not line.startswith("#")] or lines

    def lines_alike(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(counts.values(), default=0)

    best = max(_DELIMITERS, key=lines_alike)
    return best if lines_alike(best) else ","


def csv_rows(data: bytes, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and trimmed fields of each non-empty row of the CSV in `data`."""
    text = without_fence(decode(data))
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's own first line
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = csv_delimiter(text)
    del data  # a large file is then in memory once; StringIO would take four more bytes a letter
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            fields = [field.strip() for field in row]
            if any(fields):
                yield reader.line_num, fields
    except csv.Error as error:
        raise InputError(f"{name}:{reader.line_num}: not readable as CSV: {error}") from None


def _mark_shown(field: str) -> str | None:
    """Return the decimal mark that the number in `field` implies, or None if it implies none."""
    if _EITHER_WAY.fullmatch(field):
        return None
    if number := _WITH_DECIMALS.fullmatch(field):
        return number["mark"]
    if grouped := _GROUPED.fullmatch(field):  # 1.234.567 implies a comma, as 1.234,5 does
        return {".": ",", ",": "."}.get(grouped["mark"])
    return None


def decimal_mark(fields: Iterable[str]) -> str | None:
    """Return the decimal mark that most of `fields` use, or None if none of them shows it."""
    votes = Counter(islice(filter(None, map(_mark_shown, fields)), 1000))
    return max(".,", key=votes.__getitem__) if votes else None


def doubtful_points(column: Sequence[str]) -> tuple[str, bool] | None:
    """Judge a `column` of a file in which no number shows the decimal mark.

    Return None if it has no number such as 1.500. Otherwise return a message with both readings,
    and whether the column's whole numbers suggest thousands. They do in 1.500, 950: a program that
    keeps the zeros of 1.500 would write 950.000, and 950 would dwarf the rest.
    """
    pointed = [field for field in column if "." in field and _EITHER_WAY.fullmatch(field)]
    if not pointed:
        return None
    largest = max((abs(float(f)) for f in column if re.fullmatch(r"-?[0-9]{1,3}", f)), default=0)
    padded = any(field.endswith("0") for field in pointed)
    dwarfed = largest > 10 * max(abs(float(field)) for field in pointed)
    message = (
        f"{shown(pointed[0])} {_both_readings(pointed[0])}, and no other number tells which; "
        f"remove the thousands separators, or write it as {pointed[0]}0"
    )
    return message, bool(largest) and (padded or dwarfed)


def csv_digits(field: str, mark: str | None = None) -> str:
    """Return the number in a CSV `field` as Python would write it.

    `mark` is the file's `decimal_mark`. It settles whether 1,100 has decimals or thousands.
    """
    text = field if field.isascii() else plain_signs(field)
    if either_way := _EITHER_WAY.fullmatch(text):
        if mark is None and either_way["mark"] == ",":
            readings = _both_readings(text)
            raise InputError(f"{shown(field)} {readings}, and no other number tells which")
        return text.replace(either_way["mark"], "." if either_way["mark"] == (mark or ".") else "")
    if not _PLAIN.fullmatch(text):
        text = _without_grouping(text)
        if not _PLAIN.fullmatch(text):
            raise InputError(f"{shown(field)} is not a number")
    return text


def csv_number(field: str, mark: str | None = None) -> float:
    return float(csv_digits(field, mark))


def for_stream(text: str, stream: TextIO) -> str:
    """Return `text` in characters that `stream` can encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if text.isascii() or encoding.lower().startswith("utf"):
        return text
    return text.translate(_ASCII).encode(encoding, "backslashreplace").decode(encoding)


def printable(text: str) -> str:
    """Escape the control characters in `text`, so that a message stays one harmless line."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    """Return `count` with `noun` in the right number, as in "1 cell" or "1,024 cells"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
