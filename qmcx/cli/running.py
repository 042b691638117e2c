"""The `run`, `table` and `integrate` commands."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from shlex import quote

from qmcx import runner
from qmcx.cli import DONE, FAILED, flags
from qmcx.cli.output import Output, say, warn
from qmcx.cli.troubles import TroubleLog
from qmcx.cli.watching import run_with_progress
from qmcx.errors import InputError, SpecError, shown
from qmcx.registry import STAGES
from qmcx.results import store
from qmcx.results.folder import FILES, RECORD, Folder
from qmcx.results.lone import load_summary
from qmcx.results.model import Run, Status, describe
from qmcx.runner.execution.executors import cores
from qmcx.runner.execution.journal import Journal, fingerprint
from qmcx.samplers import SAMPLERS
from qmcx.spec import Spec, files, load_spec, shorthand, tree
from qmcx.spec.overrides import Override
from qmcx.spec.values import squash
from qmcx.text import counted
from qmcx.views.columns import Detail
from qmcx.views.contests import varying
from qmcx.views.naming import some_of
from qmcx.views.numbers import duration
from qmcx.views.races import contradictions
from qmcx.views.screen import FIRST_ROWS, MOST_ROWS, screen_tables
from qmcx.views.summary import summary_table
from qmcx.views.table import Heading, Table

Texts = tuple[str, ...]
Text = str | None


def _trust_status(result: Run, strict: bool) -> int:
    if not strict:
        return DONE
    if found := contradictions(result):
        say(f"--strict: {some_of(found, 3, '; ')}", "error", "red")
    return FAILED if found or not all(entry.reliable for entry in result.entries) else DONE


def _show(
    output: Output,
    result: Run,
    in_full: bool,
    *,
    ran: bool = True,
    see_all: str = "add --all",
    mark_records: bool = False,
) -> None:
    """Print the table of `result`. If it `ran` just now, its errors are on stderr already.

    `see_all` says how to get the rest of a summarised table, and `mark_records` adds the column
    `best` to CSV and JSON.
    """
    if output.rich:
        for table in screen_tables(result, Detail(not in_full, errors_told=ran), see_all):
            output.table(table)
        return
    output.table(summary_table(result, False, mark_records))
    warnings = TroubleLog(warn, list(dict.fromkeys(["problem", *varying(result)])))
    warnings.add(e for e in result.entries if not e.reliable and e.status is Status.DONE)
    warnings.close()


def _run_status(result: Run, strict: bool) -> int:
    if any(entry.status is not Status.DONE for entry in result.entries):
        return FAILED
    return _trust_status(result, strict)


def _changes(sets: Texts, seed: Text, auto: bool) -> list[Override]:
    method = "auto" if auto else None
    return flags.changes(sets, {"seed": ("--seed", seed), "method": ("--auto", method)})


def _load_all(sources: Texts, changes: list[Override]) -> list[Spec]:
    """Load every spec in `sources`, or raise one error that lists the faults of them all."""
    specs, faults = [], list[str]()
    for source in sources:
        try:
            specs.append(load_spec(source, changes))
        except InputError as error:
            faults += getattr(error, "problems", [str(error)])
    for name, count in Counter(spec.name for spec in specs).items():
        if count > 1:
            faults.append(f"{count} specs are named {shown(name)}; give each its own `name`")
    if faults:
        raise SpecError(*dict.fromkeys(faults))
    return specs


def _forecast(spec: Spec, workers: int, in_full: bool) -> Table:
    """Return the table of a dry run: each cell's evaluations and estimated time."""
    from qmcx.runner.execution.forecast import forecast

    cells, seconds = spec.cells, forecast(spec.cells)
    records = [
        cell.identity | {"evaluations": cell.evaluations, "seconds": time}
        for cell, time in zip(cells, seconds, strict=True)
    ]
    naming = spec.varying or list(spec.columns)
    rows = [
        [describe(row, naming), f"{row['evaluations']:,}", duration(row["seconds"])]
        for row in records
    ]
    total = (
        f"{counted(len(cells), 'cell')}, {sum(c.evaluations for c in cells):,} evaluations; "
        f"estimated time {duration(sum(filter(None, seconds)) / workers)} on "
        f"{counted(workers, 'worker')}"
    )
    if "tolerance" in spec.resolved:
        total += " for the first N; the tolerance may ask for more"
    notes = ["A cell is one problem, by one method, at one N."]
    if len(rows) > MOST_ROWS and not in_full:
        rows = rows[:FIRST_ROWS]
        notes.append(f"These are the first {FIRST_ROWS} cells. To see them all: add --all")
    if any(cell.automatic or stage.wanted(cell) for cell in cells for stage in STAGES):
        notes.append("Trial runs that choose or train a method come on top of these.")
    if None in seconds:
        notes.append("A cell with no time failed when it was tried.")
    headings = [Heading("cell"), Heading("evaluations", True), Heading("time")]
    return Table(f"{spec.name}: dry run", headings, rows, records, notes=notes, headlines=[total])


