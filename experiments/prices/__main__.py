"""Price every reference case at the default N and m. Exits 1 if any is missed.

A row holds if its estimate is within 4 standard errors of the reference, plus the bias that the
row states, and if its `exact`, where it has one, is the reference. It takes a few minutes.
"""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Iterator

import qmcx
from experiments.prices.reference import ANDERSEN, GROUPS, HESTON_BIASES, PUT, Case, Option
from qmcx.api.running import execute
from qmcx.spec import load_spec

SIGMAS = 4


def price(case: Case, workers: int | None) -> bool:
    started = time.perf_counter()
    (entry,) = execute(load_spec({"option": case.option}), workers, None).entries
    row, chosen = entry.row, [n.figures for n in entry.notes if "substeps" in n.figures]
    if row["estimate"] is None:
        print(f"{case.name:26} MISSED {row['note']}")
        return False
    error = row["estimate"] - case.value
    holds = abs(error) <= SIGMAS * row["se"] + entry.bias + case.accuracy
    exact = "" if row["exact"] is None else "exact"
    if exact and abs(row["exact"] - case.value) > 2 * case.accuracy:
        holds, exact = False, f"exact {row['exact']:.7f}"
    steps = f"bias {entry.bias:7.1e} at {chosen[0]['substeps']:4} substeps" if chosen else ""
    print(
        f"{case.name:26} {'ok    ' if holds else 'MISSED'} {case.value:10.6f} error {error:+8.1e} "
        f"se {row['se']:7.1e} {time.perf_counter() - started:5.1f} s {exact:5} {steps}",
        flush=True,
    )
    return holds


def heston_biases(workers: int | None) -> Iterator[bool]:
    """Each scheme's bias on coarse grids, as measured and as the row states it."""
    for (name, scheme), biases in HESTON_BIASES.items():
        for a_year, (bias, reference_se) in zip((1, 2, 4, 8), biases, strict=True):
            option: Option = ANDERSEN[name] | {"substeps": a_year * ANDERSEN[name]["maturity"]}
            option["model"] = option["model"] | {"scheme": scheme}
            # A put has the same bias, as both schemes are martingales, and a finite variance.
            (entry,) = execute(load_spec({"option": option | PUT}), workers, None).entries
            seen = entry.row["estimate"] - entry.row["exact"]
            holds = abs(seen - bias) <= SIGMAS * math.hypot(entry.row["se"], reference_se)
            holds = holds and abs(seen) <= SIGMAS * entry.row["se"] + entry.bias
            print(
                f"{name:3} {scheme:5} {a_year} a year {'ok    ' if holds else 'MISSED'} "
                f"bias {bias:+.3f} seen {seen:+.3f} stated up to {entry.bias:.3f}",
                flush=True,
            )
            yield holds


def main() -> None:
    groups = {group.__name__: group for group in GROUPS}
    names = [*groups, "biases"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"some of {', '.join(names)}")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    held: list[bool] = []
    for name in arguments.groups or names:
        if name == "biases":
            held += heston_biases(arguments.workers)
        else:
            held += [price(case, arguments.workers) for case in groups[name]()]
    print(f"{sum(held)} of {len(held)} hold")
    sys.exit(0 if all(held) else 1)


if __name__ == "__main__":
    main()
