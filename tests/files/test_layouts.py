"""Tables as publishers lay them out. The numbers and words in data/ are invented."""

import calendar
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpiv
from tests.files.samples import as_rows, as_text, assert_same, read_text, save_workbook, table

DATA = Path(__file__).parent / "data"
FRAME = table()
HEADER, *BODY = ROWS = as_rows(FRAME)
TEXT = as_text(ROWS)
MONTHS = list(calendar.month_abbr)[1:]


def span(frame):
    return str(frame.index[0]), str(frame.index[-1]), len(frame)


def test_metadata_rows_do_not_name_the_series():
    rate = lpiv.read_data(DATA / "bundesbank_one.csv")["BBXX1.M.DE.RATE"]
    assert span(rate) == ("2020-01", "2020-06", 6)
    assert rate.tolist() == [1.1, 1.2, 1.3, 1.4, 1.5, 1.6]


@pytest.mark.parametrize(
    "top",
    [
        "Title,Cash rate\nFrequency,Monthly\nType,Original\nSource,Bank\nSeries ID,AB1\n",
        "Name,Some shares\nCode,AB1\nCURRENCY,Crowns\n",
        ",AB1\n,Zins der Banken\nDezimalstellen,2\nEinheit,Prozent\nDimension,Eins\n",
        "Series,AB1\nunit_multiplier,thousands\nSeasonal adjustment,None\nDecimals,3\n",
        ",A long label\nRelease date,AB1\n",
    ],
)
def test_other_blocks_of_metadata(top, tmp_path):
    frame = read_text(tmp_path, top + as_text([row[:2] for row in BODY]))
    assert_same(frame, FRAME[["output"]].set_axis(["AB1"], axis=1))


def test_a_stacked_header_gives_distinct_names():
    frame = lpiv.read_data(DATA / "shiller_stacked_header.xlsx")
    assert list(frame) == ["P", "D", "Real_Price", "Real_Total_Return_Price"]
    assert frame.loc["1871-10"].tolist() == [4.9, 0.25, 109, 209]


@pytest.mark.parametrize(
    ("top", "names"),
    [
        (",US,,UK,\ndate,y,p,y,p\n", "US_y US_p UK_y UK_p"),
        ("A title\n,US,US,UK,UK\ndate,y,p,y,p\n", "US_y US_p UK_y UK_p"),
        ("date,y,,p,\n,US,UK,US,UK\n", "y_US y_UK p_US p_UK"),
        ("Price,Open,Open,Low,Low\nTicker,A,B,A,B\nDate,,,,\n", "Open_A Open_B Low_A Low_B"),
        ("date,gdp,Prices,,rate\n,,cpi,ppi,\n", "gdp Prices_cpi Prices_ppi rate"),
        (",US,,UK,\ndate,y,p,y,r\n", "US_y p UK_y r"),
    ],
)
def test_other_stacked_headers(top, names, tmp_path):
    assert_same(read_text(tmp_path, top + as_text(BODY)), FRAME.set_axis(names.split(), axis=1))


def test_a_group_name_that_could_belong_to_either_side_is_not_guessed(tmp_path):
    text = ",,US,,,UK,\ndate,y,p,r,y,p,r\n2020-01,1,2,3,4,5,6\n2020-02,2,3,4,5,6,7\n"
    with pytest.raises(lpiv.LPIVError, match="Several columns are named 'y'"):
        read_text(tmp_path, text)


