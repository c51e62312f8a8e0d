import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lpiv
from lpiv import combine
from lpiv.datasets import fred_md
from tests.datasets.fred_files import fred_text, levels

NAN = np.nan
MONTHS = pd.period_range("2001-01", periods=24, freq="M")
TRADING = pd.bdate_range("2001-01-01", "2001-06-29")
Y = pd.Series(np.arange(24.0), MONTHS, name="y")
VIX = pd.Series(np.arange(130.0), TRADING, name="vix")


def read(name):
    return lpiv.read_data(Path(__file__).parents[1] / "dates" / "data" / f"join_{name}.csv")


def events(**values):
    dates = pd.to_datetime([key[1:] for key in values], format="%Y%m%d")
    return pd.Series(values.values(), dates, name="shock", dtype=float)


@pytest.mark.parametrize(
    "options", [{}, {"aggregate": "sum"}, {"freq": "D", "aggregate": {"shock": "sum"}}]
)
def test_events_with_a_time_of_day_fall_on_their_trading_day(options):
    data = combine([read("daily"), read("events")], **options)
    assert (len(data), data.loc["2001-01-03", "shock"]) == (130, -0.2)
    assert_array_equal(data.vix, read("daily").vix)
    assert_array_equal(data.shock.iloc[[1, 3, -1]], [NAN, 0 if options else NAN, NAN])


@pytest.mark.parametrize(
    "options", [{"aggregate": "sum"}, {"freq": "M", "aggregate": {"shock": "sum"}}]
)
def test_events_are_summed_to_months(options):
    data = combine([read("monthly"), read("events")], **options)
    assert_allclose(data.shock.iloc[:7], [-0.17, 0, 0.05, -0.3, -0.08, 0.1, NAN])
    assert data.shock.count() == 6
    assert data.y.equals(read("monthly").y)


def test_months_are_averaged_to_quarters():
    data = combine([read("monthly"), read("quarterly")], "Q", {"y": "mean"})
    assert data.index.equals(pd.period_range("2001Q1", periods=24, freq="Q"))
    assert_allclose(data.y.dropna(), read("monthly").y.to_numpy().reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize("rule", ["sum", "mean", "first", "last"])
@pytest.mark.parametrize(("freq", "alias"), [("W", "W"), ("M", "ME"), ("Q", "QE")])
def test_each_rule_agrees_with_resample_in_any_order_of_rows(rule, freq, alias):
    data = combine([VIX.sample(frac=1, random_state=0)], freq, rule)
    assert_allclose(data.vix, VIX.resample(alias).agg(rule))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("sum", [NAN, 12, NAN]),
        ("mean", [NAN, 4, NAN]),
        ("first", [NAN, 3, 6]),
        ("last", [2, 5, NAN]),
    ],
)
def test_a_quarter_that_lacks_a_month_it_needs_is_missing(rule, expected):
    ragged = Y.iloc[1:].mask(Y == 8)
    assert_array_equal(combine([ragged], "Q", rule).y.iloc[:3], expected)


def test_a_daily_series_has_no_sum_in_a_month_it_barely_covers():
    returns = VIX.loc["2001-01-25":].drop(VIX.loc["2001-04"].index)
    assert combine([returns], "M", "sum").vix.isna().tolist() == [1, 0, 0, 1, 0, 0]


def test_a_general_rule_leaves_the_gaps_of_a_series_that_needs_none():
    data = combine([Y.drop(MONTHS[1]), read("events")], aggregate="sum")
    assert np.isnan(data.y.iloc[1])


def test_a_blank_event_is_unknown_but_blank_days_between_events_are_none():
    shock = events(d20010103=1, d20010320=NAN, d20010321=2, d20010515=3)
    assert_array_equal(combine([shock], "M", "sum").shock, [1, 0, NAN, 0, 3])
    assert_array_equal(
        combine([shock.reindex(TRADING)], "M", "sum").shock.iloc[:5], [1, 0, 2, 0, 3]
    )


def test_events_on_one_day_and_events_listed_by_month():
    shock = events(d20010103=1, d20010320=0.05, d20010515=3)
    twice = pd.concat([shock, events(d20010320=-0.01)])
    assert combine([Y, twice], aggregate="sum").loc["2001-03", "shock"] == pytest.approx(0.04)
    assert combine([VIX, twice], aggregate="sum").loc["2001-03-20", "shock"] == pytest.approx(0.04)
    listed = combine([Y, shock.to_period("M")], aggregate={"shock": "sum"})
    assert_array_equal(listed.shock.iloc[:6], [1, 0, 0.05, 0, 3, NAN])


def test_a_sunday_event_moves_to_monday_and_adds_no_day():
    shock = events(d20001115=9, d20010318=1, d20010319=2, d20011002=9)
    with pytest.warns(lpiv.LPIVWarning, match="2001-03-18 to 2001-03-19"):
        data = combine([VIX, shock], aggregate={"shock": "sum"})
    assert list(data.index) == list(TRADING)
    assert (data.loc["2001-03-19", "shock"], data.shock.sum(), data.shock.count()) == (3, 3, 130)


def test_monthly_announcements_keep_their_days_and_their_local_date():
    dates = pd.date_range("2001-01-01 20:30", periods=6, freq="WOM-2WED", tz="America/New_York")
    data = combine([VIX, pd.Series(1.0, dates, name="shock")], aggregate="sum")
    assert list(data.index[data.shock == 1].date) == list(dates.date)


