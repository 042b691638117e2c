"""The time to a given accuracy: a 64-step arithmetic Asian call to ±1e-4, pilots included."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import qmcpy

import qmcx
from experiments.benchmarks.timing import Line, agree, race

STEPS, TOLERANCE, SEEDS = 64, 1e-4, range(10)
ASIAN = {"type": "asian", "spot": 100, "strike": 100, "rate": 0.05, "volatility": 0.2}


def ours(seed: int, **method: Any) -> float:
    option = ASIAN | {"maturity": 1, "steps": STEPS}
    spec = {"option": option, "tolerance": {"abs": TOLERANCE}, "seed": seed}
    (row,) = qmcx.run(spec | method, workers=1).rows
    return float(row["estimate"])


def _their_option(points: Any, mean: str) -> Any:
    return qmcpy.FinancialOption(
        points,
        option="ASIAN",
        start_price=ASIAN["spot"],
        strike_price=ASIAN["strike"],
        interest_rate=ASIAN["rate"],
        volatility=ASIAN["volatility"],
        decomp_type="PCA",
        asian_mean=mean,
        asian_mean_quadrature_rule="RIGHT",
    )


def by_walsh_coefficients(seed: int, controlled: bool) -> float:
    points, control = qmcpy.DigitalNetB2(STEPS, seed=seed), {}
    if controlled:
        geometric = _their_option(points, "GEOMETRIC")
        control = {
            "control_variates": [geometric],
            "control_variate_means": [geometric.get_exact_value()],
        }
    option = _their_option(points, "ARITHMETIC")
    return float(qmcpy.CubQMCNetG(option, abs_tol=TOLERANCE, **control).integrate()[0])


def by_replicates(seed: int, replicates: int) -> float:
    points = qmcpy.DigitalNetB2(STEPS, replications=replicates, seed=seed, order="GRAY")
    option = _their_option(points, "ARITHMETIC")
    return float(qmcpy.CubQMCRepStudentT(option, abs_tol=TOLERANCE, alpha=0.05).integrate()[0])


def _over_seeds(price: Callable[[int], float]) -> Callable[[], list[float]]:
    """Where a run stops is a matter of luck, by a factor of two."""
    return lambda: [price(seed) for seed in SEEDS]


def lines() -> Iterator[Line]:
    peers: dict[str, Callable[[int], float]] = {
        "QMCPy `CubQMCNetG`, PCA, geometric control": partial(
            by_walsh_coefficients, controlled=True
        ),
        "QMCPy `CubQMCNetG`, PCA": partial(by_walsh_coefficients, controlled=False),
        "QMCPy `CubQMCRepStudentT`, PCA, 8 replicates": partial(by_replicates, replicates=8),
        "qmcx, default method": ours,
    }
    automatic = _over_seeds(partial(ours, method="auto"))
    auto, *others = race(automatic, *map(_over_seeds, peers.values()))
    for name, other in zip(peers, others, strict=True):
        gaps = (abs(a - b) for a, b in zip(auto.answer, other.answer, strict=True))
        agree(f"the Asian, with {name}", max(gaps) < 3 * TOLERANCE)
        seconds = auto.seconds / len(SEEDS), other.seconds / len(SEEDS)
        yield Line("Asian to ±1e-4, `method: auto`", name, *seconds)