def test_stacked_frequencies():
    path = DATA / "ons_stacked.csv"
    with pytest.warns(lpiv.LPIVWarning, match="8 quarterly, 2 annual ones were left.*freq='Q'"):
        months = lpiv.read_data(path)["ZZ9Q"]
    assert span(months) == ("2020-01", "2021-12", 24)
    np.testing.assert_allclose(months, 1 + np.arange(24) / 10)
    assert lpiv.read_data(path, freq="M")["ZZ9Q"].equals(months)
    assert lpiv.read_data(path, freq="Q").loc["2020Q2", "ZZ9Q"] == 1.25
    assert lpiv.read_data(path, freq="A")["ZZ9Q"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize("month", ["%Y-%m", "%YM%m", "%b %Y", "%Y%m"])
@pytest.mark.parametrize("seed", [0, 1])
def test_frequencies_in_any_order(month, seed, tmp_path):
    frames = {freq: table(freq, count) for freq, count in [("M", 36), ("Q", 12), ("Y", 3)]}
    rows = as_rows(frames["M"], lambda p: p.strftime(month))[1:]
    rows += as_rows(frames["Q"])[1:] + as_rows(frames["Y"])[1:]
    order = np.random.default_rng(seed).permutation(len(rows))
    for freq, frame in frames.items():
        text = as_text([HEADER, *(rows[i] for i in order)])
        assert_same(read_text(tmp_path, text, freq=freq), frame)


def test_a_thirteenth_month_is_the_year(tmp_path):
    rows = [f"{y},M{m:02},{y + m / 100}\n" for y in (2020, 2021) for m in range(1, 14)]
    text = "year,period,y\n" + "".join(rows)
    with pytest.warns(lpiv.LPIVWarning, match="2 annual ones were left out"):
        assert span(read_text(tmp_path, text)) == ("2020-01", "2021-12", 24)
    assert read_text(tmp_path, text, freq="Y")["y"].tolist() == [2020.13, 2021.13]


@pytest.mark.parametrize(
    ("header", "year"),
    [
        ("period,y", "{0},9\nQ1,1\nQ2,2\nQ3,3\nQ4,4\n"),
        ("period,y", "{0}\nI,1\nII,2\nIII,3\nIV,4\n"),
        (",y", "{0} Q1,1\nQ2,2\nQ3,3\nQ4,4\n"),
        ("year,quarter,y", "{0},,9\n,Q1,1\n,Q2,2\n,Q3,3\n,Q4,4\n"),
        ("year,quarter,y", "{0},1,1\n{0},2,2\n{0},3,3\n{0},4,4\n{0},Annual,9\n"),
        (",,y", "{0},Q1,1\n{0},Q2,2\n{0},Q3,3\n{0},Q4,4\n"),
    ],
)
def test_quarters_under_their_year(header, year, tmp_path):
    text = header + "\n" + "".join(map(year.format, (2019, 2020, 2021)))
    frame = read_text(tmp_path, text, freq="Q")
    assert span(frame) == ("2019Q1", "2021Q4", 12)
    assert frame["y"].tolist() == [1, 2, 3, 4] * 3


def test_quarters_above_their_year_are_not_given_the_year_before(tmp_path):
    years = (f"Q1,1\nQ2,2\nQ3,3\nQ4,4\n{year},9\n" for year in (2019, 2020, 2021))
    with pytest.raises(lpiv.LPIVError):
        read_text(tmp_path, "period,y\n" + "".join(years))


def test_a_typo_among_stacked_frequencies_is_named(tmp_path):
    text = (DATA / "ons_stacked.csv").read_text().replace("2020 FEB", "2020 FBE")
    with pytest.raises(lpiv.LPIVError, match=r"'2020 FBE' \(row 20\) is not a date"):
        read_text(tmp_path, text)


def test_freq_never_converts(tmp_path):
    assert_same(read_text(tmp_path, TEXT, freq="M"), FRAME)
    with pytest.raises(lpiv.LPIVError, match=r"asks for quarterly.*are monthly.*combine"):
        read_text(tmp_path, TEXT, freq="Q")


def test_an_annual_table_below():
    path = DATA / "french_annual_block.csv"
    with pytest.warns(lpiv.LPIVWarning, match="2 annual ones were left out"):
        frame = lpiv.read_data(path)
    assert span(frame) == ("2000-01", "2001-12", 24)
    assert frame.loc["2001-12"].to_dict() == {"Mkt-RF": 3.3, "SMB": -2.3, "RF": 0.2}
    assert lpiv.read_data(path, freq="Y")["SMB"].tolist() == [-6.6, -21]


@pytest.mark.parametrize(
    "second",
    [
        "\nEqual weights\n" + as_text(as_rows(2 * FRAME)),
        "\n" + as_text(as_rows(2 * FRAME)[1:]),
        as_text(as_rows(table(start="1971-07").iloc[:, ::-1])),
        "\ndate,a,b,c,d,e,f,g,h,i,j\n" + as_text([[row[0], *"1234567890"] for row in BODY]),
    ],
    ids=["same header", "no header", "later dates in other columns", "wider"],
)
def test_a_second_table_is_left_out_with_a_note(second, tmp_path):
    with pytest.warns(lpiv.LPIVWarning, match="A second table starts at row 3[234]"):
        assert_same(read_text(tmp_path, TEXT + second), FRAME)


def test_freq_finds_a_lower_table_with_its_own_names(tmp_path):
    years = table("Y", 5).set_axis([*"abcd"], axis=1)
    assert_same(read_text(tmp_path, TEXT + "\n" + as_text(as_rows(years)), freq="Y"), years)


@pytest.mark.parametrize(
    "gap",
    [
        "\n",
        "Forecast\n",
        "May\n",
        ",est.,est.,est.,est.\n",
        ",revised from here,,,\n",
        "break,NA,NA,NA,NA\n",
    ],
)
def test_a_break_inside_one_table_does_not_end_it(gap, tmp_path):
    assert_same(read_text(tmp_path, as_text(ROWS[:13]) + gap + as_text(ROWS[13:])), FRAME)


def test_years_printed_once_with_an_empty_row_between_them(tmp_path):
    rows = [
        f"{y if q == 1 else ''},Q{q},{q}\n" + "\n" * (q == 4)
        for y in (1990, 1991)
        for q in (1, 2, 3, 4)
    ]
    assert span(read_text(tmp_path, "year,quarter,y\n" + "".join(rows))) == ("1990Q1", "1991Q4", 8)


def test_means_below_the_data():
    with pytest.warns(lpiv.LPIVWarning, match="Rows 17, 18, 19, 21 have numbers but no date"):
        frame = lpiv.read_data(DATA / "fernald_subsample_means.xlsx")
    assert span(frame) == ("1990Q1", "1992Q4", 12)
    np.testing.assert_allclose(frame["dY"], 2 + np.arange(12) / 10)


@pytest.mark.parametrize("tag", ["1969-1971", "1969-71", "1970s", "Since 1970", "1969m1 to 1970m1"])
def test_a_span_directly_below_the_data(tag, tmp_path):
    with pytest.warns(lpiv.LPIVWarning, match="Row 32 has numbers but no date"):
        assert_same(read_text(tmp_path, f"{TEXT}{tag},1,2,3,4\n"), FRAME)


def test_years_across_a_row():
    path = DATA / "worldbank_wide.csv"
    frame = lpiv.read_data(path)
    assert span(frame) == ("2000", "2005", 6)
    np.testing.assert_array_equal(frame["Bland"], [np.nan, 2.6, 2.7, 2.8, 2.9, 3.0])
    panel = lpiv.read_data(path, unit="Country Code")
    assert panel.loc["ALD"].to_dict("list") == {"Invented inflation": frame["Aland"].tolist()}


def test_years_over_quarters():
    frame = lpiv.read_data(DATA / "bea_year_over_quarter.csv")
    assert span(frame) == ("2020Q2", "2021Q4", 7)
    assert frame.loc["2021Q1"].to_dict() == {"Output": 1.4, "Consumption": 2.4, "Goods": 3.4}


ACROSS = {
    "coded years": ("name,2000 [YR2000],2001 [YR2001]\na,1,2\nb,3,4\n", "2000", "a b"),
    "R's years": ("name,X2000,X2001\na,1,2\nb,3,4\n", "2000", "a b"),
    "newest first": ("name,2001,2000\na,2,1\nb,4,3\n", "2000", "a b"),
    "row numbers": (",name,2000,2001\n0,a,1,2\n1,b,3,4\n", "2000", "a b"),
    "titled": (
        "Updated,2024-06-28\n\nname,2000M01,2000M02\na,1,2\nb,3,4\nSource: us\n",
        "2000-01",
        "a b",
    ),
    "a day of issue": (
        "name,issued,2000Q1,2000Q2\na,2024-06-28,1,2\nb,2024-06-28,3,4\n",
        "2000Q1",
        "a b",
    ),
    "fractions": ("name,2000,2000.25\na,1,2\nb,3,4\n", "2000Q1", "a b"),
    "merged year": (",2000,\n,III,IV\na,1,2\nb,3,4\n", "2000Q3", "a b"),
    "year below": (",Dec,Jan\n,1999,2000\na,1,2\nb,3,4\n", "1999-12", "a b"),
    "numbered months": ("year,1999,2000\nmonth,12,1\na,1,2\nb,3,4\n", "1999-12", "a b"),
    "repeated name": (
        "Line,,2000,2001\n1,Goods,1,2\n,Imports:,,\n2,Goods,3,4\n",
        "2000",
        "Goods_Line1 Goods_Line2",
    ),
}


@pytest.mark.parametrize("name", ACROSS)
def test_other_dates_across(name, tmp_path):
    text, first, names = ACROSS[name]
    frame = read_text(tmp_path, text)
    assert (str(frame.index[0]), list(frame)) == (first, names.split())
    assert frame.to_numpy().tolist() == [[1, 3], [2, 4]]


def test_groups_of_rows_across(tmp_path):
    text = "iso,item,2000,2001\nUS,y,1,2\n,p,3,4\nUK,y,5,6\n,p,7,8\n"
    frame = read_text(tmp_path, text)
    assert frame.loc["2001"].to_dict() == {"US_y": 2, "US_p": 4, "UK_y": 6, "UK_p": 8}
    assert read_text(tmp_path, text, unit="iso").loc[("UK", "2000")].to_dict() == {"y": 5, "p": 7}


def test_two_tables_across(tmp_path):
    text = "From,2019-01-01,2020-12-31\n,2019,2020\ny,9,8\n\n,2020Q1,2020Q2,2020Q3\ny,1,2,3\n"
    with pytest.warns(lpiv.LPIVWarning, match="second table starts at row 5"):
        assert read_text(tmp_path, text)["y"].tolist() == [9, 8]
    assert read_text(tmp_path, text, freq="Q")["y"].tolist() == [1, 2, 3]


def test_years_and_quarters_across(tmp_path):
    text = ",2019,2020,2020,,,\n,,,Q1,Q2,Q3,Q4\ny,9,8,1,2,3,4\n"
    with pytest.warns(lpiv.LPIVWarning, match="2 annual ones were left out"):
        assert read_text(tmp_path, text)["y"].tolist() == [1, 2, 3, 4]
    assert read_text(tmp_path, text, freq="Y")["y"].tolist() == [9, 8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,2000,2001,Mean\na,1,2,1.5\n", "left out: 'Mean'"),
        ("name,2000,2001\na,1,2\n\nname,2000,2001\na,5,6\n", "second table starts at row 4"),
    ],
)
def test_what_lies_beside_dates_across_is_noted(text, message, tmp_path):
    with pytest.warns(lpiv.LPIVWarning, match=message):
        assert read_text(tmp_path, text).to_dict("list") == {"a": [1, 2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",,2000,,,,2001\n,Q1,Q2,Q3,Q4,Q1,Q2\na,1,2,3,4,5,6\n", "do not line up"),
        (",2000,,,2001\n,Q3,Q4,Q1,Q2\na,1,2,3,4\n", "do not line up"),
        ("name,2000,2OO1,2002,2003\na,1,2,3,4\n", "'2OO1' is not a date"),
        ("name,2000,2001\nKorea, Rep.,1,2\nb,3,4\n", "Row 2 has 4 cells"),
        ("name,2000,2001\na,1,2\na,3,4\n", "occurs for 'a' in rows 2 and 3"),
        ("name,2000,2001,2002\na,1,2,3\nb,3,x,5\n", r"'b' holds numbers.*'x' \(row 3\)"),
        ("firm,a,b,c\nx,1500,1600,1700\ny,3.5,9,4\n", "No column of dates"),
    ],
)
def test_dates_across_that_cannot_be_right(text, message, tmp_path):
    with pytest.raises(lpiv.LPIVError, match=message):
        read_text(tmp_path, text)


