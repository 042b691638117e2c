"""The public class `Results` and the function `load`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qmcx.api.warning import warn
from qmcx.kernels.arrays import Floats
from qmcx.results import store
from qmcx.results.folder import Folder
from qmcx.results.model import Run
from qmcx.views.hypertext import as_html
from qmcx.views.markup import markdown
from qmcx.views.summary import summary_table

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

# pandas' types that can hold a missing value, by the type of a column.
_DTYPES = {"text": "string", "integer": "Int64", "number": "float64", "flag": "boolean"}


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

    @property
    def rates(self) -> list[dict[str, Any]]:
        """For each problem and method, the `rate` at which its error falls with N.

        `margin` is half a 95% interval. If no rate can be trusted it is None, and `note` says why.
        """
        from qmcx.views.findings import rates_table

        return rates_table(self._run).records

    @property
    def efficiency(self) -> list[dict[str, Any]]:
        """For each row, 1 / (variance × time), as a multiple of that of the method `against`."""
        from qmcx.views.findings import efficiency_table

        return efficiency_table(self._run).records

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

    def to_frame(self) -> "pandas.DataFrame":
        """Return the rows of summary.csv as a pandas frame.

        Returns
        -------
        pandas.DataFrame
            Each column has its type even where it is empty: `string`, `Int64`, `float64` or
            `boolean`. What is undefined is missing.

        Raises
        ------
        ImportError
            If pandas is not installed. Nothing else in qmcx needs it.

        Examples
        --------
        >>> spec = {"integrand": "exp", "sampler": ["mc", "sobol"], "N": [256, 1024]}
        >>> frame = qmcx.run(spec).to_frame()
        >>> frame.pivot(index="N", columns="sampler", values="sd").shape
        (2, 2)
        >>> str(frame["N"].dtype), str(frame["a2_reject"].dtype)
        ('Int64', 'boolean')
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas; pip install pandas") from None
        rows, columns = self._run.rows, {}
        for name, column in self._run.columns.items():
            values = [row[name] for row in rows]
            try:
                columns[name] = pandas.Series(values, dtype=_DTYPES[column.type])
            except (OverflowError, TypeError):  # a seed may be any integer
                columns[name] = pandas.Series(values, dtype=object)
        return pandas.DataFrame(columns)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of the figures that `qmcx report` would.

        Parameters
        ----------
        name : str, optional
            As a report names its files: "convergence", "profile", "time", "indices",
            "distribution", "boundary", "estimate-KEY" or "error-KEY" for a swept key, or
            "replicates"; also "intervals", the estimates side by side. Where there are several of a
            kind, such as one for each problem, "convergence-2" is the second. The most telling one
            by default.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. In a script, call its `savefig` or `show`.

        Raises
        ------
        InputError
            If these results have no such figure. The message lists those that they have.

        Examples
        --------
        >>> spec = {"integrand": "exp", "sampler": ["mc", "sobol"], "N": [64, 256, 1024]}
        >>> figure = qmcx.run(spec).plot("convergence")
        >>> figure.axes[0].get_xlabel()
        'evaluations in a replicate'
        >>> figure.savefig("convergence.pdf")
        """
        from qmcx.views.plotting import plot

        return plot(self._run, name)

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
