"""The `tune` command: rank methods by the work they need, and print the best as spec lines."""

import math

from qmcx.cli import DONE, FAILED, flags
from qmcx.cli.output import Output, error, warn
from qmcx.cli.watching import Watcher
from qmcx.errors import InputError
from qmcx.results.model import describe
from qmcx.runner import Scheduler
from qmcx.runner.choosing.race import Ranked
from qmcx.runner.tuning import Tuning, tune
from qmcx.spec import Spec, load_spec, shorthand
from qmcx.spec.automatic import Method, OpenKeys
from qmcx.views.numbers import short
from qmcx.views.table import Heading, Table


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _spec_lines(method: Method, open_keys: OpenKeys) -> list[str]:
    """Return a `key: value` line for each part of `method` that differs from the spec's own."""
    pairs = zip(Method._fields, method, open_keys.default, strict=True)
    return [f"{key}: {value}" for key, value, usual in pairs if value != usual]


def _record(ranked: Ranked, best: Ranked) -> dict[str, object]:
    return {
        **ranked.forecast.method._asdict(),
        "cost": _finite(ranked.cost / best.cost) if 0 < best.cost < math.inf else None,
        "sd": _finite(float(ranked.sds[0])),
        "rate": -float(ranked.forecast.rates[0]),
        "pilot_N": ranked.forecast.last.n,
    }


def _aim(tuning: Tuning) -> str:
    """Say in words what the column `cost` measures."""
    if tuning.cell.tolerance:
        return "the work of meeting the tolerance"
    return f"the work of reaching the least sd at N={tuning.cell.n:,}"


def _table(spec: Spec, tuning: Tuning) -> Table:
    cell, best = tuning.cell, tuning.ranking[0]
    assert cell.open_keys
    naming = list(dict.fromkeys(["problem", "dimension", *spec.varying]))
    records = [_record(ranked, best) for ranked in tuning.ranking]
    rows = []
    for ranked, record in zip(tuning.ranking, records, strict=True):
        method = ranked.forecast.method
        name = ", ".join(_spec_lines(method, cell.open_keys)) or "as the spec stands"
        cost, sd = record["cost"], record["sd"]
        if isinstance(cost, float) and isinstance(sd, float):
            figures = [f"{short(cost, 2)}×", short(sd, 2), f"{record['rate']:.1f}"]
        else:
            figures = ["", "", ""]
        rows.append([name, *figures, str(ranked.forecast.last.n)])
    notes = [
        f"cost: {_aim(tuning)}, against the winner's. sd: of one replicate at N={cell.n:,}, which "
        f"falls as N^rate. They are forecasts from {tuning.evaluations:,} evaluations. Those from "
        "the longest pilots come first, and are good to about a factor of 2; the rest are rougher."
    ]
    if any(record["sd"] is None for record in records):
        notes.append("A method with no figures had an unreliable pilot.")
    numbers = (Heading(name, True) for name in ("cost", "sd", "rate", "pilot N"))
    setting = {column: cell.identity.get(column) for column in naming}
    records = [setting | record for record in records]
    title = describe(cell.identity, naming)
    headlines = [f"Best: {rows[0][0]}"] if math.isfinite(best.cost) else []
    return Table(
        title, [Heading("method"), *numbers], rows, records, notes=notes, headlines=headlines
    )


def _advice(spec: Spec, tuning: Tuning) -> list[str]:
    """Return the lines that follow the ranking: what to paste into the spec, if anything."""
    best = tuning.ranking[0]
    assert tuning.cell.open_keys
    if not math.isfinite(best.cost):
        return ["# No method gave a reliable pilot. `qmcx run --auto` tries them at full length."]
    lines = _spec_lines(best.forecast.method, tuning.cell.open_keys)
    if not lines:
        return ["# The spec's own method is the best of these."]
    if "interval" not in spec.resolved:
        lines.append("interval: robust")  # as `method: auto` would set
    return ["# The winner, to paste into the spec:", *lines]


def tune_(
    output: Output,
    source: str,
    sets: tuple[str, ...],
    seed: str | None,
    workers: str | None,
    scheduler: Scheduler | None,
) -> int:
    keys = {"seed": ("--seed", seed), "method": ("tune", "auto")}
    spec = load_spec(source, flags.changes(sets, keys))
    if not all(cell.open_keys for cell in spec.cells):
        raise InputError("tune ranks what `method: auto` would; remove the --set of `method`")
    warn(*spec.warnings)
    status = DONE
    for tuning in tune(spec, Watcher(spec), shorthand.workers(workers), scheduler):
        if not tuning.ranking:
            error(f"{tuning.cell.problem.name}: {tuning.error}")
            status = FAILED
            continue
        output.table(_table(spec, tuning))
        if output.rich:
            output.line("\n" + "\n".join(_advice(spec, tuning)))
    return status
