"""Printing: results go to stdout, and messages, warnings and errors go to stderr."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

import click

from qmcx.errors import QmcxError, QmcxWarning
from qmcx.text import for_stream, printable

if TYPE_CHECKING:
    from qmcx.views.table import Table

MOST_ERRORS = 50


def say(message: str, label: str = "", colour: str | None = None) -> None:
    """Print `message` on stderr, after a `label` such as "error" in the given `colour`."""
    plain = bool(os.environ.get("NO_COLOR")) or not sys.stderr.isatty()
    line = for_stream(printable(message), sys.stderr)
    if label:
        line = f"{label if plain else click.style(label, colour, bold=True)}: {line}"
    print(line, file=sys.stderr, flush=True)


def warn(*messages: str) -> None:
    for message in messages[:MOST_ERRORS]:
        say(message, "warning", "yellow")


def error(message: str) -> None:
    say(message, "error", "red")


@contextmanager
def own_warnings_as_lines() -> Iterator[None]:
    """Print each distinct `QmcxWarning` once, as a plain line with no source file's name."""
    said: set[str] = set()
    show_as_usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, QmcxWarning):
            show_as_usual(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", QmcxWarning)
        warnings.showwarning = show
        yield


def complain(fault: QmcxError) -> None:
    """Print each of the problems that `fault` reports, up to a limit."""
    problems = getattr(fault, "problems", [str(fault)])
    for problem in problems[:MOST_ERRORS]:
        error(problem)
    if len(problems) > MOST_ERRORS:
        say(f"and {len(problems) - MOST_ERRORS:,} more")


class Output:
    """A command's standard output.

    Tables for a terminal are printed at once. Those in other formats are kept until `flush`, which
    joins them into one document.
    """

    def __init__(self, stream: TextIO, format: str) -> None:
        self.stream, self.format = stream, format
        self._tables: list[Table] = []

    @property
    def rich(self) -> bool:
        return self.format == "rich"

    def table(self, table: "Table") -> None:
        if self.rich:
            from qmcx.views.terminal import show

            if self._tables:
                self.stream.write("\n")
            show(table, self.stream)
            self.stream.flush()
        self._tables.append(table)

    def line(self, text: str) -> None:
        print(for_stream(text, self.stream), file=self.stream, flush=True)

    def data(self, pieces: Iterable[bytes]) -> None:
        """Write `pieces` to the stream. It is no error if a reader such as `head` stops early."""
        try:
            self.stream.buffer.writelines(pieces)
            self.stream.buffer.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())

    def flush(self) -> None:
        if self._tables and not self.rich:
            from qmcx.views.markup import FORMATS

            self.data([FORMATS[self.format](self._tables).encode(errors="replace")])
