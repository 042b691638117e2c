"""Lattices and nets from files, and the samplers' own bases, weights and permutations."""

import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

import qmcx
from qmcx.samplers import cbc
from qmcx.samplers.braaten_weller import permutation
from qmcx.samplers.sobol import Sobol
from tests.support import assert_near, entries, refusal, row

LATTICE = "# lattice\n# Made up.\n3 # dimensions\n1024\n1\n433\n229\n"
MATRICES = [[9 << 60, 5 << 60, 3 << 60], [3 << 61, 1 << 63, (7 << 60) + 2**20]]


def written(name, text):
    Path(name).write_text(text)
    return name


def dnet(size):
    lines = (" ".join(map(str, matrix)) for matrix in MATRICES)
    return "\n".join(["# dnet", "2", "2", str(size), "64", *lines, ""])


def as_set(points):
    return sorted(map(tuple, points.tolist()))


def test_a_lattice_file_gives_its_rule_and_those_embedded_in_it(cli):
    sampler = {"name": "lattice", "variant": "none", "file": written("z.txt", LATTICE)}
    for n in (1024, 64):
        assert np.array_equal(qmcx.points(sampler, n, 3), np.outer(range(n), [1, 433, 229]) % n / n)


@pytest.mark.parametrize("size", [3, 8])
def test_a_dnet_file_gives_the_sums_of_its_columns(cli, size):
    sampler = {"name": "net", "variant": "none", "file": written("c.txt", dnet(size))}
    expected = [
        tuple(
            float(np.bitwise_xor.reduce(np.array(m, np.uint64)[list(bits)], initial=0)) / 2**64
            for m in MATRICES
        )
        for bits in itertools.product([False, True], repeat=3)
    ]
    assert as_set(qmcx.points(sampler, 8, 2)) == sorted(expected)


def test_a_polynomial_lattice_is_the_textbooks(cli):
    """Point n has the first k digits of (n(x) q(x) mod p(x)) / p(x), found here by search."""

    def times(a, b):
        return int(np.bitwise_xor.reduce([a << k for k in range(12) if b >> k & 1] or [0]))

    def point(n, q):
        quotient = next(u for u in range(256) if times(u, 0b10011) ^ (times(n, q) << 4) < 16)
        return quotient % 16 / 16

    file = written("p.txt", "# plattice\n2\n2\n4\n19\n1\n7\n")
    found = qmcx.points({"name": "net:none", "file": file}, 16, 2)
    assert as_set(found) == sorted((point(n, 1), point(n, 7)) for n in range(16))
    assert "set N to 16" in refusal(integrand="exp", sampler={"name": "net", "file": file}, N=8)


@pytest.mark.parametrize("heading", ["# soboljk", "d s a m_i"])
def test_joe_and_kuos_format_gives_scipys_points(cli, heading):
    file = written("jk.txt", f"{heading}\n2 1 0 1\n3 2 1 1 3\n4 3 1 1 3 1\n")
    found = qmcx.points({"name": "net:none", "file": file}, 256, 4)
    assert np.array_equal(found, qmc.Sobol(4, scramble=False).random(256))


@pytest.mark.parametrize("name", ["sobol", "niederreiter", "lattice"])
def test_a_printed_definition_reads_back(cli, name):
    assert cli("points", name, "-N", 512, "-d", 5, "--definition", "--out", "own.txt").status == 0
    sampler = {"name": "lattice" if name == "lattice" else "net", "variant": "none"}
    found = qmcx.points(sampler | {"file": "own.txt"}, 512, 5)
    assert np.array_equal(found, qmcx.points(f"{name}:none", 512, 5))
    assert "no definition" in cli("points", "mc", "--definition").err


@pytest.mark.parametrize("variant", [each for each in Sobol.variants if each != "none"])
def test_every_randomisation_of_a_net_that_is_not_triangular_is_unbiased(cli, variant):
    text = cli("points", "sobol:order2", "-N", 1024, "-d", 6, "--definition").out
    sampler = {"name": "net", "variant": variant, "file": written("c.txt", text)}
    found = row(integrand="genz_gaussian", dimension=2, sampler=sampler, N=1024, m=64)
    assert_near(found, found["exact"], max_se=2e-5)


