import qmcx
from qmcx.finance.notes import LEVELS
from qmcx.notes.reading import UNRELIABLE
from qmcx.results.model import Status
from qmcx.views.answers import answers
from qmcx.views.methods import Methods
from qmcx.views.summary import summary_table
from tests.support import CALL, ROOT
from tests.views.made import entry, headlines, run_of

DOUBT = [UNRELIABLE(cause="a cause; a remedy")]


def test_the_sentence_names_the_whole_method_its_lead_and_its_savings():
    assert headlines(
        entry(0.01),
        entry(0.004, estimator="control"),
        entry(0.005, sampler="halton"),
        entry(0.001, sampler="halton", estimator="control"),
    ) == [
        "Best is halton + control, clearly (the next, sobol + control, has 4.0× the sd); plain "
        "Monte Carlo would need 10,000× the evaluations, and the default has 10× the sd."
    ]


def test_a_lead_within_chance_is_too_close_to_call():
    # With 32 normal replicates each, the F test's 2% point for a ratio of sds is 1.53.
    (near,), (far,) = (
        headlines(entry(0.01, sampler="halton"), entry(sd, sampler="lhs")) for sd in (0.0145, 0.016)
    )
    assert "too close to call against lhs" in near and "clearly" in far


def test_twice_the_evaluations_must_buy_more_than_half_the_variance():
    (sentence,) = headlines(entry(0.01), entry(0.008, estimator="antithetic", n_used=200))
    assert sentence.startswith("Best at equal evaluations is sobol + mean (the default), but")


def test_a_method_key_is_part_of_the_method_and_its_default_goes_unsaid():
    (sentence,) = headlines(entry(0.01, importance="none"), entry(0.001, importance="shift"))
    assert "Best is sobol + importance=shift, clearly (the next, the default, has 10×" in sentence


def test_the_kind_of_interval_is_no_method_to_rank():
    assert headlines(entry(0.01, interval="student"), entry(0.001, interval="robust")) == []


def test_an_unreliable_row_never_wins_however_small_its_sd():
    doubtful, sound = entry(1e-9, notes=DOUBT), entry(0.01, sampler="lhs")
    (sentence,) = headlines(doubtful, sound, entry(0.1, sampler="mc"))
    assert sentence.startswith("Best is lhs") and "the default is unreliable" in sentence
    assert headlines(doubtful, sound)[0].startswith("Only lhs can be trusted")
    assert headlines(doubtful, entry(1, sampler="mc", notes=DOUBT))[0].startswith("No method wins")
    assert headlines(doubtful) == headlines(sound) == []


def test_a_winner_that_a_rival_contradicts_is_not_called_reliable():
    rows = entry(0.001, estimate=1), entry(0.01, estimate=2, sampler="lhs")
    assert "sobol and lhs disagree" in headlines(*rows)[0]
    assert answers(run_of(*rows))[0].trust.word == "disputed"
    agreeing = rows[0], entry(0.01, estimate=1.005, sampler="lhs")
    assert "disagree" not in headlines(*agreeing)[0]
    assert answers(run_of(*agreeing))[0].trust.word == "reliable"


def test_rivals_meet_within_one_statistic_and_exceptions_are_named():
    sds = {"price": (0.001, 0.1), "delta": (0.0001, 0.01), "gamma": (0.5, 0.05)}
    rows = [
        entry(pair[k], sampler=sampler, statistic=name)
        for k, sampler in enumerate(["sobol", "lhs"])
        for name, pair in sds.items()
    ]
    table = summary_table(run_of(*rows), timed=False, mark_records=True)
    (sentence,) = table.headlines
    assert "leading in 2 of 3" in sentence and "lhs is clearly better for gamma" in sentence
    assert [record["best"] for record in table.records] == [True, True, False, False, False, True]
    assert [tuple(row[:2]) for row in table.rows[:2]] == [("price", "sobol"), ("price", "lhs")]


