"""Runs a drawn spec, and compares each unflagged row with its exact value or plain Monte Carlo."""

import io
import math
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import qmcx
from experiments.combinations import functions
from experiments.combinations.drawing import Spec, attempts
from qmcx.fields import ROW_ROLES
from qmcx.notes import Severity
from qmcx.results.model import Entry, Run, Status
from qmcx.spec import load_spec
from qmcx.spec.designs import points

# The chance that a correct row is called wrong. 5,000 specs have about 10,000 rows, so they give a
# false alarm once in a hundred studies.
FALSE_ALARM = 1e-6
BIAS_FACTOR = 2  # a stated bias is an estimate, and not a bound
ROUNDING = 1e-7  # the relative accuracy of Moro's normals, pathwise derivatives and closed forms

# The reference keeps these keys of a spec and drops the others, which choose the method. It keeps
# the seed, which decides an exercise policy, and skips ahead so that it shares no point.
PROBLEM_KEYS = ("integrand", "option", "dimension", "statistics", "seed")
PLAIN_MONTE_CARLO = {"sampler": {"name": "mc", "skip": 2**30}, "N": 1024, "m": 64}


@dataclass
class Judgement:
    """What became of one seed's spec."""

    spec: Spec = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    # How many specs were `refused` and `answered`, and what became of the rows.
    counts: Counter[str] = field(default_factory=Counter)


def margin(entry: Entry) -> float:
    """Return how far a correct row may be from the truth, except with chance FALSE_ALARM.

    The row's own interval is scaled up to that level by the ratio of Student's quantiles, which
    keeps any allowance for skewness. Student's interval cannot see what no replicate met. An event
    that none of n evaluations meets has a probability of at most log(1 / FALSE_ALARM) / n (the
    "rule of three" at this level), and it is allowed to move the value by one evaluation's sd.
    """
    row = entry.row
    quantiles = stats.t.isf([FALSE_ALARM / 2, (1 - entry.confidence) / 2], row["m"] - 1)
    half_width = max(row["ci_high"] - row["estimate"], row["estimate"] - row["ci_low"])
    unseen = math.log(1 / FALSE_ALARM) / entry.evaluations * entry.spread
    return float(half_width * quantiles[0] / quantiles[1] + unseen)


def _excuse(entry: Entry) -> str | None:
    """Return why a row promises nothing that can be checked, or None if it does.

    A row that is flagged only for contradicting its exact value is not excused.
    """
    if entry.status is Status.FAILED:
        return "failed"
    if entry.row["se"] is None or not entry.unbiased:
        return "without an error bar"
    flags = [note for note in entry.notes if note.severity is Severity.UNRELIABLE]
    return "flagged" if any("exact" not in note.code for note in flags) else None


def _simulated(spec: Spec, folder: Path) -> tuple[Spec, Spec]:
    """Play the user's simulator: write the design, with an output added, to a file in `folder`.

    Return the spec that reads that file, and one that calls the same function itself.
    """
    integrand = spec["integrand"]
    reading = spec | {"integrand": integrand | {"data": str(folder / integrand["data"])}}
    cells = load_spec(reading, designing=True).cells
    points.check(cells)
    text = b"".join(points.csv_pieces([points.design_of(cell) for cell in cells])).decode()
    inputs = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)[:, -integrand["dimension"] :]
    lines = zip(text.splitlines(), ["y", *functions.smooth(inputs).tolist()], strict=True)
    (folder / integrand["data"]).write_text("".join(f"{line},{y}\n" for line, y in lines))
    calling = {key: value for key, value in integrand.items() if key != "data"}
    return reading, spec | {"integrand": calling | {"python": functions.smooth}}


def _reference(spec: Spec, run: Run) -> Run:
    """Run the problem of `spec` by plain Monte Carlo."""
    plain = {key: spec[key] for key in PROBLEM_KEYS if key in spec} | PLAIN_MONTE_CARLO
    if "option" in spec:
        plain["option"] = {k: v for k, v in spec["option"].items() if k != "differentiation"}
        if "sensitivity" in spec.get("statistics", ()):  # its inputs are the construction's
            plain["construction"] = run.rows[0]["construction"]
    return qmcx.run(plain, workers=1)._run


def _partner(entry: Entry, run: Run, reference: Run) -> Entry | None:
    """Return the row of `reference` that estimates the same quantity as `entry` of `run`."""
    naming = [
        name
        for name, column in reference.identity.items()
        if column.role in ("problem", *ROW_ROLES) and len({row[name] for row in reference.rows}) > 1
    ]
    same = [e for e in reference.entries if all(e.row[c] == entry.row.get(c) for c in naming)]
    return same[0] if len(same) == 1 else None


def _compare(spec: Spec, run: Run, counts: Counter[str]) -> Iterator[str]:
    """Yield a description of each wrong row of `run`, and count what becomes of the rows."""
    reference = None
    for entry in run.entries:
        if excuse := _excuse(entry):
            counts[f"rows {excuse}"] += 1
            continue
        truth, source = entry.row["exact"], "its exact value"
        allowed, bias = margin(entry), entry.bias
        if truth is None:
            reference = reference or _reference(spec, run)
            other = _partner(entry, run, reference)
            if other is None or _excuse(other):
                counts["rows without a reference"] += 1
                continue
            truth, source = other.row["estimate"], "plain Monte Carlo"
            allowed, bias = math.hypot(allowed, margin(other)), bias + other.bias
        counts[f"rows compared with {source}"] += 1
        allowed += BIAS_FACTOR * bias + ROUNDING * (abs(truth) + entry.spread)
        if not abs(entry.row["estimate"] - truth) <= allowed:
            yield f"{source} is {truth:.8g} ± {allowed:.2g}, but the row is {_brief(entry.row)}"


def _brief(row: dict[str, Any]) -> dict[str, Any]:
    return {
        key: row[key] for key in ("output", "statistic", "estimate", "se", "note") if key in row
    }


def _run(spec: Spec, judgement: Judgement) -> None:
    with tempfile.TemporaryDirectory() as folder:
        problem = spec
        try:
            if "data" in spec.get("integrand", {}):
                spec, problem = _simulated(spec, Path(folder))
            run = qmcx.run(spec, workers=1)._run
        except qmcx.InputError:
            judgement.counts["refused"] += 1
            return
    judgement.counts["answered"] += 1
    judgement.faults += _compare(problem, run, judgement.counts)


def judge(seed: int) -> Judgement:
    """Draw and run the spec of this `seed`. A traceback, or a warning from NumPy, is a fault."""
    judgement = Judgement()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qmcx.QmcxWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            for number, spec in enumerate(attempts(seed)):
                judgement.spec, judgement.counts["refused and drawn again"] = spec, number
            _run(judgement.spec, judgement)
        except Exception:
            judgement.faults.append(traceback.format_exc(limit=-4))
    return judgement
