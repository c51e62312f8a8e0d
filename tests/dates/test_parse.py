import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpiv
from lpiv.dates import parse_dates
from tests.files.spellings import CASES, SPELLINGS, excel, first, last


def months(start="1969-01", periods=30, freq="M"):
    return pd.period_range(start, periods=periods, freq=freq)


@pytest.mark.parametrize(("freq", "name"), CASES)
def test_each_spelling_with_a_gap_and_in_either_direction(freq, name):
    periods = months("1899-06", freq=freq).delete(7)
    for order in (periods, periods[::-1]):
        assert parse_dates([SPELLINGS[freq][name](period) for period in order]).equals(order)


@pytest.mark.parametrize(
    ("freq", "name"),
    [
        ("M", "six digits"),
        ("M", "eight digits"),
        ("M", "decimal"),
        ("M", "shiller"),
        ("Q", "decimal"),
        ("Q", "point"),
        ("Q", "five digits"),
        ("Y", "year"),
    ],
)
@pytest.mark.parametrize("dtype", ["float64", "Float64", "double[pyarrow]", "object"])
def test_numbers_of_any_dtype(freq, name, dtype):
    periods = months(freq=freq)
    values = pd.Series([float(SPELLINGS[freq][name](p)) for p in periods], dtype=dtype)
    assert parse_dates(values).equals(periods)


def test_single_precision_decimal_years():
    values = (1969 + np.arange(30) / 12).astype(np.float32)
    assert parse_dates(values).equals(months())


@pytest.mark.parametrize("freq", ["M", "Q", "Y", "W-FRI"])
@pytest.mark.parametrize("day", [first, last])
def test_excel_serials(freq, day):
    periods = months("1985-01", freq=freq)
    found = parse_dates([excel(day(period)) for period in periods])
    assert list(found) == [pd.Period(day(period), found.freq) for period in periods]
    assert np.all(np.diff(found.asi8) == 1)


def test_early_excel_serials_are_known_by_their_first_of_the_month():
    periods = months("1950-01")
    assert parse_dates([excel(first(period)) for period in periods]).equals(periods)


def test_stata_days_are_known_by_a_date_before_1960():
    periods = months("1959-01")
    assert parse_dates([str((first(p) - datetime.date(1960, 1, 1)).days) for p in periods]).equals(
        periods
    )


def test_days_that_excel_and_stata_could_both_have_written_bring_a_warning():
    days = [str((first(period) - datetime.date(1960, 1, 1)).days) for period in months()]
    with pytest.warns(lpiv.LPIVWarning, match=r"1969-01-01. By Excel's count it is 1908-12-31"):
        assert parse_dates(days).equals(months())


@pytest.mark.parametrize(
    "counter",
    [range(50), range(1, 3000), range(-5, 5), [1, 2, 3, 7, 8], range(0, 900, 30), range(108, 576)],
)
def test_a_counter_stays_integers(counter):
    found = parse_dates(list(counter))
    assert found.dtype == np.int64
    assert found.tolist() == list(counter)


@pytest.mark.parametrize("pattern", ["%b-%y", "%d-%b-%y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d"])
@pytest.mark.parametrize("start", ["1947-01", "1995-01", "2001-01"])
def test_two_digit_years_form_one_span(pattern, start):
    periods = months(start, 120 if start > "1950" else 900)
    assert parse_dates([first(period).strftime(pattern) for period in periods]).equals(periods)


def test_trading_days_keep_their_timestamps():
    days = pd.bdate_range("2020-01-01", periods=60).delete(12)
    for values in (days.strftime("%d/%m/%Y"), [excel(day.date()) for day in days]):
        found = parse_dates(values)
        assert isinstance(found, pd.DatetimeIndex)
        assert list(found) == list(days)


def test_hours_and_weeks():
    hours = pd.period_range("2020-01-13 22:00", periods=30, freq="h")
    assert parse_dates(hours.strftime("%m/%d/%Y %I:%M %p")).equals(hours)
    weeks = parse_dates(["2020-W52", "2020-W53", "2021-W01"])
    assert weeks.equals(pd.period_range("2020-12-21", periods=3, freq="W"))


@pytest.mark.parametrize(
    "values",
    [["1/1/1959", "2/1/1959", "3/1/1959"], [f"01.{n:02}.2020" for n in range(1, 13)]],
)
def test_day_and_month_that_nothing_settles_are_refused(values):
    with pytest.raises(lpiv.LPIVError, match=r"could be .* or .*no other date settles it"):
        parse_dates(values)


@pytest.mark.parametrize(
    ("spelling", "freq", "typo"),
    [
        ("american", "M", "13/1/1969"),  # a valid date, were all the others read day first
        ("iso", "M", "1969-02-30"),
        ("iso", "M", "196-06-01"),
        ("stata", "M", "1969m13"),
        ("stata", "M", "1969q2"),
        ("six digits", "M", "196913"),
        ("name", "M", "Jux 1969"),
        ("colon", "Q", "1970:5"),
        ("decimal", "Q", "1970.35"),
        ("year", "Y", "1974.5"),
        ("year", "Y", "l974"),
    ],
)
def test_a_mistyped_date_is_named_and_does_not_change_the_rule(spelling, freq, typo):
    values = [SPELLINGS[freq][spelling](period) for period in months(freq=freq)]
    values[5] = typo
    with pytest.raises(lpiv.LPIVError, match=rf"column 'when', '{typo}' \(position 5\)"):
        parse_dates(values, "column 'when'")


def test_months_that_a_spreadsheet_took_for_days_are_exchanged_back():
    periods = months(periods=36)
    mangled = [datetime.date(period.year, 1, period.month) for period in periods]
    with pytest.warns(lpiv.LPIVWarning, match="exchanged back"):
        assert parse_dates(mangled).equals(periods)


def test_a_column_that_a_spreadsheet_half_converted_is_refused():
    days = pd.date_range("2020-01-01", periods=90)
    cells = [datetime.date(2020, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days]
    with pytest.raises(lpiv.LPIVError, match="exchanged day and month"):
        parse_dates(cells)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NaT])
def test_a_missing_date_is_refused(gap):
    with pytest.raises(lpiv.LPIVError, match="position 1 is missing"):
        parse_dates(["1969m1", gap, "1969m3"])


@given(
    st.lists(
        st.text("0123456789-/.:qmQ Jan", max_size=11)
        | st.floats()
        | st.integers()
        | st.dates()
        | st.booleans(),
        max_size=6,
    )
)
@pytest.mark.filterwarnings("ignore::lpiv.LPIVWarning")
def test_anything_gives_an_index_or_an_error(values):
    try:
        found = parse_dates(values)
    except lpiv.LPIVError:
        return
    assert len(found) == len(values)
    assert not found.hasnans
