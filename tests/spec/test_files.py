"""Spec files as editors save them, and as accidents make them."""

import contextlib
import json
import tracemalloc
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import qmcx
from qmcx.errors import suggest
from qmcx.spec import load_spec, read_spec, tree
from qmcx.spec.files import bundled
from qmcx.spec.keys import SPEC

CLEAN = '# café – prix\nintegrand:\n  expr: "x1 * x2"\nsampler: [mc, bfs]\nN: 100\n'


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        f"---\n{CLEAN}...\n",
        f"{CLEAN}---\n",
        f"```yaml\n{CLEAN}```\n",
        '// mine\n{"integrand": {"expr": "x1 * x2"},\n//x\n"sampler": ["mc", "bfs"], "N": 100}',
        CLEAN.replace('"x1 * x2"', "“x1 * x2”"),
        CLEAN.replace(": ", ":\t").replace("100", "100\t# points\n\t"),
        CLEAN.replace(" ", "\u00a0"),
        '{"integrand": {"expr": "x1 * x2"}, "sampler": ["mc", "bfs"], "N": 100}',
    ],
)
def test_reads_as_the_clean_file(read, content):
    assert read(content).resolved == read(CLEAN).resolved


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("integrand:\n\texpr: x1", "s.yaml:2: this line is indented with a tab"),
        ("", "empty"),
        ("# nothing\n", "empty"),
        ("- integrand: exp", "a list"),
        ("integrand: exp\nN: [1, 2\nm: 3", "s.yaml:2: not valid YAML"),
        ("integrand: exp\nN:100\nm: 3", "space after each colon"),
        ("integrand: exp\n---\nintegrand: trig", "s.yaml:3: a second document"),
        ("integrand: exp\nN: 1\nm: 2\nn: 3", "s.yaml:4: `N` is given twice, here and at line 2"),
        ("integrand: exp\nm: 2\nreplications: 3", "given twice"),
        ("integrand: exp\nsamplr: mc", "s.yaml:2: unknown key 'samplr'; did you mean 'sampler'?"),
        ("integrand: exp\nsampler: sobel", "did you mean 'sobol'?"),
        ("integrand: exp\nsampler: lattice:owen", "choose from shift, tent, none"),
        ("integrand:\n  name: exp\n  N: 5", "top level"),
        ("integrand: exp\nstrike: 5", "option.strike"),
        ("option: {spot: 1, v0: 1}", "as in `model: {name: heston, v0: ...}`"),
        ("integrand: sin(x1)", '{expr: "sin(x1)"}'),
        ("integrand: exp\nnormal: moro", "applies to options"),
        ("integrand: exp\nconstruction: pca", "applies to options"),
        ("integrand: exp\nsampler: lhs\nskip: 3", "for sequences"),
        ("integrand: exp\nsampler: {name: lhs, skip: 3}", "applies to mc"),
        ("integrand: exp\nsignificance: 0.2", "0.1, 0.05, 0.025, 0.01"),
        ("integrand: exp\ntolerance: 1e-3", "abs, rel"),
        ("integrand: {python: 'none.py:f'}", "does not exist"),
        ("N: 5", "no problem"),
        ("integrand: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("integrand: &a [*a]", "no finished anchor"),
        ('integrand: {name: exp, label: "表カ"}'.encode("cp932"), "not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "control character"),
    ],
)
def test_faults_name_their_cause(faults, content, words):
    assert words in faults(content)


def test_all_faults_come_together_in_line_order(faults):
    text = (
        "option:\n  spot: -1\n  strike: 5\nsamplr: mc\nN: 0\nintegrand: {expr: y}\nestimator: best"
    )
    lines = [int(line.split(":")[1]) for line in faults(text).splitlines()]
    assert lines == [1, 2, 4, 5, 6, 7]


def test_anchors_and_merges(read):
    spec = read("option:\n- &a {spot: 50, strike: 50, sigma: 0.3, T: 1}\n- {<<: *a, K: 60}")
    assert [cell.identity["strike"] for cell in spec.cells] == [50, 60]