def test_vintages_across_do_not_displace_dates_down(tmp_path):
    names = ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]
    assert_same(read_text(tmp_path, as_text([["", *names], *BODY])), FRAME.set_axis(names, axis=1))


def test_a_summary_sheet_with_dates_across_does_not_rival_the_data(tmp_path):
    summary = [["", 1969, 1970], ["output", 1.5, 2.5]]
    notes = [["Peaks", 1973, 1980, 1980], ["", "Nov", "Jul", "Jan"]]
    path = save_workbook(tmp_path / "b.xlsx", Summary=summary, Notes=notes, Data=ROWS)
    assert_same(lpiv.read_data(path), FRAME)
    assert lpiv.read_data(path, sheet="Summary")["output"].tolist() == [1.5, 2.5]


def test_a_year_by_month_grid():
    with pytest.warns(lpiv.LPIVWarning, match="left out: 'HALF1', 'HALF2'"):
        frame = lpiv.read_data(DATA / "bls_year_by_month.xlsx")
    assert span(frame) == ("2020-01", "2022-09", 33)
    assert frame.to_dict("list") == {"value": list(range(100, 133))}


def grid(names, years=(2020, 2021)):
    numbers = np.arange(len(years) * len(names)).reshape(len(years), -1).astype(str)
    return [["Year", *names], *([str(y), *row] for y, row in zip(years, numbers, strict=True))]