def _run_into(
    folder: Folder, spec: Spec, fresh: bool, workers: Text, scheduler: runner.Scheduler | None
) -> Run:
    """Run `spec` and save it in `folder`, resuming an interrupted run unless `fresh` is set."""
    mark = fingerprint(spec.resolved, spec.sources, spec.data_files, runner.versions())
    journal, keep = Journal(folder.work / f"journal-{mark}", fresh), True
    try:
        if journal.marks:
            done = duration(sum(mark.seconds for mark in journal.marks.values()))
            say(f"resuming {folder.path}: {done} of work is done (--fresh starts again)")
        result = run_with_progress(spec, workers, scheduler, journal)
        aside, keep = store.save(result, folder), False
    except KeyboardInterrupt:
        say("the finished work is kept; the same command resumes it")
        raise
    finally:
        journal.close(keep)
    if journal.unfinished and journal.path.exists():
        say("the finished work is kept; the same command tries the rest again")
    if aside:
        say(f"moved the earlier results to {aside}")
    return result


def run(
    output: Output,
    specs: Texts,
    out: Text,
    sets: Texts,
    seed: Text,
    workers: Text,
    scheduler: runner.Scheduler | None,
    dry_run: bool,
    fresh: bool,
    auto: bool,
    strict: bool,
    in_full: bool,
) -> int:
    count = shorthand.workers(workers) or cores()
    loaded = _load_all(specs, _changes(sets, seed, auto))
    warn(*dict.fromkeys(message for spec in loaded for message in spec.warnings))
    if dry_run:
        for spec in loaded:
            output.table(
                _forecast(
                    spec, count if scheduler else min(count, cores()), in_full or not output.rich
                )
            )
        return DONE
    base, status = Path(out or "results").expanduser(), DONE
    with ExitStack() as stack:
        paths = [base if out and len(loaded) == 1 else base / spec.name for spec in loaded]
        folders = [stack.enter_context(Folder(path)) for path in paths]
        for spec, folder in zip(loaded, folders, strict=True):
            folder.require_space(16_384 + sum(400 + 100 * cell.m for cell in spec.cells))
        for spec, folder in zip(loaded, folders, strict=True):
            result = _run_into(folder, spec, fresh, workers, scheduler)
            _show(output, result, in_full, see_all=f"qmcx table {quote(str(folder.path))} --all")
            status |= _run_status(result, strict)
            say(f"saved in {folder.path}")
    return status


def _saved(source: Path) -> Run:
    """Load saved results from `source`: a results folder, a file in one, or a lone summary CSV."""
    in_folder = source.name in FILES and source.with_name(RECORD).exists()
    return store.load(source) if source.is_dir() or in_folder else load_summary(source, warn)


def _with_variant(sampler: str) -> str:
    """Return the name of `sampler` as family:variant, however it was spelt."""
    name = squash(sampler)
    return f"{name}:{next(iter(SAMPLERS[name].variants))}" if name in SAMPLERS else name


def _chosen_rows(result: Run, words: list[str]) -> Run:
    """Return `result` with only the rows of the samplers in `words`, or whole if that is empty."""
    names = list(dict.fromkeys(entry.row["sampler"] for entry in result.entries))
    wanted = []
    for word in words:
        matches = [n for n in names if n == word] or [
            n for n in names if _with_variant(n) == _with_variant(word)
        ]
        if not matches:
            raise InputError(
                f"the saved results have no sampler {shown(word)}; choose from {', '.join(names)}, "
                "or name the spec to run it"
            )
        wanted += matches
    entries = [entry for entry in result.entries if entry.row["sampler"] in wanted]
    return replace(result, entries=entries) if words else result


