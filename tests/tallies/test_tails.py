import numpy as np
import pytest

from qmcx.tallies.tails import DEPTH, measure, merge

RNG = np.random.default_rng(0)
SAMPLES = {
    "normal": RNG.normal(size=100_003),
    "rising": np.arange(100_003.0),
    "mostly zero": np.maximum(RNG.normal(size=100_003) - 3, 0),
    "few values": RNG.integers(3, size=100_003).astype(float),
    "in step with the sample": np.where(np.arange(100_003) % 61, 0, RNG.normal(size=100_003)),
    "two rare values": RNG.choice([-1.0, 0.0, 2.0], size=100_003, p=[0.001, 0.989, 0.01]),
    "seen only by the sample": RNG.normal(size=100_003) * np.where(np.arange(100_003) % 61, 1, 9),
    "short": RNG.normal(size=40),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("cuts", [[], [1, 7, 30], [20, 35]])
def test_the_tails_are_the_ends_of_the_sorted_values_however_they_are_split(name, cuts):
    values = SAMPLES[name]
    tails = merge([measure(piece) for piece in np.split(values, cuts)])
    ordered = np.sort(values)
    assert tails.lowest.tolist() == ordered[:DEPTH].tolist()
    assert tails.highest.tolist() == ordered[::-1][:DEPTH].tolist()
    assert tails.at_lowest == (values == ordered[0]).sum()
    assert tails.at_highest == (values == ordered[-1]).sum()
