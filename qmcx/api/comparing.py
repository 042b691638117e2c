"""The public function `compare` and its result."""

import os
from pathlib import Path
from typing import Any

from qmcx.api.results import Results
from qmcx.errors import InputError
from qmcx.fields import Field
from qmcx.results import store
from qmcx.results.cautions import change_cautions, row_cautions
from qmcx.results.changes import Changes, Limits
from qmcx.results.model import Run
from qmcx.spec import shorthand
from qmcx.views.changes import change_records, changes_table, tally
from qmcx.views.hypertext import as_html
from qmcx.views.markup import markdown
from qmcx.views.table import Table


class Comparison:
    """The result of `qmcx.compare`. It is true if the runs agree, and prints as a table.

    Attributes
    ----------
    rows : list of dict
        One for each row that is not the same in both runs: its name `row`, its `verdict` and the
        `reason` for it, the `old` and `new` estimates, their difference in `percent` and in
        `standard_errors`, the `limit` that `within` set on that, `old_sd` and `new_sd`.
    cautions : list of str
        What deserves a look even if the runs agree, such as an unreliable row.

    Examples
    --------
    >>> old, new = (qmcx.run({"integrand": {"expr": f"x1 + {k}"}}) for k in (0, 1))
    >>> comparison = qmcx.compare(old, new)
    >>> bool(comparison), comparison.rows[0]["verdict"], round(comparison.rows[0]["percent"])
    (False, 'moved', 200)
    """

    def __init__(self, changes: Changes) -> None:
        self._changes = changes

    @property
    def rows(self) -> list[dict[str, Any]]:
        return change_records(self._changes)

    @property
    def cautions(self) -> list[str]:
        cautions = row_cautions(self._changes.new) + change_cautions(self._changes)
        return [caution.detail for caution in cautions]

    def __bool__(self) -> bool:
        return self._changes.agree

    def _table(self) -> Table:
        title = f"{'ok' if self else 'differs'} ({tally(self._changes)})"
        table = changes_table(self._changes, title)
        table.notes = [*table.notes, *self.cautions]
        return table

    def __repr__(self) -> str:
        table = self._table()
        return markdown(table) if table.rows else "\n".join([table.title, *self.cautions])

    def _repr_html_(self) -> str:
        return as_html(self._table())


def read_limits(rtol: object, within: object, sd_ratio: object) -> Limits:
    """Check the limits of a comparison, which may be numbers or text such as "1%"."""
    return Limits(
        shorthand.argument("rtol", rtol, Field("number", "", least=0)),
        shorthand.argument("within", within, Field("number", "", above=0)),
        shorthand.argument("sd_ratio", sd_ratio, Field("number", "", least=1)),
    )


def _run_of(name: str, source: object) -> Run:
    if isinstance(source, Results):
        return source._run
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"{name}: it is of type {kind}; give Results, or a folder of saved ones")
    return store.load(Path(source))


def compare(
    old: Results | str | os.PathLike[str],
    new: Results | str | os.PathLike[str],
    *,
    rtol: float | None = None,
    within: float | None = None,
    sd_ratio: float | None = None,
) -> Comparison:
    """Compare two sets of results, as `qmcx diff` does. Nothing is run.

    With no limits they must agree to rounding. A failed, added or removed row never agrees.

    Parameters
    ----------
    old, new : Results or path
        From `qmcx.run` or `qmcx.load`, or the folders that they were saved in.
    rtol : float, optional
        An estimate may move by this share of itself, and the other columns by what that implies.
    within : float, optional
        An estimate may move by this many standard errors of the difference, and by more if its
        replicates are few or skewed. The seed, N or method may change. An unreliable row cannot
        pass this way.
    sd_ratio : float, optional
        With `within`, a row fails if its sd is shown to have grown by more than this factor.

    Returns
    -------
    Comparison
        It is true if they agree, and prints a line for each row that changed.

    Raises
    ------
    ResultsError
        If a folder is missing or damaged.

    Examples
    --------
    >>> spec = {"integrand": "keister", "dimension": 3, "N": 1024}
    >>> sobol, plain = qmcx.run(spec), qmcx.run(spec | {"sampler": "mc"})
    >>> bool(qmcx.compare(sobol, plain)), bool(qmcx.compare(sobol, plain, within=4))
    (False, True)
    >>> qmcx.compare(sobol, plain, within=4, sd_ratio=2).rows[0]["verdict"]
    'noisier'
    """
    limits = read_limits(rtol, within, sd_ratio)
    return Comparison(Changes(_run_of("old", old), _run_of("new", new), limits))
