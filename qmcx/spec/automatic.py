"""The keys that `method: auto` may choose for a cell, and the record of what it chose."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from qmcx.errors import ResultsError

if TYPE_CHECKING:
    from qmcx.spec.cells import Cell


class Method(NamedTuple):
    """The values of all the spec keys that together decide how a cell is computed."""

    sampler: str
    construction: str | None  # None if the problem has none
    estimator: str
    smoothing: str
    importance: str


class ChosenMethod(NamedTuple):
    """The method that `auto` chose. It is stored in run.json, so that `check` can repeat it."""

    method: Method
    pilot_evaluations: int  # spent on choosing, including any runs that were discarded

    def as_json(self) -> dict[str, object]:
        return {**self.method._asdict(), "pilot_evaluations": self.pilot_evaluations}


@dataclass
class OpenKeys:
    """The method keys that the user left for `auto` to choose, and how to build each choice."""

    default: Method  # the user's own keys, and the usual defaults for the rest
    names: frozenset[str]  # the keys that the user left out
    # Returns the cell as if the user had written this method, or raises an InputError.
    build: Callable[[Method], "Cell"]
    earlier: ChosenMethod | None = None  # a stored choice to repeat

    def repeat(self, saved: Mapping[str, Any]) -> None:
        """Make the cell repeat the choice `saved`, read from run.json, instead of choosing."""
        try:
            method = Method._make(saved[key] for key in Method._fields)
            self.build(method)
            self.earlier = ChosenMethod(method, int(saved["pilot_evaluations"]))
        except (LookupError, ValueError, TypeError, AttributeError):
            raise ResultsError(
                f"run.json names a choice that cannot run ({dict(saved)}); run the spec again"
            ) from None
