"""Users' baselines rest on these points. Other tests show them right; this one keeps them still."""

import hashlib

import pytest

import qmcx
from qmcx.samplers.base import shipped_table
from tests.support import BUILT_IN

DIGESTS = {
    "mc:pcg64": "7b43b68e87a2e4cd",
    "mc:mt19937": "384b0e0b9df4c6d6",
    "bfs:rect": "e416fe095c10a44a",
    "bfs:cube": "f0c68f892b662b3b",
    "bfs:full": "76e23f0e0a6a6edc",
    "bfs:nearest": "1f176cecfc7ad700",
    "bfs:exact": "410c11007c1b2850",
    "halton:shift": "369b98606cc6fe1b",
    "halton:start": "96a25ca26ff598cf",
    "halton:faure": "8f6a2bc4205e4e35",
    "halton:permute": "016dc603082b3962",
    "halton:none": "4599f99c7477b323",
    "faure:linear": "bd8d5f9ea5445221",
    "faure:shift": "feb493ac0c738a9a",
    "faure:none": "8236bea402620cc6",
    "sobol:linear": "ea8bc6edc654010d",
    "sobol:xor": "c36480323f1d7057",
    "sobol:owen": "bbe586e1471e87bd",
    "sobol:none": "b6bb596f174327c2",
    "niederreiter:linear": "3752de160527bebd",
    "niederreiter:xor": "c477ee611c6a2632",
    "niederreiter:owen": "ec984e2eea3fedcc",
    "niederreiter:none": "a50b926c398b4bd9",
    "lattice:shift": "f4cb9f84c1ae7e04",
    "lattice:tent": "bde9801285d3bbb1",
    "lattice:none": "07e2d9abc27d1e1a",
    "lhs:jitter": "11466d8f04d9e467",
    "lhs:centre": "3339f46583505fd6",
    "hybrid:shift": "fe7dd5916d9ef367",
    "hybrid:plain": "d4ad0054dadb49b6",
    "grid": "7151bbf4c4d85597",
    "uwan": "1736b6a3f2ebf91f",
    "padded": "14fc16eefbcdff65",
    "supercube": "bef289d219fed504",
    "sobol:order2": "4d9602dbe778809a",
    "sobol:order3": "73325dadc55f129d",
    "lattice:embedded": "d3bda0db610c206a",
    "lattice:embedded_tent": "383944d00ba221a5",
    "kronecker:shift": "270121ad4f2bbe88",
    "kronecker:tent": "9bafff64d396a1fa",
    "kronecker:none": "40dcbcb80a9e7ab5",
    "halton:braaten_weller": "b760a271b3164887",
    "sobol:shift": "84ce9fe5093fe130",
}


@pytest.mark.parametrize("sampler", BUILT_IN)
def test_the_stream_has_not_moved(sampler):
    digest = hashlib.sha256()
    for n, d, seed, replicate in [(7, 1, 0, 0), (100, 3, 1, 2), (20_000, 12, -5, 31)]:
        digest.update(
            qmcx.points(sampler, n, d, seed=seed, replicate=replicate).astype("<f8").tobytes()
        )
    assert digest.hexdigest()[:16] == DIGESTS[sampler]


@pytest.mark.parametrize(
    ("file", "digest"),
    [("embedded_lattice.npy", "3eb75aa82e12e01b"), ("kronecker_primes.npy", "80e4fcd0fcdce9b1")],
)
def test_the_searched_tables_have_not_moved(file, digest):
    assert hashlib.sha256(shipped_table(file).tobytes()).hexdigest()[:16] == digest
