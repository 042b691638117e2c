"""The errors and warnings that qmcx raises on purpose. Their messages are written for users."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_WORD = 60  # longer text is cut short before it is quoted or matched
_LEAST_LIKENESS = 0.7  # by difflib's ratio: one wrong letter in four passes


class QmcxError(Exception):
    """The base of every qmcx error.

    >>> issubclass(qmcx.SpecError, qmcx.QmcxError)
    True
    """


class InputError(QmcxError, ValueError):
    """An argument or a file cannot be used. `key` names the setting at fault, where one is.

    >>> qmcx.integrate("x1", workers=0)
    Traceback (most recent call last):
    qmcx.errors.InputError: workers: 0 is out of range; it must be at least 1
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SpecError(InputError):
    """A spec is wrong. `problems` has one message for each fault.

    >>> try:
    ...     qmcx.run({"integrand": "exp", "N": 0, "samplr": "mc"})
    ... except qmcx.SpecError as error:
    ...     for problem in error.problems:
    ...         print(problem)
    unknown key 'samplr'; did you mean 'sampler'?
    N: 0 is out of range; it must be at least 1
    """

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class ResultsError(QmcxError):
    """Results cannot be read or written: a damaged, newer, busy, full or read-only folder.

    >>> qmcx.load("nowhere")
    Traceback (most recent call last):
    qmcx.errors.ResultsError: nowhere is not a folder; ...
    """


class EvaluationError(QmcxError):
    """An integrand or a user's sampler raised, or gave something that cannot be averaged.

    >>> qmcx.integrate("log(-x1)")
    Traceback (most recent call last):
    qmcx.errors.EvaluationError: ...the value is nan at x = ...
    """


class WorkerDied(EvaluationError):
    """A worker process ended without an answer. Unlike other failures, it may not happen again."""


class ClusterError(QmcxError):
    """A Dask cluster cannot be reached, has no workers, or cannot run this version of qmcx.

    >>> issubclass(qmcx.ClusterError, qmcx.QmcxError)
    True
    """


class QmcxWarning(UserWarning):
    """The run goes on, but something deserves a look.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", qmcx.QmcxWarning)
    ...     result = qmcx.integrate("x1", N=1000)
    >>> print(caught[0].message)
    sobol...1,024...
    """


def shown(text: object, limit: int = _LONGEST_WORD) -> str:
    """Return a user's `text` in quotes for a message, cut to `limit` characters."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def _could_be_a_slip(typed: str, choice: str) -> bool:
    """Return whether `typed` could be a mistyped `choice`.

    A typing error changes a word's length little, or leaves off one end. So `rebate` is not taken
    for `rate`.
    """
    shorter, longer = sorted((typed, choice), key=len)
    cut_short = longer.startswith(shorter) or longer.endswith(shorter)
    return cut_short or len(longer) - len(shorter) <= max(1, len(longer) // 4)


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """Return the remedy for an unknown `word`.

    It names the nearest of `choices`; if none is near, it is `otherwise`, or else a list of all the
    choices.
    """
    from difflib import get_close_matches

    choices, typed = list(dict.fromkeys(choices)), word[:_LONGEST_WORD].lower()
    candidates = {choice.lower() for choice in choices if _could_be_a_slip(typed, choice.lower())}
    if near := get_close_matches(typed, candidates, n=1, cutoff=_LEAST_LIKENESS):
        twins = (f"'{choice}'" for choice in choices if choice.lower() == near[0])  # as t and T
        return f"did you mean {' or '.join(twins)}?"
    return otherwise or ("choose from " + ", ".join(choices) if choices else "remove it")


@contextmanager
def about(key: str) -> Iterator[None]:
    """Attribute any InputError raised inside the block to the spec key `key`."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), key) from None