def test_skip_0_is_as_if_absent(read):
    plain = qmcx.run({"integrand": "exp", "sampler": ["lhs", "sobol"], "N": 8}).rows
    both = [{"name": name, "skip": 0} for name in ("lhs", "sobol")]
    assert qmcx.run({"integrand": "exp", "sampler": both, "skip": 0, "N": 8}).rows == plain


def test_a_folder_or_a_missing_file(tmp_path):
    with pytest.raises(qmcx.SpecError, match="is a folder"):
        load_spec(tmp_path)
    with pytest.raises(qmcx.SpecError, match="did you mean 'european_call'"):
        load_spec("europian_call")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9}x]\n" for k in range(1, 15))
HUNDRED = list(range(1, 101))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BOMB, "limit of 100,000 values"),
        (
            f"integrand: exp\nN: {HUNDRED}\nm: {HUNDRED}\nseed: {HUNDRED}",
            "1,000,000 cells, past the limit of 50,000",
        ),
        (lambda: b"#" * 50_000_000, "limit of 1,000,000 bytes"),
        ("N: " + "[" * 100_000, "20 levels"),
        ("integrand: exp\nm: 1e7", "limit of 1,000,000"),
        (f"integrand: exp\nm: 1e6\nseed: {HUNDRED}", "limit of 10,000,000"),
        ("integrand: paraboloid\ndimension: 1e9", "limit of 100,000"),
        ("integrand: {expr: x99999999}", "limit of 100,000"),
        (f"integrand: {{expr: {'x1+' * 4000}1}}", "limit of 10,000"),
    ],
    ids=lambda item: item[-25:] if isinstance(item, str) else "large",
)
def test_limits_are_refused_without_building_what_they_describe(faults, content, words):
    content = content() if callable(content) else content
    tracemalloc.start()
    message, peak = faults(content), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert words in message and peak < 10_000_000


def valid_or_refused(node):
    with contextlib.suppress(qmcx.SpecError):
        spec = read_spec(node(), "s", Path())
        again = read_spec(tree.from_data(spec.resolved, ""), "s", Path())
        assert spec.cells and [c.identity for c in again.cells] == [c.identity for c in spec.cells]


WORDS = (
    "exp keister x1 sum(x) sobol bfs:exact padded asian basket custom barrier control adaptive pca "
    "norm max 0 1 2 -1 0.5 3% 1e308 1e-320 2^14 1,000 yes null S S[0] m.py:f"
)
SCALARS = st.sampled_from(WORDS.split()) | st.text(max_size=4)
KEYS = st.sampled_from(sorted({*SPEC, "dist", *(k for f in SPEC.values() for k in f.fields)}))
VALUES = st.recursive(
    SCALARS, lambda v: st.lists(v, max_size=3) | st.dictionaries(KEYS, v, max_size=3), max_leaves=5
)
CONFIGS = st.sampled_from([path.read_text() for path in bundled().values()])


@given(st.text() | st.text("ab1:,-[]{}&*!<|>'\"#?% \n", max_size=30))
def test_any_text_is_a_spec_or_a_spec_error(text):
    valid_or_refused(lambda: tree.parse(text, "s"))


@given(CONFIGS, st.integers(0, 300), st.integers(0, 5), st.text("1e:,-[]{}&* \n\tx", max_size=3))
def test_any_slip_in_a_config_is_a_spec_or_a_spec_error(text, at, cut, typed):
    valid_or_refused(lambda: tree.parse(text[:at] + typed + text[at + cut :], "s"))


@given(CONFIGS, st.data())
def test_any_value_for_any_key_is_a_spec_or_a_spec_error(text, data):
    spec = yaml.safe_load(text)
    key = data.draw(st.sampled_from(sorted(SPEC)))
    if SPEC[key].fields and data.draw(st.booleans()):
        changes = st.dictionaries(st.sampled_from(sorted(SPEC[key].fields)), VALUES, max_size=3)
        spec[key] = (spec[key] if isinstance(spec.get(key), dict) else {}) | data.draw(changes)
    else:
        spec[key] = data.draw(VALUES)
    valid_or_refused(lambda: tree.parse(yaml.safe_dump(spec), "s"))


