"""Runs made by hand, so that a view can be held to figures that are known exactly."""

from pathlib import Path

import numpy as np
from scipy import stats

from qmcx.fields import IDENTITY, STATISTICS, Column
from qmcx.notes.base import in_words
from qmcx.results.model import Entry, Run, Status
from qmcx.views.summary import summary_table

M = 32
SCORES = stats.norm.ppf((np.arange(M) + 0.5) / M)
SCORES /= SCORES.std(ddof=1)
ROLES = {"output": "output", "statistic": "statistic", "interval": "method", "importance": "method"}
ROLES["method"] = "method"


def entry(sd, estimate=1.0, notes=(), bias=0.0, series=None, **columns):
    """Normal replicates with exactly this sd, of a function whose own sd is 1."""
    row = dict.fromkeys(IDENTITY) | {"problem": "f", "dimension": 1, "sampler": "sobol"}
    row |= {"estimator": "mean", "N": 100, "m": M} | dict.fromkeys(STATISTICS)
    se, n_used = sd / M**0.5, columns.get("n_used", columns.get("N", 100))
    row |= {"n_used": n_used, "estimate": estimate, "sd": sd, "se": se, "vrf": 1 / n_used / sd**2}
    row |= {"ci_low": estimate - 2 * se, "ci_high": estimate + 2 * se, "note": in_words(notes)}
    facts = {"spread": 1.0, "seconds": 1.0, "significance": 0.05, "confidence": 0.95}
    extras = {"unbiased": True, "notes": tuple(notes), "bias": bias, "series": series or {}}
    return Entry(row | columns, estimate + sd * SCORES, Status.DONE, **facts, **extras)


def run_of(*entries, **spec):
    identity = dict(IDENTITY)
    for name, value in entries[0].row.items():
        if name not in identity | STATISTICS:
            kind = "text" if isinstance(value, str) else "number"
            identity[name] = Column(kind, ROLES.get(name.removeprefix("row."), "problem"))
    if "row.output" in identity:
        identity["output"] = Column("number", "problem")
    return Run("made", identity, list(entries), spec, {}, {}, Path(), False)


def headlines(*entries, **spec):
    return summary_table(run_of(*entries, **spec), timed=False).headlines