def _compared(source: str, words: list[str]) -> Override:
    """Return the override that sets the samplers to those named in `words` by `--compare`.

    If the spec `source` has a sampler of that name or label, its settings are kept.
    """
    own = {}
    with suppress(InputError):
        entries = load_spec(source).resolved["sampler"]
        for entry in entries if isinstance(entries, list) else [entries]:
            if isinstance(entry, dict) and ("label" in entry or "variant" not in entry):
                own[str(entry.get("label") or entry.get("name") or entry.get("python"))] = entry
    nodes = [
        tree.from_data(own[word], "--compare")
        if word in own
        else flags.sampler_node(word, "--compare")
        for word in words
    ]
    return Override("sampler", tree.Node(nodes, "--compare"))


def _summariser(by: Text, pivot: Text, value: Text, show: Text) -> Callable[[Run], Table] | None:
    """Return the function that makes the summary which these flags ask for, if they ask for one."""
    if show and (by or pivot or value):
        raise InputError("--show is a table of its own; leave out --by, --pivot and --value")
    if show:
        from qmcx.views import findings

        return findings.rates_table if show == "rates" else findings.efficiency_table
    if not (by or pivot or value):
        return None
    from qmcx.views.pivots import pivot_table

    columns = [word.strip() for word in (by or "").split(",") if word.strip()]
    return lambda result: pivot_table(result, columns, pivot, value or "sd")


def table(
    output: Output,
    source: Text,
    compare: Texts,
    sets: Texts,
    seed: Text,
    workers: Text,
    scheduler: runner.Scheduler | None,
    auto: bool,
    strict: bool,
    in_full: bool,
    **summary: Text,
) -> int:
    words, changes = flags.sampler_words(compare), _changes(sets, seed, auto)
    summarise = _summariser(**summary)

    def show(result: Run, ran: bool) -> None:
        if summarise:
            output.table(summarise(result))
        else:
            _show(output, result, in_full, ran=ran, mark_records=True)

    if source and (os.path.isdir(source) or source.lower().endswith((".csv", ".tsv", RECORD))):
        if changes:
            raise InputError(
                "saved results are read, not rerun; name a spec to use --set or --seed"
            )
        saved = _chosen_rows(_saved(Path(source)), words)
        show(saved, ran=False)
        return _trust_status(saved, strict)
    source = source or str(files.bundled()["overview"])
    spec = load_spec(source, [_compared(source, words), *changes] if compare else changes)
    warn(*spec.warnings)
    result = run_with_progress(spec, workers, scheduler)
    show(result, ran=True)
    return _run_status(result, strict)


def integrate(
    output: Output,
    expr: str,
    sampler: Text,
    sets: Texts,
    workers: Text,
    scheduler: runner.Scheduler | None,
    auto: bool,
    strict: bool,
    in_full: bool,
    **given: Text,
) -> int:
    if given["bounds"] and not given["bounds"].lstrip().startswith(("[", "{")):
        given["bounds"] = f"[{given['bounds']}]"
    keys = {
        "dimension": ("-d", "dimension"),
        "integrand.bounds": ("--bounds", "bounds"),
        "integrand.inputs": ("--inputs", "inputs"),
        "integrand.correlation": ("--correlation", "correlation"),
        "integrand.derived": ("--derived", "derived"),
        "statistics": ("--statistics", "statistics"),
        "integrand.exact": ("--exact", "exact"),
        "tolerance.abs": ("--abs-tol", "abs_tol"),
        "tolerance.rel": ("--rel-tol", "rel_tol"),
        "tolerance.max_N": ("--max-N", "max_n"),
        "N": ("-N", "n"),
        "m": ("-m", "m"),
        "seed": ("--seed", "seed"),
        "interval": ("--interval", "interval"),
        "importance": ("--importance", "importance"),
        "construction": ("--construction", "construction"),
    }
    changes = [flags.samplers([sampler], "--sampler")] if sampler else []
    changes += _changes((), None, auto)
    changes += flags.changes(sets, {key: (flag, given[name]) for key, (flag, name) in keys.items()})
    if expr.lstrip().startswith("{"):
        changes = [*flags.changes([], {"integrand.expr": ("EXPR", expr)}), *changes]
    spec = load_spec({"integrand": shorthand.integrand(expr)}, changes)
    warn(*spec.warnings)
    result = run_with_progress(spec, workers, scheduler)
    _show(output, result, in_full)
    return _run_status(result, strict)
