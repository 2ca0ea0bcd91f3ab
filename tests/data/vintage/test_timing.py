"""Steps along time, against figures worked by hand and against pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import housecon
from housecon import InputError

MONTHS = "period,x " + " ".join(f"{p},{n}" for n, p in enumerate(pd.period_range("2000-02", "2002-04", freq="M"), 2))
FINANCIAL = "period,x 2001-02,100 2002-03,200 2003-04,400 2014-15,1"
X = '[series.x]\nfile = "a.csv"\n'


@pytest.mark.parametrize(("how", "second"), [("mean", 5), ("sum", 15), ("last", 6)])
def test_an_incomplete_quarter_is_not_passed_off_as_whole(load, values, how, second):
    data = load(f'{X}frequency = "quarterly"\nconvert = "{how}"', a=MONTHS)
    assert values(data)["2000Q2"] == second
    assert "2002Q2" not in values(data)
    assert ("2000Q1" in values(data)) == (how == "last")  # March is there
    assert any("incomplete quarters" in text and "2002Q2" in text for text in data.findings)
    assert f"monthly to quarterly by the {how}" in list(data.steps.action)


@settings(max_examples=25)
@given(st.sets(st.integers(0, 47), max_size=6), st.sampled_from(["mean", "sum"]), st.sampled_from(["Q", "Y"]))
def test_conversion_agrees_with_pandas_whatever_is_missing(tmp_path_factory, holes, how, unit):
    folder, index = tmp_path_factory.mktemp("convert"), pd.period_range("1999-01", periods=60, freq="M", name="period")
    x = pd.Series(np.random.default_rng(0).normal(size=60), index, name="x").drop(index[sorted(holes)])
    x.to_csv(folder / "a.csv")
    frequency, parts = {"Q": ("quarterly", 3), "Y": ("annual", 12)}[unit]
    (folder / "vintage.toml").write_text(f'{X}frequency = "{frequency}"\nconvert = "{how}"')
    groups = x.groupby(x.index.asfreq(unit))
    wanted, panel = groups.agg(how)[groups.count() == parts], housecon.load_data(folder).panel
    assert list(panel.period) == list(wanted.index.astype(str))
    np.testing.assert_allclose(panel.value, wanted, rtol=1e-12)


def test_a_suppressed_month_makes_a_suppressed_quarter(load, values):
    data = load(f'{X}frequency = "quarterly"\nconvert = "sum"', a=MONTHS.replace("2000-08,8", "2000-08,[x]"))
    assert "2000Q3" not in values(data)
    assert data.coverage.suppressed.item() == 1


def test_months_make_financial_years(load, values):
    data = load(f'{X}frequency = "annual"\nconvert = "sum"\nfinancial_years = "end"', a=MONTHS)
    assert values(data) == {"2001": sum(range(4, 16)), "2002": sum(range(16, 28))}


@pytest.mark.parametrize(
    ("rule", "wanted"),
    [
        ("start", {"2001": 100, "2002": 200, "2003": 400, "2014": 1}),
        ("end", {"2002": 100, "2003": 200, "2004": 400, "2015": 1}),
        ("calendar", {"2002": 175, "2003": 350}),
    ],
)
def test_financial_years_are_dated_by_the_rule(load, values, rule, wanted):
    assert values(load(f'{X}financial_years = "{rule}"', a=FINANCIAL)) == wanted


def test_financial_years_with_no_rule_are_announced(load):
    assert any("start in April" in text for text in load(X, a=FINANCIAL).findings)


def test_rate_changes_are_held_and_averaged_by_day(load, values):
    changes = "period,x 2019-12-15,1 2020-01-22,4 2020-03-10,2 2020-03-19,1"
    data = load(f'{X}frequency = "monthly"\nconvert = "mean"\nhold = true', a=changes)
    assert values(data) == pytest.approx({"2020-01": (21 * 1 + 10 * 4) / 31, "2020-02": 4})


def test_trading_days_make_a_month_only_if_they_span_it(load, values):
    days = pd.bdate_range("2021-01-04", "2021-03-19")
    data = load(
        f'{X}frequency = "monthly"\nconvert = "last"', a="period,x " + " ".join(f"{d:%F},{d.day}" for d in days)
    )
    assert values(data) == {"2021-01": 29, "2021-02": 26}


def test_interpolation_is_the_smoothest_path_that_keeps_each_total(load, values):
    """Boot, Feibes and Lisman (1967): least squared differences subject to the totals, solved directly."""
    years = "period,x 2000,500 2001,400 2002,300 2003,400"
    data = load(f'{X}frequency = "quarterly"\nconvert = "sum"\ninterpolate = true', a=years)
    differences, sums = np.diff(np.eye(16), axis=0), np.kron(np.eye(4), np.ones(4))
    system = np.block([[differences.T @ differences, sums.T], [sums, np.zeros((4, 4))]])
    wanted = np.linalg.solve(system, np.r_[np.zeros(16), 500, 400, 300, 400])[:16]
    np.testing.assert_allclose(list(values(data).values()), wanted, rtol=1e-10)
    assert any("proxy" in text and "interpolated" in text for text in data.findings)


def test_a_stock_is_interpolated_in_straight_lines_but_not_across_a_gap(load, values):
    data = load(f'{X}frequency = "quarterly"\nconvert = "last"\ninterpolate = true', a="period,x 2000,0 2001,8 2003,1")
    assert values(data) == {"2000Q4": 0, "2001Q1": 2, "2001Q2": 4, "2001Q3": 6, "2001Q4": 8, "2003Q4": 1}


def test_financial_years_are_interpolated_from_april(load, values):
    x = values(load(f'{X}frequency = "quarterly"\nconvert = "mean"\ninterpolate = true', a=FINANCIAL))
    assert min(x) == "2001Q2"
    assert np.mean([x[q] for q in ("2002Q2", "2002Q3", "2002Q4", "2003Q1")]) == pytest.approx(200)
    assert x["2015Q1"] == pytest.approx(1)


def test_forecasts_are_cut_before_years_are_made(load, values):
    data = load(f'{X}span = ":2001-11"\nfrequency = "annual"\nconvert = "last"', a=MONTHS)
    assert values(data) == {"2000": 12}
    assert any("leaving out 5 months" in step for step in data.steps.action)


def test_rebasing_scaling_and_taking_one_period(load, values):
    assert values(load(f'{X}rebase = "2001"\nscale = 0.01', a=MONTHS))["2000-02"] == pytest.approx(2 / 18.5)
    assert values(load(f'{X}period = "2001"\nconvert = "mean"', a=MONTHS)) == {"": 18.5}


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        ('frequency = "quarterly"', MONTHS, "convert"),
        ('frequency = "quarterly"\nconvert = "mean"', FINANCIAL, "interpolate = true"),
        ('rebase = "2000"', MONTHS, "base 2000 is incomplete"),
        ('span = "1990:1991"', MONTHS, "outside the series"),
        ('period = "1990-01"', MONTHS, "has no 1990-01"),
        ('frequency = "annual"\nconvert = "mean"\nhold = true', MONTHS, "the series is monthly"),
        ('convert = "mean"', MONTHS, "a frequency to reach"),
        ('financial_years = "calendar"', "period,x 2001,1 2002,2", "not by financial year"),
        ('financial_years = "end"\nfrequency = "quarterly"\nconvert = "sum"', MONTHS, "not by financial year"),
    ],
)
def test_a_step_that_cannot_be_taken_is_refused(load, keys, table, message):
    with pytest.raises(InputError, match=f"(?s)vintage.toml, series.x.*{message}"):
        load(X + keys, a=table)


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ('financial_years = "end"\nrebase = "2002-03"', FINANCIAL),
        ('financial_years = "calendar"\nperiod = "2002/03"', FINANCIAL),
        ('convert = "mean"\nperiod = "2001/02"', MONTHS),
    ],
)
def test_a_financial_year_is_not_taken_for_another_twelve_months(load, keys, table):
    with pytest.raises(InputError, match="is a financial year"):
        load(X + keys, a=table)


def test_a_financial_year_can_be_made_from_months_and_taken(load, values):
    data = load(f'{X}convert = "mean"\nfinancial_years = "start"\nperiod = "2001/02"', a=MONTHS)
    assert list(values(data).values()) == [np.mean(range(16, 28))]  # April 2001 to March 2002
