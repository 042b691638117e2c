"""`Results` and `load`."""

import os
from pathlib import Path
from typing import Any

from qmcx.api.warning import warn
from qmcx.kernels.arrays import Floats
from qmcx.results import store
from qmcx.results.folder import Folder
from qmcx.results.model import Run
from qmcx.views.hypertext import as_html
from qmcx.views.markup import markdown
from qmcx.views.summary import summary_table


class Results:
    """A run's results, from `qmcx.run` or `qmcx.load`. A notebook shows them as a table.

    Attributes
    ----------
    rows : list of dict
        The rows of summary.csv. What is undefined is None.
    replicates : list of ndarray
        For each row, the estimates of its replicates.

    Examples
    --------
    >>> results = qmcx.run({"integrand": "exp", "sampler": ["mc", "sobol"], "m": 8})
    >>> [row["sampler"] for row in results.rows]
    ['mc', 'sobol']
    >>> results.replicates[0].shape
    (8,)
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, as dicts. What is undefined is None."""
        return [dict(row) for row in self._run.rows]

    @property
    def replicates(self) -> list[Floats]:
        """For each row, the estimates of its replicates."""
        return [entry.estimates.copy() for entry in self._run.entries]

    def save(self, dir: str | os.PathLike[str]) -> Path:
        """Write summary.csv, replicates.csv and run.json.

        Parameters
        ----------
        dir : path
            The folder, which is made if need be. Different results already there are set aside,
            with a warning.

        Returns
        -------
        Path
            The folder.

        Examples
        --------
        >>> folder = qmcx.run({"integrand": "exp"}).save("results/exp")
        >>> sorted(file.name for file in folder.iterdir())
        ['replicates.csv', 'run.json', 'summary.csv']
        """
        with Folder(Path(dir)) as folder:
            if aside := store.save(self._run, folder):
                warn([f"the earlier results are now in {aside}"])
        return Path(dir)

    def __repr__(self) -> str:
        return markdown(summary_table(self._run, timed=False))

    def _repr_html_(self) -> str:
        return as_html(summary_table(self._run, timed=True))


def load(dir: str | os.PathLike[str]) -> Results:
    """Read saved results, of this or any earlier version. No user's code is run.

    Parameters
    ----------
    dir : path
        A folder that `qmcx run` or `Results.save` wrote.

    Returns
    -------
    Results

    Raises
    ------
    ResultsError
        If the folder is damaged, or is from a newer qmcx.

    Examples
    --------
    >>> results = qmcx.run({"integrand": "exp"})
    >>> qmcx.load(results.save("results/exp")).rows == results.rows
    True
    """
    return Results(store.load(Path(dir)))