@pytest.mark.parametrize(
    ("name", "text", "sizes", "words"),
    [
        ("lattice", LATTICE[:-4], {}, "ends before component 3 of 3"),
        ("lattice", LATTICE + "7\n", {}, "more lines"),
        ("lattice", LATTICE.replace("433", "4e3"), {}, "f.txt:6: '4e3' is not a whole number"),
        ("lattice", LATTICE, {"N": 2048}, "defines 1,024 points"),
        ("lattice", LATTICE, {"N": 100}, "must divide"),
        ("lattice", LATTICE, {"dimension": 4}, "defines 3 dimensions"),
        ("net", LATTICE, {}, "name: lattice"),
        ("lattice", dnet(3), {}, "name: net"),
        ("net", dnet(4), {}, "has 3 columns"),
        ("net", dnet(3).replace("2", "3", 1), {}, "base 2"),
        ("net", "1\n2\n", {}, "does not say its format"),
        ("net", "# soboljk\n2 1 0 2\n", {}, "must be odd"),
    ],
)
def test_refusals(cli, name, text, sizes, words):
    sampler = {"name": name, "file": written("f.txt", text)}
    assert words in refusal(integrand="paraboloid", sampler=sampler, **{"N": 8} | sizes)


def test_a_file_that_ends_in_a_digit_is_read_with_a_warning(cli):
    sampler = {"name": "lattice:none", "file": written("f.txt", LATTICE[:-1])}
    with pytest.warns(qmcx.QmcxWarning, match="cut short"):
        assert qmcx.points(sampler, 1024, 3)[1, 2] == 229 / 1024


def test_a_tolerance_stops_at_the_end_of_the_file(cli):
    sampler = {"name": "lattice:embedded", "file": written("z.txt", LATTICE)}
    (found,) = entries(integrand="exp", sampler=sampler, N=64, tolerance={"abs": 1e-9})
    assert found.row["N"] == 1024 and "z.txt defines 1,024 points" in found.row["note"]


def test_check_and_dask_know_the_file(cli):
    written("z.txt", LATTICE)
    written("s.yaml", "integrand: keister\nd: 3\nN: 256\nsampler: {name: lattice, file: z.txt}")
    assert cli("run", "s.yaml", "--scheduler", "local").status == 0
    assert cli("check", "results", "--strict").status == 0
    written("z.txt", LATTICE.replace("229", "227"))
    reply = cli("check", "s.yaml", "--against", "results")
    assert reply.status == 1 and "z.txt has changed" in reply.out


def test_a_weighted_search_picks_the_best_next_component(cli):
    n, weights = 127, 0.9 ** np.arange(1, 6)
    text = cli(
        "points", "lattice", "-N", n, "-d", 5, "--definition", "--set", "sampler.weights=0.9^j"
    )
    z = list(map(int, text.out.splitlines()[3:]))

    def error(vector):
        kernel = cbc.korobov_kernel(np.outer(range(n), vector) % n / n)
        return (1 + weights[: len(vector)] * kernel).prod(axis=1).mean()

    for j in range(1, 5):
        rivals = (error([*z[:j], c]) for c in range(1, n // 2 + 1) if c not in z[:j])
        assert error(z[: j + 1]) == pytest.approx(min(rivals), rel=1e-12)
    assert tuple(z) != cbc.generating_vector(n, 5)


def radical_inverse(n, base, images=None):
    digits = [n // base**k % base for k in range(20)]
    return float(
        sum(
            Fraction(int(images[a]) if images else a, base ** (k + 1)) for k, a in enumerate(digits)
        )
    )


def test_halton_and_hybrid_take_their_bases():
    found = qmcx.points({"name": "halton:none", "radix": [227, 10]}, 500, 2)
    expected = [[radical_inverse(n, 227), radical_inverse(n, 10)] for n in range(500)]
    assert found == pytest.approx(np.array(expected), abs=1e-15)
    columns = qmcx.points({"name": "hybrid:plain", "radix": 3}, 81, 3)
    assert np.sort(columns, axis=0) == pytest.approx(np.tile(np.arange(81)[:, None] / 81, 3))
    assert "coprime" in refusal(integrand="exp", sampler={"name": "halton", "radix": [2, 4]})


def test_braaten_and_wellers_permutations_are_the_published_ones():
    assert permutation(13).tolist() == [0, 6, 10, 2, 8, 4, 12, 1, 9, 5, 11, 3, 7]
    published = [0, 9, 14, 3, 17, 6, 11, 1, 15, 7, 12, 4, 18, 8, 2, 16, 10, 5, 13]
    assert permutation(19).tolist() == published
    x = qmcx.points({"name": "halton:braaten_weller", "radix": [19]}, 400, 1)[:, 0]
    expected = [radical_inverse(n, 19, published) for n in range(400)]
    assert (x - x[0]) % 1 == pytest.approx(expected, abs=1e-14)


def test_a_shifted_net_is_the_plain_one_modulo_1():
    x = qmcx.points("sobol:shift", 64, 3)
    assert (x - x[0]) % 1 == pytest.approx(qmc.Sobol(3, scramble=False).random(64), abs=1e-15)
