"""What a terminal shows: the answer first, and each thing once."""

import json
import re

import pytest
from scipy import stats

import qmcx
from qmcx.notes.reading import UNRELIABLE
from qmcx.views.columns import Detail
from qmcx.views.numbers import abbreviated, abbreviated_apart
from qmcx.views.screen import FIRST_ROWS, MOST_ROWS, answer_line, screen_tables
from tests.support import CALL, ROOT, csv_records
from tests.views.made import entry, run_of

FOR_COMPARING = {"sd", "vrf", "A²", "normality", "rmse"}
SMALL = "-N", 256, "--workers", 1


def flowed(text):
    return " ".join(text.split())


def headings(text):
    """Return the words of the heading of the last table in `text`."""
    lines = text.splitlines()
    return lines[max(k for k, line in enumerate(lines) if line.startswith("──")) - 1].split()


def test_one_row_is_one_line_with_its_interval(cli):
    words = "integrate", "x^2", "--sampler", "mc", *SMALL
    reply, (row,) = cli(*words), json.loads(cli(*words, "--format", "json").out)
    value, margin = re.fullmatch(r"x\^2: (\S+) ± (\S+) \(95% interval\)\n", reply.out).groups()
    assert not reply.err and float(value) == pytest.approx(row["estimate"], abs=row["se"] / 10)
    assert float(margin) == pytest.approx(stats.t.ppf(0.975, 31) * row["se"], rel=0.05)
    assert set(cli(*words, "--all").out.split()) >= {"se", "sd", "vrf", "low", "high"}


@pytest.mark.parametrize(
    ("made", "line"),
    [
        (entry(0.1, ci_low=0.97, ci_high=1.2), "f: 1.000 (95% interval 0.970 to 1.200)"),
        (entry(0.1, bias=0.012), "f: 1.000 ± 0.035 (95% interval; bias about 0.012)"),
        (entry(0.1, notes=[UNRELIABLE(cause="x")]), "f: 1.000 ± 0.035 (unreliable; 95% interval)"),
        (entry(0.1, exact=1.01), "f: 1.000 ± 0.035 (95% interval; exact 1.01)"),
        (entry(0.1, statistic="sd"), "sd of f: 1.000 ± 0.035 (95% interval)"),
        (entry(0.1, se=None, ci_low=None, ci_high=None), "f: 1 (no error bar)"),
    ],
)
def test_the_line_itself_carries_whatever_qualifies_the_interval(made, line):
    assert answer_line(run_of(made), made) == line


def test_a_warning_follows_the_line_and_names_no_hidden_column(cli):
    answer, warning, *_ = cli("integrate", "1/x", "--workers", 1).out.splitlines()
    assert "(unreliable;" in answer and warning.startswith("unreliable: ")
    for words in (["3"], ["x", "--sampler", "grid"], ["x", "-m", 1], ["x - 0.5", "--exact", 0]):
        assert not re.search("vrf|a2|pct_error|rmse", cli("integrate", *words, *SMALL).out)


def test_one_row_says_which_conventions_were_assumed(cli):
    asian = CALL | {"type": "asian", "steps": 2, "average": "arithmetic"}
    qmcx.run({"option": asian, "N": 64}, workers=1).save("out")
    assert cli("table", "out").out.splitlines()[-1] == (
        "Assumed: include_spot=false, monitoring=discrete"
    )


def test_columns_for_comparing_appear_only_where_something_is_compared(cli):
    for name, more, compares in (
        ("strikes", {}, False),
        ("samplers", {"sampler": ["mc", "lhs"]}, True),
        ("sizes", {"N": [64, 128]}, True),
    ):
        spec = {"option": CALL | {"strike": [45, 50]}, "N": 64} | more
        names = set(headings(cli("table", qmcx.run(spec, workers=1).save(name)).out))
        assert bool(names & FOR_COMPARING) == compares and ("±" in names) != compares


def test_the_cards_run_can_be_reconciled_from_what_it_prints(cli):
    text = cli("table", ROOT / "results/reference/european_call").out
    assert text.startswith("european_call: 8.3686 ± 0.0069 (95% interval)\n")
    assert " ".join(headings(text)).endswith("% error sd vrf A² normality")
    assert "2.323 at 5% (Stephens' Case 2)" in flowed(text) and "verdict" not in text
    rows = [line.split() for line in text.splitlines() if line.endswith(("pass", "reject"))]
    (best,) = (row for row in rows if row[5].startswith("*"))
    assert best[:2] == ["halton", "moro"] and len(rows) == 6
    plain_sd = float(re.search(r"\((\S+) / sd\)²", text)[1])
    payoff = stats.lognorm(0.3, scale=50 * 2.718281828 ** (0.1 - 0.3**2 / 2))
    mean, square = (payoff.expect(lambda s, k=k: (s - 50) ** k, lb=50) for k in (1, 2))
    assert plain_sd == pytest.approx(0.904837 * (square - mean**2) ** 0.5 / 100, rel=0.01)
    for row in rows:
        assert (plain_sd / float(row[5].lstrip("*"))) ** 2 == pytest.approx(float(row[6]), rel=0.03)
    assert "31× the evaluations" in flowed(text) and "differ from that by chance" in flowed(text)


