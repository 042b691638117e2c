"""Check that the tests can fail: multiply every standard error by 10, and count what notices.

    python -m experiments.mutation [FEATURE ...]

Each feature's tests run under pytest with this module as a plugin. The plugin widens the `se`
column and the interval of every row, and leaves the estimate and `sd` alone. The exit status is 1
if some feature's tests all still pass.
"""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
FACTOR = 10

FEATURES = {
    "prices": "finance/test_prices.py finance/test_contracts.py finance/test_models.py",
    "greeks": "finance/test_greeks.py finance/test_differentiation.py",
    "smoothing": "finance/test_smoothing.py",
    "exercise": "finance/test_exercise.py",
    "multilevel": "finance/test_bias.py -k multilevel",
    "estimators": "estimators",
    "statistics": "quantities",
    "importance": "stages",
    "integrands": "integrands",
    "auto": "runner/test_auto.py",
}


def pytest_configure() -> None:
    """Apply the mutation. pytest calls this when the module is loaded as a plugin."""
    from qmcx.runner.planning import rows

    summarise = rows.summarise

    def with_inflated_errors(*arguments: Any) -> Any:
        statistics, notes = summarise(*arguments)
        row: dict[str, Any] = dict(statistics)
        if row.get("se"):
            row["se"] *= FACTOR
            for end in ("ci_low", "ci_high"):
                row[end] = row["estimate"] + FACTOR * (row[end] - row["estimate"])
        return row, notes

    vars(rows)["summarise"] = with_inflated_errors


def failures(feature: str) -> tuple[int, int]:
    """Return how many of the feature's tests fail under the mutation, and how many there are."""
    command = [sys.executable, "-m", "pytest", "-q", "--tb=no", "-p", "experiments.mutation"]
    words = [
        f"tests/{word}" if (ROOT / "tests" / word).exists() else word
        for word in FEATURES[feature].split()
    ]
    # The mutation does not reach other processes, so a test that compares with them fails for
    # the wrong reason. Such tests are left out.
    words += ["-k", "not (workers or kernels)"] if "-k" not in words else []
    output = subprocess.run([*command, *words], cwd=ROOT, capture_output=True, text=True).stdout
    counts = {word: int(n) for n, word in re.findall(r"(\d+) (failed|passed)", output)}
    return counts.get("failed", 0), sum(counts.values())


def main() -> int:
    print("| Feature | Tests that fail | Tests |\n| --- | --- | --- |")
    unnoticed = False
    for feature in sys.argv[1:] or FEATURES:
        failed, total = failures(feature)
        print(f"| {feature} | {failed} | {total} |", flush=True)
        unnoticed |= failed == 0
    return int(unnoticed)


if __name__ == "__main__":
    sys.exit(main())
