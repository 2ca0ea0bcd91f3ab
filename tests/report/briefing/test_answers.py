"""Each of the front page's answers, on files whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from briefing_support import QUARTERS, Folder, doubted

import housecon
from housecon.blocks.catalogue import read_scenario
from housecon.report.briefing.bubble_verdicts import BubbleState, Verdicts
from housecon.report.briefing.folder import RunFolder

NOW = "2024Q1", "2025Q3"


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def test_only_a_confirmed_rising_episode_at_the_last_date_is_exuberance(folder):
    last = {"GL": 2, "SC": 2, "WW": 2, "NI": None, "EA": np.nan, "NT": 0.5, "panel": 3}
    episodes = [
        ("GL", *NOW, "rising", True, True),
        ("SC", *NOW, "falling", True, True),
        ("WW", *NOW, "rising", True, False),
        ("NI", "2024Q1", "2025Q2", "rising", True, True),
        ("NT", "2018Q1", "2019Q1", "rising", False, True),
        ("panel", *NOW, "rising", True, True),
    ]
    folder.bubbles(last, episodes)
    answer = folder.answer("exuberance")
    assert answer.sentence == (
        "Prices: exuberant in London; falling explosively in Scotland; above the threshold without a confirmed episode"
        " in Wales; without a verdict in Northern Ireland and East Anglia."
    )
    assert answer.regions["NT"].sentence == "Prices: not exuberant. The last rising episode was 2018Q1 to 2019Q1."
    assert answer.doubts == ["there is no check against changes in volatility"]


@pytest.mark.parametrize(
    ("robust", "opinion", "doubts"),
    [
        ({"GL": "rising", "SC": False}, "agrees.", []),
        ({"GL": "rising", "SC": "falling"}, "agrees.", []),
        ({"GL": False, "SC": False}, "does not confirm it in London.", ["volatility may have misled"]),
        ({"GL": "rising", "SC": "rising"}, "finds exuberance in Scotland.", ["disagree in Scotland"]),
        ({"GL": "rising", "SC": None}, "exuberant in London.", ["no check against changes in volatility in Scotland"]),
    ],
)
def test_a_verdict_is_leaned_on_only_if_the_robust_test_agrees(folder, robust, opinion, doubts):
    folder.bubbles({"GL": 2, "SC": 0}, [("GL", *NOW, "rising", True, True)], robust)
    answer = folder.answer("exuberance")
    assert answer.sentence.endswith(opinion)
    assert all(words in doubt for words, doubt in zip(doubts, answer.doubts, strict=True))
    assert answer.verdict == ("Do not lean on it" if doubts else "It can be leaned on")
    assert doubts or answer.reason.endswith("says nothing of the time since 2025Q3")


def test_the_verdicts_are_those_of_the_test_s_own_report(folder):
    walks = np.random.default_rng(1).normal(size=(80, 3)).cumsum(axis=0)
    walks[-15:, 0] += 1.35 ** np.arange(15)
    walks[-15:, 1] -= 1.35 ** np.arange(15)
    data = pd.DataFrame(walks, columns=["up", "down", "flat"]).assign(period=range(1, 81))
    result = housecon.detect_exuberance(data, reps=200, sensitivity=False)
    piece = folder.add("exuberance", "own", {name.removesuffix(".csv"): t for name, t in result._files().items()})
    states = Verdicts(RunFolder(folder.root, folder.briefing().record), piece).states
    assert states == {"up": BubbleState.EXUBERANT, "down": BubbleState.FALLING, "flat": BubbleState.CALM}
    assert "Exuberant at the last date, 80: up (since" in result.findings[0]
    assert "Falling explosively: down (since" in result.findings[0]
    assert folder.answer("exuberance").gist == "exuberant in up; falling explosively in down at 80"


def test_a_gap_is_measured_from_its_own_mean_and_says_what_is_imposed(folder):
    swing = np.r_[-0.2, np.zeros(len(QUARTERS) - 2), 0.2]
    gaps = {"GL": 5 + swing, "SC": -3 - swing / 2, "NI": np.zeros(10)}
    folder.model("yusupova2017/prices_public", gaps, proxies=["x"], fitness=doubted("long run"))
    folder.model("odpm2005/prices_v1", {"GL": -swing})
    answer = folder.answer("fundamentals")
    assert answer.sentence == (  # exp(0.05), exp(-0.1) and exp(0.2)
        "Prices are 5% above fundamentals in the average region, from 10% below in Scotland to 22% above in London."
        " The data end earlier in Northern Ireland."
    )
    assert answer.reason == "the model has an unconfirmed long run"
    assert "18% below (odpm2005/prices_v1, 2025Q3)" in answer.basis
    assert answer.basis.endswith("an imposed long run (income elasticity: 1.6), and on proxies for income.")


def test_a_project_s_own_term_is_not_taken_for_the_gap(folder):
    folder.model("yusupova2017/prices", {"GL": np.ones(9)}, ec="fundamental - lrhp")
    assert 'It takes ec = "lrhp - fundamental"' in folder.question("fundamentals").lacking


@pytest.mark.parametrize(
    ("ratio", "p_value", "words"),
    [(0.8, 0.01, "better"), (0.97, 0.7, "not clearly better"), (1.1, np.nan, "no better"), (1.2, 0.01, "worse")],
)
def test_the_forecast_is_a_year_ahead_and_is_judged_by_the_tougher_benchmark(folder, ratio, p_value, words):
    folder.forecast({"GL": -2, "SC": 6}, ratio, p_value)
    answer = folder.answer("outlook")
    assert "+2.0% in the year to 2026Q3, before inflation, from \u22122.0% in London to +6.0% in" in answer.sentence
    assert answer.sentence.endswith(f"4.8 points, {words} than extrapolating past growth.")
    assert "(90% range: +1.0% to +11.0%)" in answer.regions["SC"].sentence
    assert "6.0 points" in answer.regions["SC"].sentence


def test_a_series_that_stops_before_the_origin_is_named_beside_the_forecast(folder):
    folder.forecast({"GL": 1}, stale={"income": "2024Q4"})
    assert folder.answer("outlook").basis.startswith("It uses no data on income after 2024Q4.")


@pytest.mark.parametrize(("coverage", "words"), [(0.99, "too wide"), (0.6, "too narrow")])
def test_ranges_of_the_wrong_width_say_which_way(folder, coverage, words):
    folder.forecast({"GL": 1}, coverage=coverage, fitness=doubted("coverage"))
    assert folder.answer("outlook").reason == f"its 90% ranges are {words}, having held {coverage:.0%} of outcomes"


def test_building_gives_its_effect_its_ranges_and_the_scenario_s_warnings(folder):
    cell = {"variable": "england_affordability", "region": "", "period": "2045"}
    bands = pd.DataFrame({**cell, "path": ["difference", "percent"], "p5": [-0.6, -7.5], "p95": [-0.2, -2.5]})
    ranges = pd.DataFrame({**cell, "instrument": "", "kind": ["central", "assumption", "assumption", "draws"]})
    ranges = ranges.assign(baseline=[8, 10, 8, 8], answer=[-0.4, -0.1, -0.8, -4])
    folder.model("current/annual_prices", fitness=doubted("signs"))
    folder.scenario("meen2011/starts", {"": 4})
    told = {"estimates": ["current/annual_prices"], "warnings": ["One. Two. Three."]}
    folder.scenario("current/starts", {"": 7.6, "GL": 8.4}, {"bands": bands, "ranges": ranges}, **told)
    answer = folder.answer("building")
    assert answer.sentence == (
        "More starts: England's lower-quartile prices would be 7.6 times earnings by 2045, not 8.0 (5.0% lower; 90%"
        " range 2.5% lower to 7.5% lower). Changing one assumption at a time gives from 1.0% lower to 10.0% lower in"
        " 2045."
    )
    assert "(5.0% higher)" in answer.regions["GL"].sentence
    assert (answer.reason, answer.caveats) == ("current/annual_prices has a wrong sign", ["One. Two."])


def test_the_paper_s_scenario_is_labelled_when_it_stands_in(folder):
    folder.scenario("meen2011/starts", {"": 7}, published=["meen2011/prices"])
    answer = folder.answer("building")
    assert "This is meen2011/starts, the paper's model" in answer.basis
    assert answer.reason == "it takes published coefficients, untested here, for meen2011/prices"


def test_a_question_without_an_answer_says_what_is_lacking(folder):
    folder.add("exuberance", "real_prices", status="skipped", lacks=["cpi"])
    folder.add("model", "yusupova2017/prices", status="skipped", lacks=["cci", "income"])
    folder.add("model", "yusupova2017/prices_public", status="skipped", lacks=["income"])
    folder.add("model", "current/prices", status="failed")
    assert [question.lacking for question in folder.briefing().questions] == [
        "The data lack cpi, for real_prices.",
        "The data lack income, for yusupova2017/prices_public.",
        "The model current/prices failed.",
        "It takes the scenario current/starts, which this run does not have.",
    ]


def test_a_lost_file_costs_one_answer_and_no_other(folder):
    (folder.whole().root / "forecasts/current/prices/forecasts.csv").unlink()
    questions = folder.briefing().questions
    assert [bool(question.answers) for question in questions] == [True, True, False, True]
    assert "cannot be read" in questions[2].lacking
    assert str(folder.root) not in questions[2].lacking


def test_the_shipped_scenario_s_answer_says_once_that_its_long_run_is_imposed(folder):
    folder.model("current/annual_prices")
    warnings = read_scenario("current/scenarios/starts").spec.warnings
    folder.scenario("current/starts", {"": 7.6}, estimates=["current/annual_prices"], warnings=warnings)
    basis = folder.answer("building").basis
    assert basis.count("imposed") == 1
    assert "MHCLG" in basis


def test_the_latest_rise_is_not_called_the_latest_episode_when_a_fall_came_after(folder):
    episodes = [("GL", "2021Q1", "2022Q1", "rising", False, True), ("GL", "2023Q2", "2023Q3", "falling", False, True)]
    folder.bubbles({"GL": 0, "SC": 0}, episodes)
    assert folder.answer("exuberance").sentence.endswith("the latest rising episode ended in 2022Q1.")
