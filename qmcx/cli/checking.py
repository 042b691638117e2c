"""The commands `check`, `diff` and `report`, which work on saved results."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qmcx.api.comparing import read_limits
from qmcx.cli import DONE, baselines, flags
from qmcx.cli.against import check_against, specs_under
from qmcx.cli.check_reports import CheckOutcome, CheckVerdict, Report
from qmcx.cli.output import Output, say
from qmcx.cli.rerunning import (
    CheckOptions,
    compare_with,
    failures,
    save_baseline,
    saved_choices,
    write_report,
)
from qmcx.errors import InputError, ResultsError
from qmcx.results import store
from qmcx.results.causes import version_changes
from qmcx.results.cautions import change_cautions, row_cautions
from qmcx.results.changes import Changes, Limits
from qmcx.results.compare import Difference, differences, rounded_columns
from qmcx.results.csvfiles import Tables
from qmcx.results.folder import FILES, RECORD, Folder, find
from qmcx.results.model import Run
from qmcx.runner import Scheduler
from qmcx.spec import Spec, read_spec, shorthand, tree
from qmcx.text import counted
from qmcx.views.changes import tally

Text = str | None

_USE_AGAINST = "to check specs, name their baselines with --against DIR"


def _saved_spec(folder: Path, saved: Run, options: CheckOptions) -> Spec:
    if not saved.rerunnable:
        raise ResultsError(
            f"{folder} was run on a Python callable, which is not saved; to check it, name the "
            "function as file.py:function"
        )
    node = tree.from_data(saved.spec, str(folder / RECORD))
    home, file = baselines.spec_folder(folder, saved), saved.spec_file
    spec = read_spec(node, saved.name, home, options.overrides, saved_sources=saved.sources)
    if file and file.sets is not None:
        file = file._replace(sets=(*file.sets, *map(str, options.overrides)))
    return replace(spec, file=file)


def _likely_causes(saved: Run, tables: Tables, now: Run) -> list[str]:
    if rounded := rounded_columns(tables, now):
        return [f"the numbers in {', '.join(rounded)} {store.ROUNDED}"]
    changes = version_changes(saved, now)
    return [f"{'; '.join(changes)}, which may be the cause"] if changes else []


def _compare_values(outcome: CheckOutcome, spec: Spec, saved: Run, options: CheckOptions) -> Run:
    """Rerun `spec`, and put in `outcome` each value in the saved files that it does not repeat."""
    try:
        tables = store.read_tables(outcome.baseline, saved)
    except ResultsError:
        if not options.update:
            raise
        tables = None
    for cell, entry in saved_choices(spec, saved):
        assert cell.open_keys
        cell.open_keys.repeat(entry.choice)
    now = options.run(spec)
    if tables is None:
        outcome.differences = [Difference("every cell", "files", "damaged", "whole")]
    elif found := list(differences(saved, tables, now)):
        outcome.differences, outcome.messages = found, _likely_causes(saved, tables, now)
        # A line for each row reads better than one for each value, if it shows what is wrong.
        with suppress(ResultsError):
            if not (changes := Changes(store.load(outcome.baseline), now, Limits())).agree:
                outcome.changes = changes
    counts = {
        "cell": len(now.cells),
        "difference": len(outcome.differences),
        "failure": len(failures(now)),
    }
    outcome.summary = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    if outcome.differences:
        outcome.verdict = CheckVerdict.DIFFERS
    return now


def _compare_rows(outcome: CheckOutcome, spec: Spec, options: CheckOptions) -> Run:
    """Rerun `spec`, and put in `outcome` how each row has changed against the user's limits."""
    outcome.changes = changes = compare_with(spec, store.load(outcome.baseline), options)
    outcome.summary = tally(changes)
    outcome.cautions += change_cautions(changes)
    if not changes.agree:
        outcome.verdict = CheckVerdict.DIFFERS
    return changes.new


def _is_by_value(options: CheckOptions) -> bool:
    """Return whether a folder must repeat every saved value, as no flag lets any of them move."""
    return options.limits == Limits() and not options.overrides


