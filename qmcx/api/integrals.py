"""The results of `integrate`: `Integral` for one row, and `Integrals` for several."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qmcx.api.results import Results
from qmcx.errors import suggest
from qmcx.results.model import Run

_MOST_DIGITS = 15


@dataclass(frozen=True)
class Integral:
    """One row of results, from `qmcx.integrate`. `float(result)` is the estimate.

    Attributes
    ----------
    estimate : float
    se, sd : float or None
        The standard error of the estimate, and the sd of one replicate. None for one replicate.
    ci_low, ci_high : float or None
        The confidence interval.
    N, m, n_used : int
        Points in a replicate, replicates, and evaluations in a replicate.
    exact : float or None
    note : str or None
        What a reader must know about the row.
    converged : bool
        False only if a tolerance was not met.
    row : dict
        Every column.
    reliable : bool
        False if the evaluations show that the interval cannot be trusted. `note` says why.

    Examples
    --------
    >>> result = qmcx.integrate("x1 * x2")
    >>> round(float(result), 6), result.ci_low < result.ci_high, result.reliable
    (0.25, True, True)
    """

    estimate: float
    se: float | None
    sd: float | None
    ci_low: float | None
    ci_high: float | None
    N: int
    m: int
    n_used: int
    exact: float | None
    note: str | None
    converged: bool
    row: dict[str, Any]
    reliable: bool = True

    def __float__(self) -> float:
        return self.estimate

    def __repr__(self) -> str:
        shown = ["estimate", "se", "ci_low", "ci_high", "N", "m", "converged"]
        if not self.reliable:
            shown.append("reliable")
        return f"Integral({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


def _summary(integral: Integral) -> str:
    digits = _MOST_DIGITS
    if integral.se and integral.estimate:  # as far as the se's second digit
        ahead = math.floor(math.log10(abs(integral.estimate))) - math.floor(math.log10(integral.se))
        digits = min(max(ahead + 2, 1), _MOST_DIGITS)
    words = f"{integral.estimate:.{digits}g}"
    if integral.se is not None:
        words += f" (se {integral.se:.2g})"
    if not integral.reliable:
        words += ", unreliable"
    if not integral.converged:
        words += ", tolerance not met"
    return words


class Integrals(Mapping[str, Integral]):
    """Several rows from one call of `qmcx.integrate`: a mapping from each row's name to its
    `Integral`, in the order of the results.

    An output's mean, or a derived value, has the output's name. A statistic of an unnamed output
    has its own, such as "mean", "quantile:0.99" or "first:x1"; of a named one, both, as in
    "stress:sd". A notebook shows them as a table.

    Attributes
    ----------
    converged, reliable : bool
        Whether every row converged, and whether every row is reliable.

    Examples
    --------
    >>> results = qmcx.integrate("x1 + x2", statistics=["mean", "sd", "quantile:0.875"])
    >>> list(results)
    ['mean', 'sd', 'quantile:0.875']
    >>> round(results["quantile:0.875"].estimate, 2), results.reliable
    (1.5, True)
    """

    def __init__(self, rows: Iterable[tuple[Sequence[str], Integral]], run: Run) -> None:
        """Each of `rows` is a list of names, with the main name first, and the row's result."""
        self._rows: dict[str, Integral] = {}
        self._by_other_names: dict[str, Integral] = {}
        self._run = run
        for (name, *others), integral in rows:
            self._rows[name] = integral
            self._by_other_names |= dict.fromkeys(others, integral)

    def __getitem__(self, name: str) -> Integral:
        for rows in (self._rows, self._by_other_names):
            if name in rows:
                return rows[name]
        raise KeyError(f"no row is named {name!r}; {suggest(str(name), self._rows)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def converged(self) -> bool:
        return all(integral.converged for integral in self.values())

    @property
    def reliable(self) -> bool:
        return all(integral.reliable for integral in self.values())

    def __repr__(self) -> str:
        width = max(len(repr(name)) for name in self) + 1
        lines = (f"    {repr(name) + ':':{width}} {_summary(row)}" for name, row in self.items())
        return "\n".join(["Integrals(", *lines, ")"])

    def _repr_html_(self) -> str:
        return Results(self._run)._repr_html_()
