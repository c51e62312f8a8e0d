"""Numbered rows, beside a column of dates that `time=` does not name."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import lpiv
from tests.economy import economy, model

DATA = economy(n=60)
MONTHS = DATA.index
COLUMNS = {
    "periods": {"when": MONTHS},
    "timestamps": {"when": MONTHS.to_timestamp()},
    "date objects": {"when": MONTHS.to_timestamp().date},
    "text": {"Unnamed: 0": MONTHS.strftime("%b %Y")},
    "categories": {"Month": pd.Categorical(MONTHS.strftime("%Ym%m"))},
    "digits": {"yyyymm": MONTHS.year * 100 + MONTHS.month},
    "years": {"Year": range(1900, 1960)},
    "fractions": {"quarter": 1950 + np.arange(60) / 4},
    "parts": {"year": MONTHS.year, "month": MONTHS.month},
    "German parts": {"Jahr": MONTHS.year, "Monat": MONTHS.month},
}


def numbered(columns, rows=slice(None)):
    return DATA.reset_index(drop=True).assign(**columns).iloc[rows].reset_index(drop=True)


def estimates(data, **options):
    return model(data=data, **options).fit("ols").params


def asked_for(message):
    return ast.literal_eval(re.search(r"Pass time=(.*) to use", str(message))[1])


@pytest.mark.parametrize("columns", COLUMNS.values(), ids=COLUMNS)
def test_dates_in_order_pass_also_with_a_gap_in_the_row_numbers(columns):
    assert estimates(numbered(columns)).equals(estimates(DATA))
    assert estimates(numbered(columns).drop(30)).equals(estimates(DATA.drop(MONTHS[30])))


@pytest.mark.parametrize("columns", [*COLUMNS.values(), {"t": range(60)}], ids=[*COLUMNS, "t"])
def test_newest_first_is_refused_and_the_remedy_works(columns):
    data = numbered(columns, slice(None, None, -1))
    with pytest.raises(lpiv.LPIVError, match="every lag would be wrong") as refusal:
        estimates(data)
    assert estimates(data, time=asked_for(refusal.value)).equals(estimates(DATA))


@pytest.mark.parametrize("columns", COLUMNS.values(), ids=COLUMNS)
def test_a_closed_gap_warns_and_the_remedy_works(columns):
    data = numbered(columns, np.arange(60) != 30)
    with pytest.warns(lpiv.LPIVWarning, match="repeat or have gaps") as caught:
        estimates(data)
    found = estimates(data, time=asked_for(caught.pop(lpiv.LPIVWarning).message))
    assert found.equals(estimates(DATA.drop(MONTHS[30])))


@pytest.mark.parametrize("columns", COLUMNS.values(), ids=COLUMNS)
def test_a_stacked_panel_is_refused(columns):
    with pytest.raises(lpiv.LPIVError, match="unit= for a panel"):
        estimates(numbered(columns, np.tile(np.arange(60), 2)))


def test_sorting_without_renumbering_a_blank_date_or_a_bare_year_hides_nothing():
    data = numbered(COLUMNS["timestamps"], slice(None, None, -1))
    for backwards in (
        data.sort_values("when"),
        data.reindex(range(61)),
        numbered({"year": MONTHS.year}, slice(None, None, -1)),
    ):
        with pytest.raises(lpiv.LPIVError, match="go back from"):
            estimates(backwards)


@pytest.mark.parametrize(
    "columns",
    [
        {"t": np.random.default_rng(0).integers(1500, 2200, 60)},
        {"t": np.random.default_rng(0).standard_normal(60)},
        {"month": MONTHS.month},
        {"year": MONTHS.year},
        {"label": ["May", "June"] * 30},
        {"released": MONTHS[::-1], "date": MONTHS},
        {"vintage": pd.Timestamp("2020-01-01")},
    ],
)
def test_other_columns_raise_no_alarm(columns):
    assert estimates(numbered(columns)).equals(estimates(DATA))