def test_a_parameter_named_output_is_a_problem_of_its_own():
    rows = [
        entry(sd, sampler=sampler, output=value, **{"row.output": name})
        for value in (1.0, 2.0)
        for sampler, sd in (("sobol", 0.01), ("mc", 0.1))
        for name in "ab"
    ]
    assert [line.partition(":")[0] for line in headlines(*rows)] == ["output=1", "output=2"]


def test_a_long_sweep_is_one_sentence():
    rows = [
        entry(sd, sampler=sampler, strike=float(strike))
        for strike in range(41)
        for sampler, sd in (("sobol", 0.001), ("mc", 0.1))
    ]
    (sentence,) = headlines(*rows)
    assert "clearly in all 41 comparisons" in sentence


def test_under_a_tolerance_one_doubling_is_no_clear_lead():
    def against(n, status=Status.DONE):
        rival = entry(0.01, N=n)
        rival.status = status
        return headlines(entry(0.01, sampler="lhs"), rival, tolerance={"abs": 1})[0]

    assert "too close to call" in against(200)
    assert "clearly" in against(400) and "the default, needs 4.0× the evaluations" in against(400)
    assert "the default did not meet the tolerance" in against(100, Status.UNMET)


def test_the_default_is_what_a_spec_with_no_method_runs():
    for option in (CALL | {"steps": 4}, CALL | {"type": "basket", "assets": 3}):
        bare = {"option": option, "N": 256}
        (default,) = qmcx.run(bare).rows
        swept = qmcx.run(bare | {"construction": ["sequential", "bridge", "pca"]})._run
        sds = [e.row["sd"] for e in swept.entries if Methods(swept).is_default(e)]
        assert sds == [default["sd"]]


def test_the_asian_config_names_its_winner_first_and_stays_short(cli):
    text = cli("table", ROOT / "results/reference/asian_call").out
    assert text.index("Best is sobol + pca + control, clearly") < text.index("estimate")
    assert len(text[text.index("Efficiency") :].splitlines()) <= 4


def test_the_saving_of_importance_sampling_is_against_the_function_as_it_was():
    # Its own vrf of 4 is of the weighted function. The plain one has sd 1, and so 0.1 at N = 100.
    shifted = entry(0.001, importance="shift", vrf=4.0)
    (sentence,) = headlines(entry(0.01, importance="none"), shifted)
    assert "plain Monte Carlo would need 10,000× the evaluations" in sentence
    (sentence,) = headlines(entry(0.01, sampler="lhs", importance="shift"), shifted)
    assert "Monte Carlo would need 4.0× the evaluations, even with importance=shift" in sentence


def test_auto_is_one_method_whatever_it_picks():
    rows = [entry(0.1 / n**0.5, N=n, method="none") for n in (100, 400)]
    rows += [entry(0.1 / 100, sampler="halton", method="auto")]
    rows += [entry(0.1 / 400, N=400, sampler="lattice", estimator="control", method="auto")]
    table = summary_table(run_of(*rows, method=["none", "auto"]), timed=False)
    assert "Best is auto (lattice + control), clearly" in table.headlines[0]
    assert "the default, has 20× the sd" in table.headlines[0]
    assert table.verdicts[0].lines[1].startswith("auto: sd ~ N^(-1.00")


def test_a_win_over_multilevel_by_evaluations_owns_up_to_their_cost():
    levels = [LEVELS(coarsest=1, finest=8, points="many")]
    for sd, warned in ((0.1, True), (0.001, False)):
        (sentence,) = headlines(entry(0.01), entry(sd, estimator="multilevel", notes=levels))
        assert ("compare the times too" in sentence) is warned


def test_under_a_tolerance_the_smaller_error_breaks_a_tie_in_evaluations():
    (sentence,) = headlines(entry(0.01), entry(0.002, sampler="lhs"), tolerance={"abs": 1})
    assert sentence.startswith("Best is lhs")
