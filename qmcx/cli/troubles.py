"""Errors and warnings about rows, on stderr, with each kind of trouble told only once or twice."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from qmcx.results.model import Entry, describe
from qmcx.text import counted
from qmcx.views.footnotes import MOST_ALIKE, warning_text, without_figures


class TroubleLog:
    """Passes messages about rows to `tell`, naming each row by its values of `columns`."""

    def __init__(self, tell: Callable[[str], None], columns: Sequence[str]) -> None:
        self.tell, self.columns = tell, columns
        self._told: set[str] = set()
        self._kinds = Counter[str]()
        self._untold = 0

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            text = warning_text(entry)
            kind = without_figures(text)
            if text in self._told or self._kinds[kind] >= MOST_ALIKE:
                self._untold += 1
                continue
            self._told.add(text)
            self._kinds[kind] += 1
            name = describe(entry.row, self.columns)
            self.tell(f"{name}: {text}" if name else text)

    def close(self) -> None:
        """Say how many rows were passed over as repeats."""
        if self._untold:
            self.tell(f"likewise for {counted(self._untold, 'more row')}")