@pytest.mark.parametrize("aggregate", [None, "sum"])
def test_a_file_of_monthly_announcements_joins_daily_data(aggregate, tmp_path):
    rows = ["2001-01-31 14:15,1,a", "2001-03-28 14:15,2,b", "2001-05-02 14:15,3,c"]
    (tmp_path / "events.csv").write_text("\n".join(["date,shock,kind", *rows]))
    shocks = lpiv.read_data(tmp_path / "events.csv").assign(empty=NAN)
    data = combine([VIX, shocks], aggregate=aggregate)
    assert (len(data), data.loc["2001-03-28", "shock"], data["empty"].count()) == (130, 2, 0)
    months = combine([shocks[["shock", "kind"]]], "M", {"shock": "sum"})
    assert months.loc["2001-03"].tolist() == [2, "b"]


def test_summed_months_are_the_published_quarters(data_dir):
    months, quarters = (
        lpiv.read_data(data_dir / "romer" / f"RR_monetary_shock_{name}.dta")
        for name in ("monthly", "quarterly")
    )
    assert_allclose(combine([months], "Q", "sum")[quarters.columns], quarters, atol=1e-12)


def test_timestamps_text_and_periods_of_one_frequency_need_no_rule():
    ends = Y.set_axis(MONTHS.to_timestamp(how="end")).rename("a")
    data = combine([Y, ends, Y.set_axis(MONTHS.strftime("%b %Y")).rename("b")])
    assert data.index.equals(MONTHS)
    assert data.eq(Y, axis=0).all(axis=None)


def test_a_common_series_is_repeated_for_each_unit_of_a_panel():
    panel = pd.concat({"us": Y, "de": -Y.iloc[3:]}, names=["iso", "month"])
    data = combine([read("events"), panel], aggregate="sum")
    assert (data.index.names, list(data), len(data)) == (["iso", "date"], ["shock", "y"], 45)
    assert_allclose(data.xs(MONTHS[3], level="date"), [[-0.3, -3], [-0.3, 3]])
    quarters = combine([panel, panel.rename("x").loc[["us"]]], "Q", {"y": "sum", "*": "last"})
    assert_allclose(quarters.xs(pd.Period("2001Q2"), level="date"), [[-12, NAN], [12, 5]])


def test_years_as_integers_join_annual_periods():
    panel = pd.concat({"us": pd.Series([1.0, 2], range(2001, 2003), name="gdp")})
    assert combine([panel, Y], aggregate="mean").to_numpy().tolist() == [[1, 5.5], [2, 17.5]]


@pytest.mark.parametrize(
    "join",
    [
        lambda fred, shock: combine([shock, fred]),
        lambda fred, shock: fred.join(shock),
        lambda fred, shock: fred.join([shock]).dropna(),
        lambda fred, shock: fred.merge(shock, left_index=True, right_index=True),
        lambda fred, shock: pickle.loads(pickle.dumps(pd.concat([fred, shock], axis=1))),
    ],
)
def test_transformation_labels_survive_a_join(join, tmp_path):
    (tmp_path / "md.csv").write_text(fred_text(levels()))
    fred = fred_md(tmp_path / "md.csv")
    data = join(fred, pd.Series(np.sin(np.arange(40)), fred.index, name="shock"))
    assert data.attrs["transforms"] == fred.attrs["transforms"]
    with pytest.warns(lpiv.LPIVWarning, match="already transformed.*transform=False"):
        lpiv.LPIV.from_formula("np.log(code4) ~ shock", data, horizons=1)
    assert combine([fred], "Q", "sum").attrs["transforms"]["code2"] == "monthly change, summed"


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        ([Y, VIX], {}, r"mixed frequencies.*aggregate=\{'vix': 'mean'\}"),
        ([Y], {"freq": "Q"}, "is monthly and the result is quarterly"),
        ([Y], {"freq": "W", "aggregate": "sum"}, "Choose a coarser freq"),
        ([Y.to_timestamp(), VIX], {"freq": "D", "aggregate": "sum"}, "Choose a coarser freq"),
        (
            [
                Y.set_axis(pd.period_range("2001", periods=24, freq=f)).rename(f)
                for f in ("Y", "Y-JUN")
            ],
            {},
            "do not fit",
        ),
        ([Y], {"freq": "monthly"}, "not one of 'Y'"),
        ([Y], {"aggregate": "median"}, "not one of 'sum'"),
        ([Y], {"aggregate": {"Y": "sum"}}, "Did you mean 'y'"),
        ([Y.astype(str)], {"freq": "Q", "aggregate": {"y": "sum"}}, "holds no numbers"),
        ([Y, Y], {}, "have the column 'y'"),
        ([Y.iloc[[0, 0, 1]]], {}, "several rows for 2001-01"),
        ([Y.iloc[:5], Y.iloc[9:].rename("x")], {}, "share no date"),
        ([VIX, events(d19990105=1, d19990322=1, d19990323=1, d19990723=1)], {}, "share no date"),
        ([Y, Y.reset_index(drop=True).rename("x")], {}, "numbered, not dated"),
        ([pd.concat({"us": Y}), pd.concat({"USA": Y.rename("x")})], {}, "share no unit"),
        ([Y.rename(None)], {}, "has no name"),
        (["data.csv"], {}, "read_data"),
        ([], {}, "must be a list"),
    ],
)
def test_refusals(frames, options, message):
    with pytest.raises(lpiv.LPIVError, match=message):
        combine(frames, **options)