def test_other_grids(tmp_path):
    expected = pd.Series(np.arange(24.0), pd.period_range("2020-01", periods=24, freq="M"))
    numbered = grid([str(n) for n in range(1, 13)])
    for text, options in [
        (as_text(grid(MONTHS)), {}),
        (as_text(zip(*grid(MONTHS), strict=True)).replace("Year", ""), {}),
        (as_text(zip(*numbered, strict=True)).replace("Year", "Month"), {}),
        (as_text(numbered), {"freq": "M"}),
    ]:
        assert read_text(tmp_path, text, **options)["value"].equals(expected)
    assert list(read_text(tmp_path, "Series Id:,AB1\n\n" + as_text(grid(MONTHS)))) == ["AB1"]
    assert read_text(tmp_path, as_text(numbered)).shape == (2, 12)


def test_quarters_that_could_be_quartiles(tmp_path):
    text = as_text(grid(["Q1", "Q2", "Q3", "Q4"]))
    with pytest.warns(lpiv.LPIVWarning, match="freq='Q' to confirm this, or freq='Y'"):
        assert span(read_text(tmp_path, text)) == ("2020Q1", "2021Q4", 8)
    assert read_text(tmp_path, text, freq="Y").shape == (2, 4)
    assert read_text(tmp_path, as_text(grid(["Q1", "Q2", "Q3", "Q4", "Q5"]))).shape == (2, 5)


