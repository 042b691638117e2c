"""`check --against`: runs specs as they are now, and compares them with their baselines."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qmcx.cli.baselines import as_flags
from qmcx.cli.check_reports import CheckOutcome, CheckVerdict, Report
from qmcx.cli.output import Output, say, warn
from qmcx.cli.rerunning import CheckOptions, compare_with, failures, save_baseline
from qmcx.errors import InputError, ResultsError, SpecError, shown
from qmcx.results import store
from qmcx.results.cautions import change_cautions, row_cautions
from qmcx.results.changes import Changes
from qmcx.results.folder import WORK, Folder, find, holds_results
from qmcx.results.model import Run
from qmcx.results.record import NewerFormat
from qmcx.spec import Spec, files, load_spec, tree
from qmcx.text import counted
from qmcx.views.changes import tally


def _is_spec(path: Path) -> bool:
    """Return whether a file in a folder of specs is one. JSON is, only if it names a problem."""
    if path.name.startswith(".") or path.suffix.lower() != ".json":
        return not path.name.startswith(".") and path.suffix.lower() in (".yaml", ".yml")
    with suppress(InputError):
        if isinstance(pairs := files.read_tree(path).value, tree.Pairs):
            return any(pair.key.lower().startswith(("integrand", "option")) for pair in pairs)
    return False


def specs_under(root: Path) -> Iterator[Path]:
    """Yield the spec files at any depth under `root`, except in hidden folders."""
    for folder, inner, names in os.walk(root):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        yield from filter(_is_spec, (Path(folder, name) for name in sorted(names)))


def _spec_paths(sources: tuple[str, ...]) -> list[Path]:
    """Return each spec that `sources` name, once."""
    paths: list[Path] = []
    for source in (Path(text).expanduser() for text in sources):
        if not source.is_dir():
            with suppress(SpecError):  # it is reported with the others when it is loaded
                source = files.locate(source)
            paths.append(source)
        elif inside := list(specs_under(source)):
            paths += inside
        else:
            raise InputError(
                f"{source} holds no specs; name the specs, then their baselines after --against"
            )
    return list({os.path.realpath(path): path for path in paths}.values())


def _load(path: Path, options: CheckOptions) -> Spec | InputError:
    try:
        return load_spec(path, options.overrides)
    except InputError as error:
        return error


def _baseline(folder: Path, update: bool) -> Run | None:
    """Return the saved run, or None if there is none, or a damaged one that is to be replaced."""
    if not holds_results(folder):
        return None
    if update and (folder / WORK).exists():
        with Folder(folder):  # taking the folder completes an update that was interrupted
            pass
    try:
        return store.load(folder)
    except ResultsError as error:
        if not update or isinstance(error, NewerFormat):
            raise
        warn(f"{folder} is damaged, so it is made again")
        return None


def _missing_flags(changes: Changes) -> list[str]:
    """Return a hint if the baseline was saved with a --set or --seed that was not given now."""
    old, new = (run.spec_file and run.spec_file.sets for run in (changes.old, changes.new))
    if old and set(old) - set(new or ()):
        return [f"the baseline was saved with{as_flags(old)}; give `check` the same"]
    return []


def _check_spec(spec: Spec, folder: Path, options: CheckOptions) -> CheckOutcome:
    warn(*(f"{spec.name}: {message}" for message in spec.warnings))
    existed, saved = holds_results(folder), _baseline(folder, options.update)
    outcome = CheckOutcome(spec.name, folder, CheckVerdict.OK)
    if saved:
        outcome.changes = changes = compare_with(spec, saved, options)
        now, outcome.summary = changes.new, tally(changes)
        outcome.cautions = row_cautions(now) + change_cautions(changes)
        if changes.agree:
            return outcome
        outcome.verdict = CheckVerdict.DIFFERS
        outcome.messages = _missing_flags(changes)
    elif options.update:
        now = options.run(spec)
        outcome.summary, outcome.cautions = counted(len(now.entries), "row"), row_cautions(now)
    else:
        outcome.verdict = CheckVerdict.NO_BASELINE
        outcome.messages = [f"{folder} holds no results; --update makes the baseline"]
        return outcome
    if failed := failures(now):
        outcome.verdict, outcome.failures = CheckVerdict.FAILED, failed
        outcome.messages += ["it was not saved, since a cell failed"] if options.update else []
    elif options.update:
        save_baseline(now, folder, keep_copy=False)
        outcome.verdict = CheckVerdict.UPDATED if existed else CheckVerdict.CREATED
        outcome.cautions, outcome.messages = row_cautions(now), []
    return outcome


def _orphans(root: Path, claimed: list[Path], unread: set[str]) -> Iterator[CheckOutcome]:
    """Yield an outcome for each baseline under `root` that is not one of those `claimed`.

    A spec that cannot be read has no name, so its baseline is known by its file, among `unread`.
    """
    # Files are compared, and not names, since some systems ignore the case of a name.
    taken = {(s.st_dev, s.st_ino) for s in map(os.stat, filter(Path.exists, claimed))}
    for folder in find(root):
        if (folder.stat().st_dev, folder.stat().st_ino) in taken:
            continue
        with suppress(ResultsError):
            if unread and (file := store.open_record(folder).spec_file) and file.name in unread:
                continue
        name = folder.relative_to(root).as_posix()
        remedy = f"no spec has this name; restore the spec, or delete {folder}"
        yield CheckOutcome(name, folder, CheckVerdict.NO_SPEC, messages=[remedy])


def check_against(
    output: Output, sources: tuple[str, ...], root: Path, options: CheckOptions
) -> int:
    if os.path.lexists(root) and not root.is_dir():
        raise InputError(f"--against: {root} is a file; name the folder that holds the baselines")
    specs = {path: _load(path, options) for path in _spec_paths(sources)}
    names = {path: s.name if isinstance(s, Spec) else path.stem for path, s in specs.items()}
    counts = Counter(name.casefold() for name in names.values())
    whole_folders = any(Path(source).expanduser().is_dir() for source in sources)
    # One spec may also be checked against its own folder, whatever that is called.
    is_own_folder = len(specs) == 1 and not whole_folders and holds_results(root)
    folders = {path: root if is_own_folder else root / name for path, name in names.items()}
    report, could_update = Report(output), False
    for path, spec in specs.items():
        name, folder = names[path], folders[path]
        try:
            if isinstance(spec, InputError):
                raise spec
            if (count := counts[name.casefold()]) > 1:
                raise InputError(
                    f"{path}: {count} specs are named {shown(name)}; give each its own `name`"
                )
            outcome = _check_spec(spec, folder, options)
        except (InputError, ResultsError) as error:
            outcome = CheckOutcome.of_error(name, folder, error)
        if options.strict:
            outcome.refuse_cautions()
        report.add(outcome)
        could_update |= outcome.verdict is CheckVerdict.DIFFERS
    if whole_folders:
        unread = {path.name for path, spec in specs.items() if isinstance(spec, InputError)}
        for outcome in _orphans(root, list(folders.values()), unread):
            report.add(outcome)
    if could_update:
        say("if the new results are right, accept them with --update")
        if options.limits.within is None:
            say("after a change of seed, N or method, --within 4 tests whether they really moved")
    return report.finish()
