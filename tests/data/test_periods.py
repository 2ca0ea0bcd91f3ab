"""Periods in every spelling. The expected ones come from pandas' and Python's calendars."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from housecon.data import periods
from housecon.data.dates import read_period, read_periods, settle
from housecon.errors import InputError


def labels(cells, day_first=None):
    found = read_periods(cells, lambda index: f"cell {index}", day_first)
    assert None not in found, cells
    return [periods.label(period.number, period.frequency) for period in settle(found)]


def serial(stamp):
    return float((stamp.date() - date(1899, 12, 30)).days)


ANY_FREQUENCY = [
    lambda p: p.start_time.to_pydatetime(),
    lambda p: p.end_time.date(),
    lambda p: f"{p.end_time:%d/%m/%Y}",
    lambda p: f"{p.end_time:%m/%d/%Y}",
    lambda p: f"{p.end_time:%d.%m.%Y}",
    lambda p: f"{p.end_time:%d %b %y}",
    lambda p: f"{p.start_time:%d/%m/%Y}",
    lambda p: f"{p.start_time:%Y-%m-%dT00:00:00Z}",
    lambda p: f"{p.end_time:%Y%m%d}",
    lambda p: f"{p.end_time:%b-%y}",
    lambda p: f"{p.end_time:%B %Y}",
    lambda p: f"{p.end_time:%Y %b}",
    lambda p: serial(p.start_time),
    lambda p: serial(p.end_time),
]
PATTERNS = {
    "Y": ["%Y", "%Y.0", "Mid-%Y", "%Y [r]", "%Y-01-01/P1Y", "Jan %Y-Dec %Y"],
    "Q": ["%YQ%q", "%Y Q%q", "Q%q %Y", "%Y-Q%q", "%Y:Q%q", "%Y:%q", "%qQ%Y", "Q%q-%y", "%Y Quarter %q", "%Y Q%q p"],
    "M": ["%Y-%m", "%YM%m", "%m/%Y", "%Y%m", "%Y:%m", "%Y/%m"],
}


@pytest.mark.parametrize("frequency", PATTERNS)
@given(data=st.data(), year=st.integers(1941, 2010), count=st.integers(14, 28), backwards=st.booleans())
def test_a_column_is_read_in_any_spelling_case_and_order(frequency, data, year, count, backwards):
    span = list(pd.period_range(str(year), periods=count, freq=frequency))[:: -1 if backwards else 1]
    spell = data.draw(st.sampled_from([*ANY_FREQUENCY, *PATTERNS[frequency]]))
    case = data.draw(st.sampled_from([str.upper, str.lower, " {} ".format]))
    written = [period.strftime(spell) if isinstance(spell, str) else spell(period) for period in span]
    assert labels([case(c) if isinstance(c, str) else c for c in written]) == [str(period) for period in span]


def test_a_month_that_looks_like_a_financial_year_follows_its_column():
    assert labels(["1999/12", "2000/01", "2000/02"]) == ["1999-12", "2000-01", "2000-02"]
    assert labels(["1999/00", "2000/01", "2001/02"]) == ["1999", "2000", "2001"]


@given(st.sampled_from(["annual", "quarterly", "monthly"]), st.integers(1000, 2999), st.integers(0, 11))
def test_a_label_is_read_back(frequency, year, part):
    number = year * periods.PER_YEAR[frequency] + part % periods.PER_YEAR[frequency]
    assert periods.parse_period(periods.label(number, frequency)) == (frequency, number)


@given(st.text("0123456789qQmM-/.: janFEB'", max_size=12))
def test_any_text_is_a_period_or_none(text):
    period = read_period(text)
    assert period is None or periods.label(period.number, period.frequency)


@given(st.integers(-50, 60_000), st.integers(3, 40))
def test_whole_numbers_that_count_stay_numbers(first, count):
    numbers = list(range(first, first + count))
    assert labels(numbers) == [str(number) for number in numbers]


def test_financial_years_are_told_from_months_by_their_neighbours():
    assert read_periods(["2010-11", "2011-12", "2012-13"], str) == [("annual", year, 4) for year in (2010, 2011, 2012)]
    assert labels(["2010-10", "2010-11", "2010-12"]) == ["2010-10", "2010-11", "2010-12"]


def test_two_digit_years_run_across_the_century():
    assert labels([f"Dec-{year % 100:02d}" for year in range(1930, 2021)])[::90] == ["1930", "2020"]


def test_day_or_month_first_is_asked_when_nothing_settles_it():
    written = ["01/02/2020", "01/03/2020", "01/04/2020"]
    with pytest.raises(InputError, match=r"(?s)cell 0: '01/02/2020'.*`day_first`"):
        labels(written)
    assert labels(written, True) == ["2020-02", "2020-03", "2020-04"]
    assert labels(written, False) == ["2020-01-02", "2020-01-03", "2020-01-04"]


@pytest.mark.parametrize("text", ["1975Q5", "1975-13", "31/02/1975", "Q1", "1975.25", "March"])
def test_what_is_no_period_is_not_guessed_at(text):
    assert read_period(text) is None


@pytest.mark.parametrize(
    ("text", "frequency", "ends"),
    [
        ("2015-16", "quarterly", ["2015Q2", "2016Q1"]),
        ("2015/16", "monthly", ["2015-04", "2016-03"]),
        ("2015-16", "daily", ["2015-04-01", "2016-03-31"]),
        ("Jul 2015 to Jun 2016", "quarterly", ["2015Q3", "2016Q2"]),
        ("2001/02", "quarterly", ["2001Q2", "2002Q1"]),
        ("2001/02", "monthly", ["2001-02", "2001-02"]),
        ("2015", "quarterly", ["2015Q1", "2015Q4"]),
        ("2015Q2", "monthly", ["2015-04", "2015-06"]),
    ],
)
def test_a_longer_period_covers_its_own_months(text, frequency, ends):
    assert [periods.label(end, frequency) for end in periods.locate_span(f"{text}:{text}", frequency)] == ends


def test_a_year_that_splits_a_quarter_is_refused():
    with pytest.raises(InputError, match="not a period of quarterly data"):
        periods.locate("Feb 2015 to Jan 2016", "quarterly")