def test_several_problems_open_with_a_line_each(cli):
    text = cli("table", "--compare", "bfs,halton,mc", "--workers", 1).out
    winners = [line.split()[:4] for line in text.splitlines()[2:7]]
    assert winners[0] == ["exp", "bfs", "clear", "halton"] and "Best is" not in text
    assert winners[-1] == ["european_call", "halton", "clear", "bfs"]
    assert {"error", "sd", "A²", "normality"} <= set(headings(text))


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["log(x - 1)"], "the value is nan"),
        (["x", "--sampler", "mc", "--abs-tol", 1e-9, "--max-N", 256], "raise max_N"),
        (["log(x - 1)", "--sampler", "mc,lhs"], "the value is nan"),
    ],
)
def test_an_error_is_on_stderr_alone_but_saved_results_keep_it(cli, words, reason):
    reply = cli("integrate", *words, *SMALL)
    assert reply.status == 1 and reason in reply.err and reason not in flowed(reply.out)
    assert re.search("failed|not met", reply.out)
    with open("rows.csv", "w") as file:
        file.write(cli("integrate", *words, *SMALL, "--format", "csv").out)
    assert reason in flowed(cli("table", "rows.csv").out)


def test_one_trouble_in_many_rows_is_told_once(cli):
    words = "{a: x1, b: 3}", "-d", 6, "--statistics", "sensitivity", *SMALL
    reply = cli("integrate", *words, "--format", "csv")
    assert sum("never varied" in row["note"] for row in csv_records(reply.out)) == 13
    assert reply.err.count("never varied") == 1 and "12 more rows" in reply.err
    assert flowed(cli("integrate", *words).out).count("never varied") == 1


def sweep(problems, samplers, sizes):
    """Return a run in which each sampler has ten times the sd of the one before it."""
    return run_of(
        *(
            entry(10.0**k / n, k=float(problem), sampler=sampler, N=n)
            for problem in range(problems)
            for k, sampler in enumerate(samplers)
            for n in sizes
        )
    )


def last_table(run, concise=True):
    return screen_tables(run, Detail(concise), "ask")[-1]


@pytest.mark.parametrize(
    ("shape", "rows", "what"),
    [
        ((10, ["lhs", "mc"], [100, 200, 400]), 20, "20 of 60 rows: the largest N"),
        ((30, ["lhs", "mc"], [100]), 30, "30 of 60 rows: the best answer"),
        ((60, ["lhs", "mc"], [100]), 2, "sums up 120 rows"),
        ((MOST_ROWS + 1, ["lhs"], [100]), FIRST_ROWS, "the first ones"),
    ],
)
def test_a_large_table_is_summarised_and_says_how_to_see_the_rest(shape, rows, what):
    run = sweep(*shape)
    table = last_table(run)
    assert len(table.rows) == rows and what in table.notes[-1] and table.notes[-1].endswith("ask")
    assert len(last_table(run, concise=False).rows) == len(run.entries)


def test_a_summary_never_hides_that_rows_are_unreliable():
    run = sweep(MOST_ROWS, ["lhs"], [100])
    assert len(last_table(run).rows) == MOST_ROWS
    run.entries.append(entry(1, k=-1.0, sampler="lhs", notes=[UNRELIABLE(cause="x")]))
    assert last_table(run).notes[-2].text == "Among the rows not shown: 1 unreliable."
    run = sweep(60, ["lhs", "mc"], [100])
    run.entries[1].notes = (UNRELIABLE(cause="x"),)
    assert last_table(run).rows == [("lhs", "60", "59", "0"), ("mc", "60", "0", "1")]


def test_the_command_that_a_summary_suggests_shows_every_row(cli):
    strikes = f"option.strike={list(range(1, 61))}"
    words = "run", "faure_call", "--set", strikes, "--set", "N=16", "--set", "m=2", "--workers", 1
    suggested = flowed(cli(*words).out).partition("To see them all: qmcx ")[2].split()[:3]
    assert suggested == ["table", "results/faure_call", "--all"]
    assert "strike=60," in cli(*suggested).out
    dry = cli(*words, "--dry-run").out
    assert dry.startswith("120 cells") and "strike=60" not in dry and "--all" in dry


def test_long_decimals_in_a_title_are_rounded_unless_that_would_mislead():
    assert abbreviated("f, a=[1.4554425309821815, 0.016527635528529094], exact=0.215226756002") == (
        "f, a=[1.4554, 0.016528], exact=0.215226756002"
    )
    for kept in ("x1 < 0.500001", "quantile:0.9999999999", "N=1234567890", "a=1.000000000001"):
        assert abbreviated(kept) == kept
    twins = ["a=1.23456789012", "a=1.23456789013"]
    assert abbreviated_apart(twins) == twins and abbreviated_apart(twins[:1]) == ["a=1.2346"]
