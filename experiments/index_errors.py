"""The error of Sobol's indices at equal evaluations, against SciPy's and SALib's.

It needs the `bench` extra. With --write, the table goes into index_errors.md.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from experiments import pages
from experiments.benchmarks.uncertainty import MODELS, by_qmcx, by_salib, by_scipy, index_rows
from qmcx.kernels.arrays import Floats

POWERS, SEEDS = (12, 14, 16), 16
SIDES: dict[str, Callable[..., Floats]] = {
    "SciPy": by_scipy,
    "SALib": by_salib,
    **{f"qmcx, m={m}": partial(by_qmcx, m=m) for m in (1, 8, 32)},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = []
    for model in MODELS:
        exact = np.array([row["exact"] for row in index_rows(model, 1024, 0)])
        for power in POWERS:
            row = [model.name, f"2^{power}"]
            for side in SIDES.values():
                errors = [side(model, 2**power, seed) - exact for seed in range(1, SEEDS + 1)]
                row.append(f"{np.sqrt(np.mean(np.square(errors))):.1e}".replace("e-0", "e-"))
            print(*row, sep="  ", flush=True)
            rows.append(row)
    if arguments.write:
        table = pages.table(["Function", "N × m", *SIDES], rows)
        method = f"Root mean square error over all first-order and total indices and {SEEDS} seeds."
        pages.fill(pages.beside(__file__), "indices", f"{table}\n\n{method}")


if __name__ == "__main__":
    main()
