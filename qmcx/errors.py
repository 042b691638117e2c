"""The errors and warnings that qmcx raises on purpose. Their messages are written for users."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class QmcxError(Exception):
    """The base of every qmcx error."""


class InputError(QmcxError, ValueError):
    """An argument or a file cannot be used. `key` names the setting at fault, where one is."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SpecError(InputError):
    """A spec is wrong. `problems` has one message for each fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class ResultsError(QmcxError):
    """Results cannot be read or written: a damaged, newer, busy, full or read-only folder."""


class EvaluationError(QmcxError):
    """An integrand or a user's sampler raised, or gave something that cannot be averaged."""


class ClusterError(QmcxError):
    """A Dask cluster cannot be reached or cannot run this version of qmcx."""


class QmcxWarning(UserWarning):
    """The run goes on, but something deserves a look."""


def shown(text: object, limit: int = 60) -> str:
    """A user's text, quoted and cut short for a message."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """The remedy for an unknown word: the nearest choice, or `otherwise`, or all of them."""
    from difflib import get_close_matches

    lowered = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word[:60].lower(), lowered, n=1, cutoff=0.7)
    if near:
        return f"did you mean '{lowered[near[0]]}'?"
    return otherwise or ("choose from " + ", ".join(lowered.values()) if lowered else "remove it")


@contextmanager
def about(key: str) -> Iterator[None]:
    """Lay any InputError from within at this key."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), key) from None