def test_a_grid_of_fiscal_years_is_refused(tmp_path):
    with pytest.raises(lpiv.LPIVError, match="starts with 'Oct', so it spans two calendar years"):
        read_text(tmp_path, as_text(grid(MONTHS[9:] + MONTHS[:9])))


def test_a_grid_for_each_state(tmp_path):
    names, *rows = grid(MONTHS)
    text = as_text([["state", *names], *([state, *row] for state in ("OH", "ND") for row in rows)])
    assert read_text(tmp_path, text).loc["2021-02"].to_dict() == {"OH": 13, "ND": 13}
    assert read_text(tmp_path, text, unit="state").loc[("ND", "2021-02"), "value"] == 13


def test_a_long_table_is_dated_by_its_periods_and_spread():
    frame = lpiv.read_data(DATA / "sdmx_long.csv")
    assert span(frame) == ("2022", "2023", 2)
    assert frame.loc["2022"].to_dict() == {"AA": 10.5, "BB": 20.5, "CC": 30.5}


def test_a_long_table_in_any_order_with_labels_flags_and_two_frequencies(tmp_path):
    frames = {"M": FRAME[["rate", "output"]], "Y": table("Y", 3)[["rate", "output"]]}
    rows = [
        [f"2024-05-0{len(item)}", freq, geo, f"Land {geo}", item, str(date), str(sign * value), ""]
        for freq, frame in frames.items()
        for geo, sign in [("AT", 1), ("BE", -1)]
        for (date, item), value in frame.stack().items()
    ]
    rows = [rows[i] for i in np.random.default_rng(0).permutation(len(rows))]
    names = ["LAST UPDATE", "freq", "geo", "Area", "item", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]
    for freq, frame in frames.items():
        wide = read_text(tmp_path, as_text([names, *rows]), freq=freq)
        assert sorted(wide) == ["AT_output", "AT_rate", "BE_output", "BE_rate"]
        assert wide["BE_rate"].equals(-frame["rate"])
        panel = read_text(tmp_path, as_text([names, *rows]), freq=freq, unit="geo")
        assert_same(panel.loc["AT", ["rate", "output"]], frame)
    next(row for row in rows if row[1] == "M")[-1] = "p"
    with pytest.warns(lpiv.LPIVWarning, match="'OBS_FLAG' left out"):
        assert read_text(tmp_path, as_text([names, *rows]), freq="M").shape == (30, 4)


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("date,series,value", "{date},s{k},{value}", ["s1", "s2"]),
        ("date,value,series", "{date},{value},s{k}", ["s1", "s2"]),
        ("item,code,TIME_PERIOD:Time,OBS_VALUE:Value", "s{k},v{k},{date},{value}", ["s1", "s2"]),
        ("REF_DATE,maturity,VALUE", "{date},{k},{value}", ["maturity1", "maturity2"]),
    ],
)
def test_other_long_tables(header, row, names, tmp_path):
    rows = [row.format(date=2000 + t, k=k, value=k + t / 2) for t in range(3) for k in (1, 2)]
    frame = read_text(tmp_path, "\n".join([header, *rows]))
    assert frame.to_dict("list") == dict(zip(names, [[1, 1.5, 2], [2, 2.5, 3]], strict=True))


