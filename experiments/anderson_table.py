"""Simulate the null distribution of A² in Case 2, and write the table that p-values come from."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

SIZES = [2, 3, 4, 5, 6, 8, 12, 20, 40, 100, 400]
UPPER_TAILS = [
    *(0.9999, 0.999, 0.995, 0.99, 0.98),
    *(round(0.96 - 0.02 * k, 2) for k in range(44)),
    *(0.08, 0.065, 0.05, 0.035, 0.025, 0.015, 0.01, 0.005, 0.002, 0.001, 0.0003, 0.0001),
]
SAMPLES, BATCH = 2_000_000, 10_000
TARGET = Path(__file__).parent.parent / "qmcx" / "stats" / "anderson_null.json"


def simulate(m: int, rng: np.random.Generator) -> NDArray[np.float64]:
    z = np.sort(rng.standard_normal((BATCH, m)), axis=1)
    z /= np.sqrt(np.mean(z**2, axis=1, keepdims=True))
    logs = log_ndtr(z) + log_ndtr(-z[:, ::-1])
    return -m - logs @ np.arange(1, 2 * m, 2) / m


def main() -> None:
    rng, rows = np.random.default_rng(1974), []
    for m in SIZES:
        statistics = np.concatenate([simulate(m, rng) for _ in range(SAMPLES // BATCH)])
        rows.append(np.quantile(statistics, 1 - np.array(UPPER_TAILS)).round(7).tolist())
    quantiles = ",\n  ".join(map(json.dumps, rows))
    TARGET.write_text(
        f'{{"sizes": {SIZES},\n "upper_tails": {UPPER_TAILS},\n "quantiles": [\n  {quantiles}]}}\n'
    )


if __name__ == "__main__":
    main()
