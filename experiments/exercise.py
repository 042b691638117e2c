"""Early exercise against reference values, at the default N and m. It takes a few minutes.

With --write, the table goes in exercise.md too.

The puts are those of Longstaff and Schwartz (2001), table 1. Their Bermudan values are from a
log-price convolution, which QuantLib's finite differences confirm to 1e-5, and their American
values from QuantLib's QD+ fixed-point engine. The call's is from a grid too. The max-calls are
those of Andersen and Broadie (2004). For 2 and 3 assets the values are from a tensor-grid
quadrature, and for 5 they are the middles of the intervals of Becker, Cheridito and Jentzen (2019),
"Deep optimal stopping", which are about 0.02 wide on either side.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import qmcx
from experiments import pages

# (spot, volatility, maturity): the values with 50 dates a year, and with exercise at any time
PUTS = {
    (36, 0.2, 1): (4.4778, 4.4867),
    (36, 0.2, 2): (4.8402, 4.8483),
    (36, 0.4, 1): (7.1013, 7.1090),
    (36, 0.4, 2): (8.5068, 8.5142),
    (38, 0.2, 1): (3.2501, 3.2572),
    (38, 0.2, 2): (3.7448, 3.7514),
    (38, 0.4, 1): (6.1476, 6.1546),
    (38, 0.4, 2): (7.6680, 7.6749),
    (40, 0.2, 1): (2.3141, 2.3196),
    (40, 0.2, 2): (2.8846, 2.8900),
    (40, 0.4, 1): (5.3120, 5.3183),
    (40, 0.4, 2): (6.9171, 6.9235),
    (42, 0.2, 1): (1.6170, 1.6212),
    (42, 0.2, 2): (2.2124, 2.2167),
    (42, 0.4, 1): (4.5825, 4.5882),
    (42, 0.4, 2): (6.2443, 6.2502),
    (44, 0.2, 1): (1.1099, 1.1130),
    (44, 0.2, 2): (1.6898, 1.6933),
    (44, 0.4, 1): (3.9477, 3.9528),
    (44, 0.4, 2): (5.6412, 5.6467),
}
DIVIDEND_CALL = 11.65645
# (assets, spot)
MAX_CALLS = {
    (2, 90): 8.0729,
    (2, 100): 13.9018,
    (2, 110): 21.3439,
    (3, 90): 11.280,
    (3, 100): 18.690,
    (3, 110): 27.568,
    (5, 90): 16.640,
    (5, 100): 26.156,
    (5, 110): 36.767,
}
HEADINGS = ["Option", "Reference", "Price", "se", "Error", "Upper bound", "Gap"]


def _line(name: str, option: dict[str, Any], reference: float) -> tuple[float, float, list[str]]:
    """The error and the gap as shares of the reference, and the table's row."""
    rows = qmcx.run({"option": option}, workers=1).rows
    price, *bounds = (row["estimate"] for row in rows)
    error = price / reference - 1
    cells = [name, f"{reference:.4f}", f"{price:.4f}", f"{rows[0]['se']:.4f}", f"{error:+.3%}"]
    gap = (bounds[0] - price) / reference if bounds else 0.0
    cells += [f"{bounds[0]:.4f}", f"{gap:.3%}"] if bounds else ["", ""]
    print(*cells, sep="  ", flush=True)
    return abs(error), gap, cells


def _puts(exercise: str) -> Iterator[list[str]]:
    """Only the worst are kept."""
    lines = []
    for (spot, volatility, maturity), (bermudan, american) in PUTS.items():
        option: dict[str, Any] = {"right": "put", "strike": 40, "rate": 0.06, "exercise": exercise}
        option |= {"spot": spot, "volatility": volatility, "maturity": maturity}
        name, reference = f"S={spot}, σ={volatility}, T={maturity}", american
        if exercise == "bermudan":
            option, reference = option | {"steps": 50 * maturity, "upper_bound": True}, bermudan
        lines.append(_line(name, option, reference))
    worst = {"error": max(lines)[2]}
    if exercise == "bermudan":
        worst["gap"] = max(lines, key=lambda line: line[1])[2]
    for measure, (name, *cells) in worst.items():
        yield [f"{exercise.title()} put, largest {measure} of {len(PUTS)}: {name}", *cells]


def _dividend_call() -> list[str]:
    option = {"spot": 100, "strike": 100, "rate": 0.06, "volatility": 0.3, "maturity": 1}
    early = {"cash_dividends": {"times": [0.5], "amounts": [7]}, "exercise": "american"}
    return _line("American call, a cash dividend", option | early, DIVIDEND_CALL)[2]


def _max_calls() -> Iterator[list[str]]:
    market = {"rate": 0.05, "dividend": 0.1, "volatility": 0.2}
    contract = {"type": "basket", "combine": "max", "strike": 100, "maturity": 3, "steps": 9}
    for (assets, spot), reference in MAX_CALLS.items():
        own = {"assets": assets, "spot": spot, "exercise": "bermudan", "upper_bound": True}
        yield _line(f"Max-call, {assets} assets, S={spot}", market | contract | own, reference)[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    write = parser.parse_args().write
    rows = [*_puts("bermudan"), *_puts("american"), _dividend_call(), *_max_calls()]
    print(text := pages.table(HEADINGS, rows))
    if write:
        pages.fill(pages.beside(__file__), "accuracy", text)


if __name__ == "__main__":
    main()
