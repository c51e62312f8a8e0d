"""Long panels, read with unit=."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpiv
from tests.files.samples import assert_same, read_text

LONG = (Path(__file__).parent / "data" / "panel_long.csv").read_text()


def panel(seed, units, freq):
    """Return an unbalanced panel with gaps."""
    rng = np.random.default_rng(seed)
    dates = pd.period_range("1990-01", periods=20, freq=freq)
    index = pd.MultiIndex.from_product([sorted(units), dates], names=["id", "date"])
    frame = pd.DataFrame(rng.normal(size=(len(index), 2)).round(2), index, ["y", "x"])
    return frame[rng.random(len(frame)) < 0.8]


def test_a_long_panel(tmp_path):
    frame = read_text(tmp_path, LONG, unit="country")
    assert frame.index.names == ["country", "date"]
    assert frame.index.levels[1].equals(pd.period_range("2000", "2003", freq="Y"))
    assert frame.loc["Bland"].to_dict("list") == {"gdp": [20, 21, 22, 23]}


@pytest.mark.parametrize("freq", ["Y", "Q", "M"])
@pytest.mark.parametrize("units", [["NA", "ND", "US"], [1201, 1202, 1203, 9], ["007", "010", "7"]])
@pytest.mark.parametrize("order", ["unit", "date", "random"])
def test_any_units_in_any_order(freq, units, order, tmp_path):
    frame = panel(len(units), units, freq)
    rows = {
        "unit": frame,
        "date": frame.sort_index(level=1),
        "random": frame.sample(frac=1, random_state=0),
    }
    assert_same(read_text(tmp_path, rows[order].to_csv(), unit="id"), frame)
    with pytest.raises(lpiv.LPIVError, match=r"looks like a panel.*pass unit='id'"):
        read_text(tmp_path, rows[order].to_csv())


def test_a_panel_as_pandas_saves_it(tmp_path):
    frame = panel(0, ["a", "b", "c"], "Q")
    frame.to_parquet(tmp_path / "p.parquet")
    frame.rename(index=str).to_excel(tmp_path / "p.xlsx")  # each unit is one merged cell
    for name in ("p.parquet", "p.xlsx"):
        assert_same(lpiv.read_data(tmp_path / name, unit="id"), frame)


@pytest.mark.parametrize("gap", ["\n", "id,date,y,x\n"])
def test_units_in_blocks_are_one_table(gap, tmp_path):
    frame = panel(0, [1, 2, 3], "M")
    blocks = [block.to_csv(header=False) for _, block in frame.groupby("id")]
    assert_same(read_text(tmp_path, "id,date,y,x\n" + gap.join(blocks), unit="id"), frame)


def test_the_finest_date_column_is_the_date(tmp_path):
    frame = panel(0, ["a", "b"], "M")
    rows = frame.reset_index()
    rows.insert(0, "quarter", rows["date"].dt.asfreq("Q"))
    assert_same(read_text(tmp_path, rows.to_csv(index=False), unit="id")[["y", "x"]], frame)
    rows = rows.assign(year=rows["date"].dt.year, month=rows["date"].dt.month)
    text = rows.drop(columns=["date", "quarter"]).to_csv(index=False)
    assert_same(read_text(tmp_path, text, unit="id"), frame)


def test_without_dates_each_unit_counts_its_own_rows(tmp_path):
    frame = read_text(tmp_path, "id,y\na,1\nb,2\na,3\nb,4\n", unit="id", time=False)
    assert frame["y"].to_dict() == {("a", 0): 1, ("a", 1): 3, ("b", 0): 2, ("b", 1): 4}


@pytest.mark.parametrize(
    "slip", ["ALAND", "Aland.", "\uff21land", "**Aland**", "Alnad", "<b>Aland</b>"]
)
def test_a_misspelt_unit_brings_a_warning(slip, tmp_path):
    with pytest.warns(lpiv.LPIVWarning, match="'Aland' and .* were read as different units"):
        read_text(tmp_path, LONG.replace("2002,Aland", f"2002,{slip}"), unit="country")


def test_alike_units_on_the_same_dates_are_not_doubted(tmp_path):
    frame = read_text(tmp_path, LONG.replace("Bland", "ALAND"), unit="Country")
    assert frame.index.unique("Country").tolist() == ["ALAND", "Aland"]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (LONG.replace("2001,B", "2000,B"), "country", "2000 occurs for 'Bland' in rows 6 and 7"),
        (LONG.replace("2001,Bland", "2001,"), "country", "Row 7 has no unit in column 'country'"),
        (LONG.replace("2001,Bland", "2001,NA"), "country", "Row 7 has no unit"),
        (LONG, "contry", "unit='contry' is not a column.*Did you mean 'country'"),
        (LONG, "year", "unit='year' holds the dates"),
        (LONG, 1, "unit must be a column's name"),
    ],
    ids=["repeat", "blank", "marked", "unknown", "dates", "type"],
)
def test_a_bad_panel(text, unit, message, tmp_path):
    with pytest.raises(lpiv.LPIVError, match=message):
        read_text(tmp_path, text, unit=unit)


@pytest.mark.parametrize(
    ("name", "unit", "time"),
    [
        ("jst/JSTdatasetR6.dta", "country", "year"),
        ("jorda_taylor_panel/dcapb.dta", "ifs", "year"),
        ("jorda_taylor_panel/fiscal_consolidation_v032023.dta", "iso", "year"),
        ("mei_sheng_shi/empirical_CS_f3.csv", "cntyNUM", "obs"),
        ("mei_sheng_shi/empirical_RR_f4_lngdp_1980.csv", "COUNTDUMS", "halfyear"),
    ],
)
def test_public_panels_against_pandas(name, unit, time, data_dir):
    path = data_dir / name
    read = pd.read_csv if name.endswith("csv") else pd.read_stata
    expected = read(path).sort_values([unit, time])
    found = lpiv.read_data(path, unit=unit)
    assert found.index.get_level_values(0).tolist() == expected.pop(unit).tolist()
    assert [int(str(date)) for _, date in found.index] == expected.pop(time).tolist()
    assert list(found) == list(expected)
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(found[list(numbers)], numbers.astype(float), rtol=1e-12)
    with pytest.raises(lpiv.LPIVError, match=f"pass unit='{unit}'"):
        lpiv.read_data(path)
