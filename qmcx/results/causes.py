"""Lists what differs in the making of two runs, as the likely causes of a change in results."""

import json
from collections.abc import Iterator
from typing import Any

from qmcx.results.model import Run, plain
from qmcx.results.store import changed_data_files

# A change in one of these can move results by more than rounding.
_LIBRARIES = {"qmcx": "qmcx", "numpy": "NumPy", "scipy": "SciPy"}
_LONGEST_VALUE = 40  # characters that are quoted from a spec's value


def _quoted(value: object) -> str:
    if value is None:
        return "unset"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else plain(value)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def _edits(old: Any, new: Any, path: tuple[str, ...] = ()) -> Iterator[str]:
    """Describe each value that differs between two resolved specs, by its dotted key."""
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _edits(old.get(key), new.get(key), (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for k, pair in enumerate(zip(old, new, strict=True)):
            yield from _edits(*pair, (*path, str(k)))
    else:
        before, after = _quoted(old), _quoted(new)
        change = "has changed" if before == after else f"was {before} and is now {after}"
        yield f"{'.'.join(path)} {change}"


def input_changes(old: Run, new: Run) -> list[str]:
    """Describe each spec key, Python file and data file that differs between the runs."""
    files = [name for name, source in new.sources.items() if source != old.sources.get(name)]
    files += changed_data_files(old, new.data_files, new.spec_folder)
    return [*_edits(old.spec, new.spec), *(f"{name} has changed" for name in files)]


def version_changes(old: Run, new: Run) -> list[str]:
    """Describe each change of a library's version that may explain a difference."""
    changes = []
    for key, name in _LIBRARIES.items():
        before, after = old.versions.get(key), new.versions.get(key)
        if before and after and before != after:
            changes.append(f"{name} was {before} and is now {after}")
        elif after and not before and old.format_version == 1:  # which did not record SciPy's
            changes.append(f"{name} is now {after}, and its version was not saved")
    return changes
