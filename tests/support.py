"""What several test files share."""

import csv
import io
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from scipy import stats

import qmcx
from qmcx.samplers import SAMPLERS

ROOT = Path(__file__).parent.parent
QMCX = [sys.executable, "-m", "qmcx"]
CALL = {"spot": 50, "strike": 50, "rate": 0.1, "volatility": 0.3, "maturity": 1}
CALL_PRICE = 8.36706679119333
BUILT_IN = [
    f"{name}:{variant}" if variant else name
    for name, family in SAMPLERS.items()
    for variant in family.variants
    if not any(field.required for field in family.fields.values())
]


def rows(**spec):
    return qmcx.run(spec, workers=1).rows


def row(**spec):
    (only,) = rows(**spec)
    return only


def entries(**spec):
    """Return each row with its notes' codes and figures, and its stated bias."""
    return qmcx.run(spec, workers=1)._run.entries


def codes(entry):
    return {note.code for note in entry.notes}


def figures(entry, code):
    """Return the figures of the entry's one note with this code."""
    (note,) = (note for note in entry.notes if note.code == code)
    return note.figures


def refusal(**spec):
    with pytest.raises(qmcx.SpecError) as caught:
        qmcx.run(spec)
    return str(caught.value)


def assert_near(result, truth, rounding=0.0, *, max_se=None):
    """The estimate is within 4 standard errors of `truth`, plus `rounding`, and the se is small.

    A huge standard error would pass any estimate, so it may be at most `max_se`. By default that is
    1% of the truth, or `rounding` if the truth is 0.
    """
    if max_se is None:
        max_se = 0.01 * abs(truth) or rounding
    assert result["se"] <= max_se, f"the standard error is above {max_se:.3g}: {result}"
    assert abs(result["estimate"] - truth) <= 4 * result["se"] + rounding, result


def assert_same_row(got, expected, rel):
    close = {k: pytest.approx(v, rel=rel, abs=0) for k, v in expected.items() if type(v) is float}
    assert got == expected | close


def assert_sd_matches(sd, m, reference, reference_m=10**6, digits=0.05):
    """An F test at the 0.01% level, widened by the reference's rounding."""
    low, high = stats.f.ppf([5e-5, 1 - 5e-5], m - 1, reference_m - 1) ** 0.5
    assert low * (1 - digits) < sd / reference < high * (1 + digits)


def csv_records(text):
    return list(csv.DictReader(io.StringIO(text)))


def process(*words, **options):
    return subprocess.run([*QMCX, *map(str, words)], capture_output=True, text=True, **options)


def start(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*QMCX, *map(str, words)], **pipes, **options)


def wait_for(condition, seconds=90):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def is_gone(started):
    """Whether a `psutil.Process` has ended. An orphan stays a zombie where nothing reaps it."""
    try:
        return started.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def csv_bytes(folder):
    return [(Path(folder) / name).read_bytes() for name in ("summary.csv", "replicates.csv")]


def journal_size(folder):
    try:
        return sum(file.stat().st_size for file in Path(folder).glob(".qmcx/journal-*"))
    except FileNotFoundError:
        return 0
