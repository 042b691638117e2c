"""The lines under a table's title: settings that affect the answer but have no column.

They are the keys that the spec gave, and the defaults that are conventions of one kind of problem,
such as monitoring a barrier only at its dates. Both come from the keys' declarations, so a new key
is shown with no change here.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from qmcx.errors import InputError
from qmcx.fields import IDENTITY, ROW_ROLES, Fields
from qmcx.results.model import Entry, Run, brief
from qmcx.spec.keys import FAMILIES, SPEC
from qmcx.text import printable
from qmcx.views.naming import labelled

MOST_CHARACTERS = 120  # for one setting; the report and run.json have it in full
MOST_LINES = 12

Section = Mapping[str, Any]

_PROBLEMS = ("integrand", "option")
_NAMING = ("label", "name", "expr", "python", "type", "right", "variant")  # these make a row's name
# These change no estimate, or the table shows them in its own way.
_SHOWN_OTHERWISE = {
    *IDENTITY,
    *("name", "label", "exact", "vectorized", "confidence", "significance"),
    *("statistics", "greeks", "upper_bound", "outputs"),
}


def _sections(run: Run, key: str) -> list[Section]:
    """Return the values that the spec sweeps for the top-level `key`, each as a mapping."""
    given = run.spec.get(key, [])
    alternatives = given if isinstance(given, list) else [given]
    return [item if isinstance(item, dict) else {"name": item} for item in alternatives]


def _could_name(section: Section, name: str) -> bool:
    """Return whether a problem described by `section` could have been given this `name`."""
    if "label" in section:
        return section["label"] == name
    given = (section.get(key) for key in _NAMING)
    return all(text in name for text in given if isinstance(text, str))


def sections_of(run: Run, key: str, entry: Entry) -> list[Section]:
    """Return the sections under the spec's `key` that `entry` may have come from."""
    sections = _sections(run, key)
    return [
        section for section in sections if _could_name(section, entry.row["problem"])
    ] or sections


def _text(value: Any) -> str:
    """Format `value` as a spec would, but write a distribution or a model like a function call."""
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if not isinstance(value, dict):
        return printable(" ".join(brief(value).split()))
    head = next((key for key in ("name", "dist") if isinstance(value.get(key), str)), None)
    if head is None:
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items()) + "}"
    rest = ", ".join(f"{key}={_text(item)}" for key, item in value.items() if key != head)
    return f"{value[head]}({rest})" if rest else value[head]


def _assignment(key: str, value: Any) -> str:
    """Return `key=value`, shortened if it is too long."""
    text = f"{key}={_text(value)}"
    if len(text) <= MOST_CHARACTERS:
        return text
    head = text[:MOST_CHARACTERS]
    start = head.rpartition(" ")[0] or head
    if "), " in head:  # a list of distributions is cut after a whole one
        start = head.rpartition("), ")[0] + "),"
    return (
        f"{start} ... ({len(value)} in all)" if isinstance(value, list | dict) else f"{start} ..."
    )


def _has_column(run: Run, parent: str, key: str, value: Any) -> bool:
    for name in (f"{parent}.{key}", key):
        if name in run.identity and run.identity[name].role not in ROW_ROLES:
            return isinstance(value, list) or any(row[name] == value for row in run.rows)
    return False


def _without_columns(run: Run, parent: str, section: Section) -> dict[str, Any]:
    """Return `section` without the keys that the table already shows as columns."""
    kept = {}
    for key, value in section.items():
        if isinstance(value, dict):
            value = _without_columns(run, key, value)
        if value != {} and not _has_column(run, parent, key, value):
            kept[key] = value
    return kept


def _fields_of(key: str, section: Section) -> Fields:
    """Return the keys declared for the kind of `section`, or for all its kinds if that is swept."""
    for word in ("type", "name"):
        if isinstance(section.get(word), list):
            each = (_fields_of(key, {**section, word: kind}) for kind in section[word])
            return {name: field for fields in each for name, field in fields.items()}
    family = FAMILIES[key]
    try:
        return family.kinds[family.kind_of(section)]
    except (InputError, KeyError):  # the family has no default kind, or this one is not ours
        return {}


def _defaults(fields: Fields) -> dict[str, Any]:
    """Return the defaults of `fields` that are worth showing. A default of 0 means "none", and is
    not.
    """
    return {name: f.default for name, f in fields.items() if f.default or f.default is False}


def _with_conventions(key: str, section: Section) -> dict[str, Any]:
    """Return `section` with the defaults of the keys that are special to its kind filled in."""
    fields, usual = _fields_of(key, section), _fields_of(key, {})
    if key == "option" and "assets" not in section:
        usual = _fields_of(key, {"type": "basket"})  # how several assets combine does not apply
    whole = dict(section)
    for name, default in _defaults(fields).items():
        if name not in usual:
            whole.setdefault(name, default)
    for name, field in fields.items():
        if field.kind == "named section" and isinstance(given := section.get(name), dict):
            chosen = field.fields.get(str(given.get("name")))
            own = _defaults(chosen.fields) if chosen else {}
            whole[name] = given | {word: value for word, value in own.items() if word not in given}
    return whole


def _assignments(run: Run, key: str, section: Section) -> Iterator[str]:
    column = "problem" if key in _PROBLEMS else key
    names = {entry.row[column] for entry in run.entries}
    for name, value in _without_columns(run, key, _with_conventions(key, section)).items():
        if name in _NAMING and name != "label" and "label" in section:
            yield _assignment(name, value)  # the label hides it
        elif name in _NAMING and (isinstance(value, list) or any(str(value) in n for n in names)):
            continue
        elif name == "params":
            yield from (_assignment(*parameter) for parameter in value.items())
        elif name not in _SHOWN_OTHERWISE:
            yield _assignment(name, value)


def _section_name(section: Section) -> str:
    return next((_text(section[key]) for key in _NAMING if key in section), "option")


def _top_level(run: Run) -> Iterator[str]:
    for key, value in _without_columns(run, "spec", run.spec).items():
        is_default = key in SPEC and value == SPEC[key].default
        if key not in FAMILIES and key not in _SHOWN_OTHERWISE and not is_default:
            yield _assignment(key, value)


def assumed_settings(run: Run) -> str:
    """Return the conventions of the problem of `run` that its spec left to their defaults."""
    assumed = [
        assignment
        for key in _PROBLEMS
        for section in _sections(run, key)
        for assignment in _added(section, _with_conventions(key, section))
    ]
    return ", ".join(assumed)


def _added(given: Section, whole: Section) -> Iterator[str]:
    """Yield `key=value` for each key of `whole`, at any depth, that `given` lacks."""
    for key, value in whole.items():
        if key not in given and key not in _SHOWN_OTHERWISE:
            yield _assignment(key, value)
        elif isinstance(value, dict):
            yield from _added(given.get(key, value), value)


def settings_lines(run: Run) -> list[str]:
    """Return the settings of `run`: a line for each of several problems, then one for the rest."""
    problems = [(key, section) for key in _PROBLEMS for section in _sections(run, key)]
    lines, common = [], []
    for key, section in problems:
        assignments = list(_assignments(run, key, section))
        if len(problems) == 1:
            common += assignments
        elif assignments:
            lines.append(labelled(_section_name(section), ", ".join(assignments)))
    if len(lines) > MOST_LINES:
        lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES} more problems, as in the spec"]
    common += _top_level(run)
    for key in ("sampler", "estimator"):
        for section in _sections(run, key):
            if own := ", ".join(_assignments(run, key, section)):
                common.append(f"{_section_name(section)}({own})")
    return [*lines, ", ".join(dict.fromkeys(common))] if common else lines
