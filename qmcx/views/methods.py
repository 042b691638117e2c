"""A row's whole method: its name, and whether it is plain Monte Carlo or qmcx's default."""

from typing import Any

from qmcx.fields import IDENTITY
from qmcx.results.model import Entry, Run
from qmcx.samplers import SAMPLERS
from qmcx.spec.keys import SPEC
from qmcx.views.contests import METHOD_ROLES, grouped, varying
from qmcx.views.naming import words
from qmcx.views.settings import sections_of

_CHANGING = ("importance", "smoothing")  # these keep the mean, and change the variance


def _declared_default(column: str) -> Any:
    """Of a column that is a top-level key, or a key of the sampler or the estimator."""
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
    """Whether a column is a top-level key such as `smoothing`, which names a rival."""
    return run.identity[column].role == "method" and column.rpartition(".")[2] in SPEC


class Methods:
    def __init__(self, run: Run) -> None:
        self.run = run
        problems = grouped(run.entries, varying(run, "problem"))
        self.columns = [  # not an option's `normal`, say, which varies only beside integrands
            column
            for column in varying(run, *METHOD_ROLES)
            if any(len(grouped(entries, [column])) > 1 for entries in problems)
        ]
        self._further = [  # those beyond the columns that every run has
            name
            for name, column in run.identity.items()
            if column.role in METHOD_ROLES and name not in IDENTITY
        ]

    def _is_left_alone(self, entry: Entry, column: str) -> bool:
        return entry.row[column] in (None, _declared_default(column))

    def _goes_unsaid(self, entry: Entry, column: str) -> bool:
        """Such as `smoothing=none` or `skip=0`, but not one number of a sweep like `beta`."""
        is_a_switch = is_choice_of_method(self.run, column) or not entry.row[column]
        return column in self._further and is_a_switch and self._is_left_alone(entry, column)

    def name(self, entry: Entry, but: str = "") -> str:
        """The sampler, and whatever else sets this method apart, `but` for one column."""
        columns = [
            column
            for column in dict.fromkeys(["sampler", *self.columns])
            if column != but and not self._goes_unsaid(entry, column)
        ]
        return " + ".join(words(self.run, entry, columns))

    def changes_to_function(self, entry: Entry) -> list[str]:
        """Such as `importance=shift`. The row's `vrf` is then of the changed function."""
        columns = [column for column in self._further if column.rpartition(".")[2] in _CHANGING]
        return words(self.run, entry, [c for c in columns if not self._is_left_alone(entry, c)])

    def _has_no_extras(self, entry: Entry) -> bool:
        plain_mean = entry.row["estimator"] == SPEC["estimator"].default
        return plain_mean and all(self._is_left_alone(entry, column) for column in self._further)

    def is_plain_mc(self, entry: Entry) -> bool:
        """With independent points, the construction and the normal make no difference."""
        return entry.row["sampler"].partition(":")[0] == "mc" and self._has_no_extras(entry)

    def _has_default_construction(self, entry: Entry) -> bool:
        if entry.row["construction"] is None:
            return True
        options = sections_of(self.run, "option", entry)
        counts = [entry.row.get("assets") or option.get("assets") for option in options]
        defaults = {"pca" if _has_several_assets(count) else "bridge" for count in counts}
        return defaults == {entry.row["construction"]}

    def is_default(self, entry: Entry) -> bool:
        """Whether a spec that names no method would give this row."""
        family = SPEC["sampler"].default
        first_variant = next(iter(SAMPLERS[family].variants))
        return (
            entry.row["sampler"] in (family, f"{family}:{first_variant}")
            and self._is_left_alone(entry, "normal")
            and self._has_no_extras(entry)
            and self._has_default_construction(entry)
        )
