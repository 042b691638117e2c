"""Suites: many random instances of the catalogue's families, each with its exact value.

The suite `genz` follows Genz (1984), "Testing multidimensional integration routines". Each u is
uniform. Each a is uniform too, and is then scaled so that the sum of the a is the family's
difficulty. The difficulties are the usual ones for his test, as in Barthelmann, Novak and Ritter
(2000), "High dimensional polynomial interpolation on sparse grids".
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from qmcx import limits
from qmcx.fields import Field, Fields, Settings, with_defaults
from qmcx.integrands.catalogue import CATALOGUE
from qmcx.kernels.hashing import uniform, word

DIFFICULTIES = {
    "oscillatory": 9.0,
    "product_peak": 7.25,
    "corner_peak": 1.85,
    "gaussian": 7.03,
    "continuous": 20.4,
    "discontinuous": 4.3,
}
COLUMNS = (("integrand", "family"), ("integrand", "instance"))  # which tell its problems apart

FIELDS: Fields = {
    "suite": Field("choice", "random instances of six families", choices=("genz",), sweeps=False),
    "instances": Field(
        "integer", "of each family", 20, least=1, most=limits.INSTANCES, sweeps=False
    ),
    "families": Field("choices", "some of them", choices=tuple(DIFFICULTIES), sweeps=False),
    "seed": Field("integer", "decides the instances; the run's own seed does not", 0, sweeps=False),
}


def size(settings: Settings) -> int:
    """Return how many problems the suite in `settings` has in each dimension."""
    settings = with_defaults(FIELDS, settings)
    return int(settings["instances"]) * len(settings["families"] or DIFFICULTIES)


def _parameters(family: str, d: int, seed: int, instance: int) -> dict[str, Any]:
    digest = hashlib.blake2b(f"{seed}|{family}|{d}|{instance}".encode(), digest_size=8).digest()
    a, u = uniform(word(np.frombuffer(digest, "<u8"), np.arange(2 * d))).reshape(2, d)
    entry, drawn = CATALOGUE[f"genz_{family}"], {"a": a * (DIFFICULTIES[family] / a.sum()), "u": u}
    return {
        key: (drawn[key] if key in entry.by_axis else drawn[key][0]).tolist()
        for key in entry.fields
    }


def instances(settings: Settings, d: int) -> Iterator[tuple[str, int, Settings]]:
    """Yield the family, the number and the integrand's settings of each problem of a suite."""
    settings = with_defaults(FIELDS, settings)
    for family in settings["families"] or DIFFICULTIES:
        for number in range(1, settings["instances"] + 1):
            parameters = _parameters(family, d, settings["seed"], number)
            yield family, number, {"name": f"genz_{family}", **parameters}
