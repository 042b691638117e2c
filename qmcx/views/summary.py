"""A run laid out as a table: what all rows share goes in the title, and the rest in columns."""

from collections.abc import Callable

from qmcx.notes.sampling import FAR_FROM_EXACT
from qmcx.results.model import Entry, Run, brief, describe, plain
from qmcx.stats.anderson import CRITICAL
from qmcx.views.contests import contests, grouped, telling, varying
from qmcx.views.numbers import short, supported
from qmcx.views.table import Heading, Table
from qmcx.views.verdicts import verdicts

Column = tuple[Heading, Callable[[Entry], str]]


def _rounded(column: str) -> Callable[[Entry], str]:
    def cell(entry: Entry) -> str:
        se, rmse = entry.row["se"], entry.row["rmse"]
        return supported(entry.row[column], se or rmse or (se if entry.unbiased else None))

    return cell


def _exact(entry: Entry) -> str:
    return "" if entry.row["exact"] is None else f"{entry.row['exact']:.12g}"


def _setting(run: Run, name: str, shared: bool) -> Column:
    numeric = run.identity[name].type in ("integer", "number")
    heading = Heading("d" if name == "dimension" else name, numeric, shared=shared)
    return heading, lambda entry: brief(entry.row[name])


def _statistics(run: Run, best: set[int], by_cost: bool) -> list[Column]:
    def number(name: str, column: str, digits: int, spare: int = 0) -> Column:
        return Heading(name, True, spare), lambda entry: short(entry.row[column], digits)

    def marked(entry: Entry, text: str) -> str:
        return text and f"{'*' * (id(entry) in best)}{text}"

    def verdict(entry: Entry) -> str:
        return {True: "reject", False: "pass", None: ""}[entry.row["a2_reject"]]

    def evaluations(entry: Entry) -> str:
        return marked(entry, str(entry.evaluations))

    def sd(entry: Entry) -> str:
        return short(entry.row["sd"]) if by_cost else marked(entry, short(entry.row["sd"]))

    levels = {entry.confidence for entry in run.entries}
    level = f"{100 * levels.pop():g}%" if len(levels) == 1 and all(levels) else "ci"
    uneven = any(entry.row["n_used"] not in (None, entry.row["N"]) for entry in run.entries)
    lone = len(run.entries) == 1
    interval = 0 if lone or "confidence" in run.identity else 9
    columns: list[Column] = [
        *[(Heading("n_used", True, 2), lambda e: plain(e.row["n_used"]))] * (uneven > by_cost),
        *[(Heading("evaluations", True, 7 * lone), evaluations)] * by_cost,
        (Heading("estimate", True), _rounded("estimate")),
        number("se", "se", 2, 1),
        (Heading(f"{level} low", True, interval), _rounded("ci_low")),
        (Heading(f"{level} high", True, interval), _rounded("ci_high")),
        number("% error", "pct_error", 2, 3 * (lone or by_cost)),
        (Heading("sd", True, 5 * (lone or by_cost)), sd),
        *[number("rmse", "rmse", 3, 4)] * any(not entry.unbiased for entry in run.entries),
        number("vrf", "vrf", 3, 8),
        (Heading("A²", True), lambda e: "" if e.row["a2"] is None else f"{e.row['a2']:.2f}"),
        (Heading("verdict"), verdict),
    ]
    return [(h, cell) for h, cell in columns if h.name == "estimate" or any(map(cell, run.entries))]


def _merely_rejected(entry: Entry) -> bool:
    return bool(entry.row["a2_reject"]) and not entry.has(FAR_FROM_EXACT)


def _legend(run: Run, best: set[int], by_cost: bool) -> list[str]:
    levels = sorted(
        {e.significance for e in run.entries if e.row["a2"] is not None} & set(CRITICAL)
    )
    limits = ", ".join(f"{CRITICAL[level]:.3f} at {level * 100:g}%" for level in levels)
    return [
        *[f"A² rejects normal errors above {limits} (Stephens' Case 2)."] * bool(levels),
        *["A rejection alone is not bias."] * any(map(_merely_rejected, run.entries)),
        *[f"* {'fewest evaluations' if by_cost else 'lowest sd'} among its rivals."] * bool(best),
    ]


def _footnotes(entries: list[Entry]) -> tuple[dict[int, str], list[str]]:
    """A mark for each entry, by id, and the notes. What every row says needs no mark."""
    said: dict[int, list[str]] = {
        id(e): e.row["note"].split("; ") if e.row["note"] else [] for e in entries
    }
    ran = [said[id(e)] for e in entries if e.status != "failed"] or list(said.values())[:1]
    common = [part for part in ran[0] if all(part in parts for parts in ran)]
    if len(entries) > 1 and all(entry.status == "failed" for entry in entries):
        common = []
    rest = {key: "; ".join(p for p in parts if p not in common) for key, parts in said.items()}
    numbers = {
        note: f"({k})" for k, note in enumerate(dict.fromkeys(filter(None, rest.values())), 1)
    }
    notes = [f"{mark} {note}" for note, mark in numbers.items()]
    notes += [f"Note: {'; '.join(common)}"] * bool(common)
    return {key: numbers.get(note, "") for key, note in rest.items()}, notes


def summary_table(run: Run, timed: bool, mark_records: bool = False) -> Table:
    field, entries, differing = contests(run), run.entries, varying(run)
    best = field.best()
    # An option's name has its type and right in it already.
    said = [
        c
        for c in ("type", "right")
        if c in differing and telling(entries, ["problem", c])[-1:] != [c]
    ]
    shared = [column for column in varying(run, "problem") if column not in said]
    if len(grouped(entries, shared)) == len(entries):
        shared = []
    constant = [c for c in run.identity if c not in differing]
    if entries[0].row["estimator"] == "mean" and "estimator" in constant:
        constant.remove("estimator")
    title = describe(entries[0].row, constant)
    own = [column for column in differing if column not in shared + said]
    # A setting that follows from the banner, such as an option's normal beside integrands.
    implied = [c for c in own if shared and telling(entries, [*shared, c])[-1] != c]
    shared, own = shared + implied, [column for column in own if column not in implied]
    columns = [_setting(run, name, name in shared) for name in (*shared, *own)]
    exacts = {_exact(entry) for entry in entries}
    if len(exacts) > 1:
        columns.append((Heading("exact", True, 7, shared=bool(shared)), _exact))
    elif exacts != {""}:
        title += f", exact={exacts.pop()}"
    columns += _statistics(run, best, field.by_cost)
    marks, footnotes = _footnotes(entries)
    if any(marks.values()):
        columns.append((Heading("note"), lambda entry: marks[id(entry)]))
    ordered = [entry for group in grouped(entries, shared) for entry in group]
    with_exact = len(exacts) > 1
    return Table(
        title,
        [heading for heading, _ in columns],
        [[cell(entry) for _, cell in columns] for entry in ordered],
        [e.row | {"best": id(e) in best} if mark_records else e.row for e in entries],
        [
            describe(e.row, shared) + f", exact={_exact(e)}" * (with_exact and bool(_exact(e)))
            for e in ordered
            if shared
        ],
        [*_legend(run, best, field.by_cost), *footnotes],
        verdicts(run, timed),
    )