def test_a_panel_names_its_series_by_what_its_units_share(tmp_path):
    rows = [f"{y},{geo},{geo}{k},s{k},{k}\n" for y in (2000, 2001) for geo in "ab" for k in (1, 2)]
    frame = read_text(tmp_path, "year,geo,code,item,value\n" + "".join(rows), unit="geo")
    assert frame.to_dict("list") == {"s1": [1] * 4, "s2": [2] * 4}


@pytest.mark.parametrize("other", ["{t}.{k}", "{odd}"])
def test_a_value_among_other_measures_is_a_panel(other, tmp_path):
    row = "{k},200{t}," + other + ",{k}.{t}\n"
    text = "firm,year,x,value\n" + "".join(
        row.format(k=k, t=t, odd=(k + t) % 2) for k in (1, 2, 3) for t in range(6)
    )
    with pytest.raises(lpiv.LPIVError, match="pass unit='firm'"):
        read_text(tmp_path, text)
    assert list(read_text(tmp_path, text, unit="firm")) == ["x", "value"]


def test_events_on_one_day_are_told_apart_by_their_time():
    shock = lpiv.read_data(DATA / "events_same_day.xlsx")["MPS"]
    assert len(shock) == 5
    assert shock["2001-03"].sum() == pytest.approx(0.04)
    assert shock["2001-03-20 13:13"] == -0.01


def test_events_without_a_time_share_their_day(tmp_path):
    text = "date,s\n2001-01-03,1\n2001-01-31,2\n2001-03-20,3\n2001-03-20,4\n2001-05-15,5\n"
    with pytest.warns(lpiv.LPIVWarning, match="rows 4 and 5.*separate events"):
        assert read_text(tmp_path, text).loc["2001-03", "s"].tolist() == [3, 4]
    with pytest.raises(lpiv.LPIVError, match="Each date needs one row"):
        read_text(tmp_path, text.replace(",4", ",3"))


def test_a_repeated_trading_day_is_still_refused(tmp_path):
    days = pd.bdate_range("2020-01-01", periods=30)
    rows = [f"{day.date()},{n}\n" for n, day in enumerate(days.insert(9, days[9]))]
    with pytest.raises(lpiv.LPIVError, match="2020-01-14 occurs in rows 11 and 12"):
        read_text(tmp_path, "date,y\n" + "".join(rows))


def test_a_date_and_an_hour_in_two_columns(tmp_path):
    hours = pd.period_range("2020-01-13", periods=72, freq="h")
    rows = [f"{hour.strftime('%Y-%m-%d,%H:%M')},1\n" for hour in hours]
    assert read_text(tmp_path, "date,time,y\n" + "".join(rows)).index.equals(hours)


def test_a_year_and_a_week(tmp_path):
    weeks = pd.period_range("2020-11-02", periods=60, freq="W")
    rows = [f"{year},{week},1\n" for year, week, _ in (w.end_time.isocalendar() for w in weeks)]
    assert read_text(tmp_path, "year,week,y\n" + "".join(rows)).index.equals(weeks)