def _is_outdated(outcome: CheckOutcome) -> bool:
    """Return whether --update would change the folder."""
    stale = any(caution.cured_by_update for caution in outcome.cautions)
    return (outcome.verdict is CheckVerdict.DIFFERS or stale) and not outcome.failures


def _check_folder(folder: Path, options: CheckOptions) -> CheckOutcome:
    saved = store.open_record(folder)
    spec = _saved_spec(folder, saved, options)
    cautions = baselines.file_cautions(folder, saved, spec)
    outcome = CheckOutcome(str(folder), folder, CheckVerdict.OK, cautions=cautions)
    if _is_by_value(options):
        now = _compare_values(outcome, spec, saved, options)
    else:
        now = _compare_rows(outcome, spec, options)
    outcome.cautions += row_cautions(now)
    outcome.failures = failures(now)
    if outcome.failures and outcome.verdict is CheckVerdict.OK:
        outcome.verdict = CheckVerdict.FAILED
    if options.update and _is_outdated(outcome):
        save_baseline(now, folder, keep_copy=True)
        outcome.verdict, outcome.messages = CheckVerdict.UPDATED, []
    return outcome


def _baselines(roots: tuple[str, ...]) -> list[Path]:
    places: list[Path] = []
    for path in map(Path, roots):
        if path.is_file() and path.name not in FILES:
            raise ResultsError(f"{path} is not a folder of results; {_USE_AGAINST}")
        root = store.results_folder(path)
        if not (inside := find(root)):
            remedy = "name a folder that `qmcx run` saved to"
            remedy = _USE_AGAINST if any(specs_under(root)) else remedy
            raise ResultsError(f"{root} holds no results; {remedy}")
        places += inside
    return list(dict.fromkeys(places))


def _check_folders(output: Output, roots: tuple[str, ...], options: CheckOptions) -> int:
    """Rerun the spec that is saved in each folder of results under `roots`."""
    report, could_update = Report(output, by_value=_is_by_value(options)), False
    for folder in _baselines(roots):
        try:
            outcome = _check_folder(folder, options)
        except (InputError, ResultsError) as error:
            outcome = CheckOutcome.of_error(str(folder), folder, error)
        if options.strict:
            outcome.refuse_cautions()
        report.add(outcome)
        could_update |= outcome.status != DONE and _is_outdated(outcome) and not options.update
    if could_update:
        say("if the new results are right, accept them with --update")
    return report.finish()


def check(
    output: Output,
    paths: tuple[str, ...],
    against: Text,
    update: bool,
    strict: bool,
    rtol: Text,
    within: Text,
    sd_ratio: Text,
    sets: tuple[str, ...],
    seed: Text,
    auto: bool,
    workers: Text,
    scheduler: Scheduler | None,
) -> int:
    shorthand.workers(workers)
    given = {"seed": ("--seed", seed), "method": ("--auto", "auto" if auto else None)}
    limits = read_limits(rtol, within, sd_ratio)
    options = CheckOptions(flags.changes(sets, given), limits, update, strict, workers, scheduler)
    if against is None:
        return _check_folders(output, paths, options)
    return check_against(output, paths, Path(against).expanduser(), options)


def diff(output: Output, old: str, new: str, rtol: Text, within: Text, sd_ratio: Text) -> int:
    limits = read_limits(rtol, within, sd_ratio)
    changes = Changes(store.load(Path(old)), store.load(Path(new)), limits)
    verdict = CheckVerdict.OK if changes.agree else CheckVerdict.DIFFERS
    outcome = CheckOutcome(new, Path(old), verdict, tally(changes), changes)
    outcome.cautions = row_cautions(changes.new) + change_cautions(changes)
    report = Report(output, allowed_too=True)
    report.add(outcome)
    return report.finish()


def report(output: Output, folder: str, figures: Text) -> int:
    place = store.results_folder(Path(folder))
    store.open_record(place)
    with Folder(place) as held:
        write_report(held, with_pdf=figures == "pdf")
    output.line(str(place / "report.html"))
    return DONE
