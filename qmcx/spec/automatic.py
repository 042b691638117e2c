"""What `method: auto` may choose for a cell, and the cell that each choice stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from qmcx.errors import ResultsError

if TYPE_CHECKING:
    from qmcx.spec.cells import Cell


class Method(NamedTuple):
    """A whole method, as the values of its spec keys."""

    sampler: str
    construction: str | None  # None if the problem has none
    estimator: str
    smoothing: str
    importance: str


class Choice(NamedTuple):
    """What was chosen. run.json keeps it, so that `check` repeats it."""

    method: Method
    pilot_evaluations: int  # spent on choosing, remedies that failed included

    def as_json(self) -> dict[str, object]:
        return {**self.method._asdict(), "pilot_evaluations": self.pilot_evaluations}


@dataclass
class Freedom:
    default: Method  # the user's own keys, and the usual defaults for the rest
    open_keys: frozenset[str]  # those that the user left out
    # The checked cell with a method set by hand. An InputError rules the method out.
    build: Callable[[Method], "Cell"]
    earlier: Choice | None = None  # to repeat, instead of choosing

    def repeat(self, saved: Mapping[str, Any]) -> None:
        """Take a choice from run.json."""
        try:
            method = Method._make(saved[key] for key in Method._fields)
            self.build(method)
            self.earlier = Choice(method, int(saved["pilot_evaluations"]))
        except (LookupError, ValueError, TypeError, AttributeError):
            raise ResultsError(
                f"run.json names a choice that cannot run ({dict(saved)}); run the spec again"
            ) from None
