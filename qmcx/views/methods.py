"""The names of a run's methods, and which are plain Monte Carlo or the default.

A method is a sampler with everything else that changes how a number is computed and not what it is,
such as the estimator and the path construction.
"""

from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from qmcx.fields import IDENTITY
from qmcx.results.model import Entry, Run
from qmcx.samplers import SAMPLERS
from qmcx.spec.keys import SPEC
from qmcx.views.contests import grouped, is_method, method_columns, varying
from qmcx.views.naming import words
from qmcx.views.settings import sections_of

AUTO = "auto"  # in the column `method`
_CHANGING = ("importance", "smoothing")  # these keep the mean, and change the variance


def _declared_default(column: str) -> Any:
    """Return the default of the top-level, sampler or estimator key that `column` shows."""
    key = column.rpartition(".")[2]  # a column has a prefix where a parameter has its name
    for fields in (SPEC, SPEC["sampler"].fields, SPEC["estimator"].fields):
        if key in fields:
            return fields[key].default
    return None


def _has_several_assets(assets: Any) -> bool:
    if isinstance(assets, list):  # of assets, or a sweep of either form
        unlike = all(isinstance(asset, dict) for asset in assets)
        return len(assets) > 1 if unlike else any(map(_has_several_assets, assets))
    return isinstance(assets, int) and assets > 1


def is_choice_of_method(run: Run, column: str) -> bool:
    """Return whether `column` is a top-level key, such as `smoothing`, that selects a method."""
    return run.identity[column].role == "method" and column.rpartition(".")[2] in SPEC


class Methods:
    """The methods of one run. `columns` are those in which the methods of a problem differ."""

    def __init__(self, run: Run) -> None:
        self.run = run
        problems = grouped(run.entries, varying(run, "problem"))
        self.columns = [  # not an option's `normal`, say, which varies only beside integrands
            column
            for column in method_columns(run)
            if any(len(grouped(entries, [column])) > 1 for entries in problems)
        ]
        self._extra_columns = [  # the method's columns other than those that every run has
            name for name in run.identity if is_method(run, name) and name not in IDENTITY
        ]
        self._key = itemgetter("sampler", *self.columns, *self._extra_columns)
        self._names: dict[tuple[Any, str], str] = {}  # a large run has few methods and many rows

    def _has_default(self, entry: Entry, column: str) -> bool:
        return entry.row[column] in (None, _declared_default(column))

    def _is_omitted(self, entry: Entry, column: str) -> bool:
        """Return whether a name omits `column`, as it does `smoothing=none` or `skip=0`.

        The default value of a swept number, such as `beta`, is not omitted.
        """
        is_a_switch = is_choice_of_method(self.run, column) or not entry.row[column]
        return column in self._extra_columns and is_a_switch and self._has_default(entry, column)

    def _auto_column(self, entry: Entry) -> str | None:
        for column in self._extra_columns:
            if column.rpartition(".")[2] == "method" and entry.row[column] == AUTO:
                return column
        return None

    def _is_swept_by_hand(self, column: str) -> bool:
        """Return whether the spec sweeps `column`, rather than `method: auto` choosing it.

        A key inside the sampler or the estimator has a column only if it is swept.
        """
        key = column.rpartition(".")[2]
        return key not in SPEC or key == "skip" or isinstance(self.run.spec.get(key), list)

    def _parts(self, entry: Entry, columns: Iterable[str]) -> list[str]:
        said = [column for column in columns if not self._is_omitted(entry, column)]
        return words(self.run, entry, dict.fromkeys(said))

    def name(self, entry: Entry, but: str = "") -> str:
        """Return the sampler of `entry` and whatever else sets its method apart.

        The column `but` is left out. `auto` is one method whatever it picks, so that it can be
        followed through a sweep.
        """
        key = self._key(entry.row), but
        if key not in self._names:
            self._names[key] = self._name(entry, but)
        return self._names[key]

    def _name(self, entry: Entry, but: str) -> str:
        columns = [column for column in ("sampler", *self.columns) if column != but]
        if auto := self._auto_column(entry):
            by_hand = [c for c in columns if c != auto and self._is_swept_by_hand(c)]
            return " + ".join([AUTO, *self._parts(entry, by_hand)])
        return " + ".join(self._parts(entry, columns))

    def name_with_pick(self, entries: list[Entry]) -> str:
        """Return the name of the method of `entries`, with `auto`'s choice if that never varied."""
        name, auto = self.name(entries[0]), self._auto_column(entries[0])
        if not auto:
            return name
        columns = ["sampler", "construction", "estimator", *self._extra_columns]
        columns = [c for c in columns if c != auto]
        columns = [c for c in columns if c not in self.columns or not self._is_swept_by_hand(c)]
        if all(self._has_default(entry, "estimator") for entry in entries):
            columns = [column for column in columns if column != "estimator"]
        picks = {" + ".join(self._parts(entry, columns)) for entry in entries}
        return f"{name} ({picks.pop()})" if len(picks) == 1 and all(picks) else name

    def split(self, entries: Iterable[Entry], but: str = "") -> dict[str, list[Entry]]:
        """Group `entries` by the name of their method, ignoring the column `but`."""
        by_name: dict[str, list[Entry]] = {}
        for entry in entries:
            by_name.setdefault(self.name(entry, but), []).append(entry)
        return by_name

    def changes_to_function(self, entry: Entry) -> list[str]:
        """Return the settings of `entry` that change the integrand, such as `importance=shift`.

        The row's `vrf` then compares with Monte Carlo on the changed integrand.
        """
        columns = [
            column for column in self._extra_columns if column.rpartition(".")[2] in _CHANGING
        ]
        return words(self.run, entry, [c for c in columns if not self._has_default(entry, c)])

    def _has_no_extras(self, entry: Entry) -> bool:
        plain_mean = entry.row["estimator"] == SPEC["estimator"].default
        return plain_mean and all(
            self._has_default(entry, column) for column in self._extra_columns
        )

    def is_plain_mc(self, entry: Entry) -> bool:
        """Return whether `entry` is plain Monte Carlo, with any construction and normal."""
        return entry.row["sampler"].partition(":")[0] == "mc" and self._has_no_extras(entry)

    def _has_default_construction(self, entry: Entry) -> bool:
        if entry.row["construction"] is None:
            return True
        options = sections_of(self.run, "option", entry)
        counts = [entry.row.get("assets") or option.get("assets") for option in options]
        defaults = {"pca" if _has_several_assets(count) else "bridge" for count in counts}
        return defaults == {entry.row["construction"]}

    def is_default(self, entry: Entry) -> bool:
        """Return whether a spec that names no method would give `entry`."""
        family = SPEC["sampler"].default
        first_variant = next(iter(SAMPLERS[family].variants))
        return (
            entry.row["sampler"] in (family, f"{family}:{first_variant}")
            and self._has_default(entry, "normal")
            and self._has_no_extras(entry)
            and self._has_default_construction(entry)
        )
