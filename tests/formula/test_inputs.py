"""Containers, column types and the ways in which inputs are matched to each other."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import lpiv
from lpiv import LPIVError
from lpiv.formula import design_from_arrays
from tests.formula.examples import assert_same_numbers, build, control, dates, monthly

DATA = monthly()
FORMULA = "y ~ [w ~ z] | lags(a, 2)"


def test_arrays_and_the_formula_agree():
    lags = pd.concat({lag: DATA.a.shift(lag) for lag in (1, 2)}, axis=1)
    options = {"horizons": [-2, 0, 5], "regime": DATA.b > 0, "sample": ("1960-06", "1964")}
    found = design_from_arrays(DATA.y, DATA.w, DATA.z, lags, control_lags=2, **options)
    assert_same_numbers(found, build(FORMULA, DATA, **options))
    assert (found.control_lags, found.regime) == (2, "b")


def test_unnamed_inputs_get_default_names():
    values = DATA.to_numpy()
    design = design_from_arrays(values[:, :2], values[:, 2].tolist(), values[:, 3:], values**2)
    assert (design.outcomes, design.treatments) == (("y1", "y2"), ("w",))
    assert (design.instruments, design.control_names[-1]) == (("z1", "z2"), "x5")
    assert design_from_arrays(values[:, 0], values[:, 1]).instruments == ("w",)


def test_an_instrument_shares_a_name_only_with_the_treatment_that_it_is():
    instruments = [DATA.w.shift(), DATA.a.rename("other")]
    design = design_from_arrays(DATA.y, DATA[["w", "a"]], instruments)
    assert design.instruments == ("w_2", "a")


def test_lists_and_dicts_of_series():
    design = design_from_arrays(
        {"output": DATA.y}, DATA.w, controls=[DATA.w.shift(1), DATA.w.shift(2), DATA.w.shift(1)]
    )
    assert (design.outcomes, design.control_names) == (("output",), ("w", "w_2"))
    with pytest.raises(LPIVError, match="2 outcomes are called y"):
        design_from_arrays([DATA.y, DATA.y + 1], DATA.w)


def test_pandas_is_matched_by_date_and_arrays_by_position():
    shuffled = DATA.sample(frac=1, random_state=0)
    instrument = DATA.z.to_timestamp(how="end").iloc[10:50].iloc[::-1]
    design = design_from_arrays(shuffled.y, shuffled.w.to_numpy(), instrument, horizons=[3])
    assert dates(design).equals(DATA.index[10:50])
    assert_array_equal(design.cells[0].response, DATA.y.iloc[13:53])
    assert_array_equal(design.cells[0].treatments[:, 0], DATA.w.iloc[10:50])
    assert_array_equal(design.cells[0].instruments[:, 0], DATA.z.iloc[10:50])


def test_an_event_dated_instrument_falls_in_its_month():
    days = DATA.index.to_timestamp() + pd.to_timedelta(np.arange(60) * 11 % 27, unit="D")
    events = DATA.z.set_axis(days)[np.arange(60) % 3 > 0]
    design = design_from_arrays(DATA.y, DATA.w, events, horizons=0)
    assert dates(design).equals(DATA.index[np.arange(60) % 3 > 0])


@pytest.mark.parametrize(
    ("instrument", "message"),
    [
        (DATA.z.to_numpy()[1:], "59 rows and outcome has 60"),
        (DATA.z.reset_index(drop=True), "by integers.*to_numpy"),
        (DATA.z.groupby(DATA.index.asfreq("Q")).mean(), "a row per quarter.*a row per month"),
        (DATA.z.to_timestamp().iloc[::3], "a row per quarter"),
        (DATA.z.set_axis(pd.date_range("1960", periods=60)), "a row per day"),
        (DATA.z.set_axis(pd.bdate_range("1960", periods=60)), "several dates in the month"),
        (DATA.z.set_axis(DATA.index + 100), "no date in common"),
        (DATA.z.iloc[[0, 1, 2, 3, 3]], "repeated dates: 1960-04"),
        (np.ones((60, 2, 2)), "3 dimensions"),
        (3.0, "the type float"),
        ("z", "use LPIV.from_formula"),
        ([[1, 2], [3]], "rows differ in length"),
        (["1.5"] * 59 + ["x"], "z holds the text 'x'"),
        (np.where(np.arange(60) == 4, np.inf, DATA.z), "z is infinite at 1960-05"),
    ],
)
def test_an_input_that_cannot_be_matched(instrument, message):
    with pytest.raises(LPIVError, match=message):
        design_from_arrays(DATA.y, DATA.w, instrument)


def test_fiscal_and_calendar_years_do_not_mix():
    years = pd.period_range("1960", periods=60, freq="Y")
    with pytest.raises(LPIVError, match="frequencies differ"):
        design_from_arrays(DATA.y.set_axis(years), DATA.w.set_axis(years.asfreq("Y-JUN")))
    design = design_from_arrays(DATA.y.set_axis(years), DATA.w.set_axis(range(1961, 2021)))
    assert str(dates(design)[0]) == "1961"


def test_a_masked_value_is_missing():
    masked = np.ma.masked_array(DATA.w, mask=np.arange(60) == 5)
    assert 5 not in design_from_arrays(DATA.y, masked).cells[0].rows.date


def test_the_design_shares_no_memory_with_its_inputs():
    values = np.ascontiguousarray(DATA.to_numpy()).copy()
    block = values[:, 3:].copy()
    frame = pd.DataFrame(values, columns=DATA.columns, copy=False)
    for design in (
        design_from_arrays(values[:, 0], values[:, 1], values[:, 2], block, horizons=0),
        build("y ~ [w ~ z] | X + a", frame, {"X": block[:, 1:]}),
    ):
        cell = design.cells[0]
        assert design.controls.flags.c_contiguous
        for array in design.controls, cell.response, cell.treatments, cell.instruments:
            assert not np.shares_memory(array, values)
            assert not np.shares_memory(array, block)


@pytest.mark.parametrize(
    "dtype",
    ["Float64", "Int32", "boolean", "float32", "double[pyarrow]", "bool[pyarrow]", object],
)
def test_column_types(dtype):
    plain = (DATA.a > 0).astype(float).mask(DATA.index == "1961-01")
    data = DATA.assign(a=plain.astype("Float64").astype(dtype))
    assert_array_equal(control("a", data), plain)
    assert_array_equal(control("I(2 * a)", data), 2 * plain)
    assert_array_equal(control("X", data, {"X": data[["a"]]}), plain)
    assert_array_equal(design_from_arrays(data.y, data.w, None, data[["a"]]).controls[:, 0], plain)


def test_decimals():
    data = DATA.assign(a=[decimal.Decimal(number) / 4 for number in range(60)])
    assert_array_equal(control("a", data), np.arange(60) / 4)
    assert_array_equal(control("np.exp2(a)", data), np.exp2(np.arange(60) / 4))


@pytest.mark.parametrize("container", [pl.DataFrame, pl.LazyFrame, pa.table, dict])
def test_other_kinds_of_frame(container):
    data = DATA.drop(DATA.index[30]).iloc[::-1]
    columns = {name: data[name].tolist() for name in data}
    columns["day"] = [period.start_time.date() for period in data.index]
    columns["up"] = [None, *(data.b.iloc[1:] > 0).tolist()]
    found = build(FORMULA, container(columns), time="day", regime="up")
    assert_same_numbers(found, build(FORMULA, data, regime=(data.b > 0).iloc[1:]))


def test_polars_series_are_matched_by_position():
    frame = pl.DataFrame({name: DATA[name].to_numpy() for name in DATA})
    design = design_from_arrays(DATA.y, frame["w"], controls=frame.select("a", "b"))
    assert (design.treatments, design.control_names) == (("w",), ("a", "b"))


GAPPED = DATA.drop(DATA.index[30])
MONTHS = GAPPED.index


@pytest.mark.parametrize(
    "spelled",
    [
        MONTHS,
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp().date,
        pd.array(MONTHS.to_timestamp(), dtype="timestamp[ns][pyarrow]"),
        [f"{each.year}m{each.month}" for each in MONTHS],
        [f"{each.year}:{each.month}" for each in MONTHS],
        [f"{each.month}/1/{each.year}" for each in MONTHS],
        MONTHS.strftime("%b %Y"),
        MONTHS.year * 100 + MONTHS.month,
        MONTHS.year + (MONTHS.month - 1) / 12,
    ],
    ids=lambda spelled: repr(spelled[1]),
)
def test_dates_in_any_spelling_in_the_index_or_a_column(spelled):
    expected = build(FORMULA, GAPPED)
    in_column = GAPPED.reset_index(drop=True).assign(when=spelled)
    for found in build(FORMULA, GAPPED.set_axis(spelled)), build(FORMULA, in_column, time="when"):
        assert found.calendar.index.equals(DATA.index)
        assert_same_numbers(found, expected)


def test_year_and_month_in_two_columns_or_two_levels():
    data = GAPPED.assign(year=MONTHS.year, month=MONTHS.month).reset_index(drop=True)
    formula, expected = "y ~ w | lags(., 1)", build("y ~ w | lags(., 1)", GAPPED)
    assert_same_numbers(build(formula, data, time=["year", "month"]), expected)
    assert_same_numbers(build(formula, data.set_index(["year", "month"])), expected)
    with pytest.raises(LPIVError, match=r"13' \(position .*is not a date"):
        build(formula, data.assign(month=data.month + 1), time=["year", "month"])


def test_with_a_time_column_other_inputs_match_by_row_label_or_by_date():
    whole = DATA.reset_index(names="date")
    data, expected = whole.iloc[10:].iloc[::-1], DATA.a.iloc[10:]
    assert_array_equal(
        build("y ~ w | X", data, {"X": whole.a}, time="date").controls[:, 0], expected
    )
    for block in whole[["date", "a"]].iloc[::-1].reset_index(drop=True), DATA[["a"]]:
        design = build("y ~ w | X", data, {"X": block}, time="date")
        assert_array_equal(design.controls[:, 0], DATA.a)
    with pytest.raises(LPIVError, match="60 rows and no dates"):
        build("y ~ w | X", data.reset_index(drop=True), {"X": whole.a}, time="date")


def test_the_monetary_application(data_dir):
    data, block = lpiv.datasets.monetary_policy(
        data_dir / "fred" / "2026-04-md.csv", data_dir / "romer" / "RR_monetary_shock_monthly.dta"
    )
    design = build("HOUST ~ [GS1 ~ shock] | lags(X, 12)", data, {"X": block}, horizons=24)
    assert {len(cell.rows) for cell in design.cells} == {468}
    assert len(design.control_names) == 1464
    formula = "HOUST ~ [GS1 ~ shock] | lags(. - shock, 12)"
    pruned = build(formula, data, horizons=24, missing="drop_controls")
    assert pruned.dropped_controls == ("ACOGNO", "ANDENOx", "TWEXAFEGSMTHx", "UMCSENTx")
    assert_same_numbers(pruned, design)
