"""Fonts for characters that matplotlib's own lacks, such as Chinese and Japanese."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties, fontManager
from matplotlib.text import Text

from qmcx.errors import QmcxWarning

_REGULAR_WEIGHT = 400
_BOXES = "lastresort"  # matplotlib's and macOS's font of this name has a box for every character


def _lacking(path: str, characters: set[str]) -> set[str]:
    """Return those of `characters` that the font at `path` does not have."""
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}


@cache
def _add_new_fonts() -> None:
    """Register the fonts that were installed after matplotlib cached its list of them."""
    known = {entry.fname for entry in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, NotImplementedError, ValueError):  # not scalable
            fontManager.addfont(path)


def _plainest_first(entry: FontEntry) -> tuple[bool, bool, bool, str]:
    is_regular = entry.style == "normal" and entry.weight == _REGULAR_WEIGHT
    return not is_regular, "Sans" not in entry.name, "Mono" in entry.name, entry.name


def _installed() -> Iterator[FontEntry]:
    _add_new_fonts()
    for entry in sorted(fontManager.ttflist, key=_plainest_first):
        if _BOXES not in entry.name.lower().replace(" ", ""):
            yield entry


@cache
def _fallbacks(characters: frozenset[str]) -> tuple[list[str], set[str]]:
    """Return font families that together cover `characters`, and any characters that none has."""
    families, missing = [], set(characters)
    for entry in _installed():
        if not missing:
            break
        if (still := _lacking(entry.fname, missing)) != missing:
            families.append(entry.name)
            missing = still
    return families, missing


def fit_fonts(figure: Figure) -> None:
    """Give the figure's text whatever fonts it needs, or warn that none is installed."""
    for axes in figure.axes:  # tick labels have no text until they are asked for
        axes.get_xticklabels()
        axes.get_yticklabels()
    texts = figure.findobj(Text)
    unusual = {c for text in texts for c in text.get_text() if not c.isascii() and c.isprintable()}
    if not (lacking := _lacking(font_manager.findfont(FontProperties()), unusual)):
        return
    families, missing = _fallbacks(frozenset(lacking))
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    if missing:
        warnings.warn(
            f"no installed font has {' '.join(sorted(missing))}, so the figures show boxes; "
            "install one that has, such as Noto Sans CJK for Chinese and Japanese",
            QmcxWarning,
            stacklevel=2,
        )
