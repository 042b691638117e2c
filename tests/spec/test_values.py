"""Numbers and words as people type them, in a spec, in braces, after --set and in a flag."""

import json

import pytest

EXP = "integrand: exp\n"
OPTION = "option:\n  spot: 50\n  strike: 50\n  volatility: 0.3\n  maturity: 1\n"
INTEGERS = {
    100_000: [
        "1e5",
        "1.0e5",
        "100_000",
        "100,000",
        '"100000"',
        "100k",
        "100\u00a0000",
        "10^5",
        "+1E+5",
        "0.1M",
        "１０００００",
    ],
    16_384: ["2^14", "2**14", "16,384", "2¹⁴", "16384.0"],
    1_048_576: ["1,048,576", "1.048.576", "1'048'576"],
}


@pytest.mark.parametrize(
    ("text", "value"), [(t, n) for n, texts in INTEGERS.items() for t in texts]
)
def test_integers(read, cli, text, value):
    assert read(f"{EXP}N: {text}").cells[0].n == value
    assert read(f"{{integrand: exp, N: {text}, m: 2}}").cells[0].n == value
    assert read(EXP, f"N={text}").cells[0].n == value
    assert (
        json.loads(cli("integrate", "x1", "-N", text, "-m", 1, "--format", "json").out)[0]["N"]
        == value
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1.5", "not a whole number"),
        ("1,5", "not a whole number"),
        ("0", "at least 1"),
        ("-5", "at least 1"),
        ("yes", "not a number"),
        ("10.000", "could be 10 or 10000"),
        ("[1,000, 10,000]", "thousands separators"),
        ("[1,500, 2,500]", "thousands separators"),
        ("[10,000]", "thousands separators"),
        ("[1k, 1000]", "listed twice"),
        ("[]", "at least one"),
        ("[[1, 2]]", "one value"),
        ("", "no value"),
        (".inf", "not finite"),
        ("1e30", "limit of 1,099,511,627,776"),
        ("1e9999", "limit"),
        ("9^9^9^9", "overflows"),
    ],
)
def test_bad_integers_name_the_place_the_key_and_the_cause(faults, text, words):
    message = faults(f"{EXP}N: {text}")
    assert message.startswith("s.yaml:2: N: ") and words in message
    assert words in faults(EXP, f"N={text}")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(
            (text, 0.05)
            for text in ("5e-2", "5%", "5 %", "5\u00a0%", ".05", "0,05", "1/20", "“0.05”")
        ),
        ("−0.01", -0.01),
        ("5e−2", 0.05),
        ("log(1.05)", 0.04879016416943205),
        ("0,125", 0.125),
    ],
)
def test_numbers(read, text, value):
    in_braces = f"option: {{S0: 50, K: 50, r: {text}, sigma: 0.3, T: 1/12}}"
    for spec in (
        read(f"{OPTION}  rate: {text}"),
        read(OPTION, f"option.r={text}"),
        read(in_braces),
    ):
        assert spec.resolved["option"]["rate"] == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,000", "could be 1 or 1000"),
        ("2026-12-21", "date"),
        ("0.5-2", "range"),
        ("90,100,110", "[90, 100, 110]"),
        ("100,110", "[100, 110]"),
        ("[0,5, 1,5]", "decimal commas"),
        ("nan", "finite"),
    ],
)
def test_ambiguous_numbers(faults, text, words):
    assert words in faults(OPTION, f"option.maturity={text}")


def test_what_yaml_would_guess_wrongly(read):
    spec = read("name: 1e5\nseed: 010\nintegrand: {name: exp, label: no}")
    assert (spec.name, spec.cells[0].seed, spec.cells[0].identity["problem"]) == ("1e5", 10, "no")
    assert read(f"{EXP}seed: 12345678901234567891").cells[0].seed == 12345678901234567891


def test_other_spellings_are_the_canonical_ones(read):
    odd = "Sampler: BFS, Halton:Shift\nn: 8\nM: 2\nNormal: Box-Muller\nconstruction: Cholesky"
    plain = "sampler: [bfs, halton:shift]\nN: 8\nreplications: 2\nnormal: box_muller\n"
    plain += "construction: sequential"
    assert read(OPTION + odd).resolved == read(OPTION + plain).resolved


@pytest.mark.parametrize("text", ["1024,2048", "1024, 2048", "[1024,2048]"])
def test_lists_without_brackets(read, text):
    assert [cell.n for cell in read(EXP, f"N={text}").cells] == [1024, 2048]


def test_warnings(read):
    assert any("3,000%" in w for w in read(OPTION, "option.volatility=30").warnings)
    assert any("[45, 55]" in w for w in read(OPTION, "option.strike=45,55").warnings)
    assert "[2, 3]" in read("integrand: {expr: x1^k, params: {k: 2,3}}").warnings[0]
    assert len(read("integrand: {expr: x1^k}", "integrand.params.k=0.5,1.5").cells) == 2
    assert "128256512" in read(f"{EXP}N: 128,256,512").warnings[0]
    assert (
        "unlike"
        in read(OPTION, "option.type=basket", "option.assets=2", "option.spot=[9, 8]").warnings[0]
    )
    (warning,) = read("integrand: [exp, trig]\nsampler: [sobol, sobol:owen]\nN: 1000").warnings
    assert "512" in warning and "1,024" in warning


@pytest.mark.parametrize("name", ["../../x", "/tmp/x", "a/b", "..", "a\\b", '"a\\nb"', "~root"])
def test_a_name_cannot_leave_the_results_folder(faults, name):
    assert "s.yaml:2: name: " in faults(f"{EXP}name: {name}")


def test_params_keep_their_types(read, tmp_path):
    (tmp_path / "m.py").write_text("def f(x, **params): ...")
    params = "{a: 3, b: 1e-3, c: no, d: call, e: '7', f: [[1, 2]], g: 1/4, h: null}"
    spec = read(f"integrand: {{python: 'm.py:f', params: {params}}}")
    given = spec.cells[0].problem.function.params
    assert repr(list(given.values())) == "[3, 0.001, False, 'call', '7', [1.0, 2.0], 0.25, None]"