LABELLED = "integrand:\n  name: exp\n  label: {}\n"


def test_a_guessed_code_page_is_said_with_the_line_and_what_was_read(read):
    (warning,) = read(LABELLED.format("Вася").encode("cp1251")).warnings
    assert warning.startswith("s.yaml:3: read as 'Âàñÿ'") and "save it as UTF-8" in warning
    assert not read(("# Вася\n" + LABELLED.format("x")).encode("cp1251")).warnings


def test_one_stray_byte_does_not_spoil_the_rest_of_a_utf8_file(read):
    spec = read(LABELLED.format("Zo? Müller-Jäger").encode().replace(b"?", b"\xeb"))
    assert spec.cells[0].identity["problem"] == "Zoë Müller-Jäger"
    assert "stray bytes" in spec.warnings[0]
    in_a_comment = read(b"# caf\xe9\n" + LABELLED.format("Müller").encode())
    assert in_a_comment.cells[0].identity["problem"] == "Müller"


@pytest.mark.parametrize("indent", [None, 2, "\t"])
@pytest.mark.parametrize("label", ["📈 a/b", "\\ud83d\\udcc8", "\\📈"])
def test_any_valid_json_is_read(read, indent, label):
    spec = read(json.dumps({"integrand": {"name": "exp", "label": label}, "N": 64}, indent=indent))
    assert (spec.cells[0].identity["problem"], spec.cells[0].n) == (label, 64)


@pytest.mark.parametrize("style", ["|", "|-"])
def test_a_literal_block_may_have_comments(read, style):
    spec = read(f"integrand:\n  expr: {style}\n    x1  # first\n    # next\n    + x2 # second")
    assert spec.resolved["integrand"]["expr"] == "x1 + x2"


def test_a_comment_never_swallows_the_lines_that_yaml_folds_onto_it(faults):
    assert "not an expression" in faults("integrand:\n  expr: >\n    x1 # first\n    + x2\n")


@pytest.mark.parametrize("name", ["base.v2", "défaut", "基本"])
def test_an_anchor_may_have_any_name(read, faults, name):
    base = f"&{name} {{spot: 50, strike: 50, sigma: 0.3, T: 1, label: a *b.c}}"
    spec = read(f"option:\n- {base}\n- {{<<: *{name}, K: 60}}")
    assert [cell.identity["strike"] for cell in spec.cells] == [50, 60]
    assert spec.cells[0].identity["problem"] == "a *b.c"
    assert f"*{name} names no finished anchor" in faults(f"integrand: *{name}")


def test_a_hint_is_a_likely_slip_and_leaves_no_choice_out():
    assert suggest("rebate", ["rate", "spot"]) == "choose from rate, spot"
    assert suggest("rat", ["rate", "spot"]) == "did you mean 'rate'?"
    assert suggest("tau", ["t", "T"]) == "choose from t, T"
    assert suggest("s0", ["S0", "s"]) == "did you mean 'S0'?"


def test_a_fault_names_the_key_as_it_was_typed(faults):
    message = faults("option: {spot: 1, strike: 1, sigma: 0.2, T: 1, rho: 0.3}")
    assert "option.rho (read as correlation)" in message


def test_a_repeated_value_is_told_that_a_list_sweeps(faults):
    assert "a list sweeps" in faults("integrand: {name: sobol_g, a: [0, 99, 99]}")
    assert "[[1, 2, 2]]" in faults("integrand: {expr: sum(a * x), params: {a: [1, 1]}}")


def test_the_digest_of_a_spec_sees_values_but_not_comments_or_layout():
    plain, spaced, other = "N: 8\nm: [2, 3]", "# mine\nN:   8\nm:\n- 2\n- 3", "N: 8\nm: [2, 4]"
    digests = [tree.digest(tree.parse(text, "s")) for text in (plain, spaced, other)]
    assert digests[0] == digests[1] != digests[2]
