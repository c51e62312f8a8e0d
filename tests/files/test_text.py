"""Text files as people and programs save them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lpiv
from tests.files.samples import as_rows, as_text, assert_same, read_quietly, read_text, table
from tests.files.spellings import CASES, SPELLINGS

FRAME = table()
ROWS = as_rows(FRAME)
HEADER, BODY = ROWS[0], ROWS[1:]
TEXT = as_text(ROWS)


def european(value):
    return f"{value:,.12g}".translate(str.maketrans(",.", ".,"))


def spelled(number, sep=","):
    return as_text(as_rows(FRAME, number=number), sep)


def with_cell(row, column, text, rows=ROWS):
    rows = [list(each) for each in rows]
    rows[row][column] = text
    return as_text(rows)


SAVED = {
    "plain": TEXT,
    "utf-8 mark": TEXT.encode("utf-8-sig"),
    "utf-16": as_text(ROWS, "\t", "\r\n").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "decomposed accents": TEXT.replace("ê", "e\u0302"),
    "old mac": as_text(ROWS, end="\r"),
    "doubled returns": as_text(ROWS, end="\r\r\n"),
    "no last line end": TEXT.rstrip(),
    "semicolons": as_text(ROWS, ";"),
    "bars": as_text(ROWS, "|"),
    "declared separator": "sep=;\n" + as_text(ROWS, ";"),
    "aligned": "".join(
        "".join(f"{cell:>12}" for cell in row) + "\n" for row in as_rows(FRAME, missing="NA")
    ),
    "savetxt": "# " + as_text(as_rows(FRAME, missing="nan"), " "),
    "commented header": "# " + TEXT,
    "stray spaces": TEXT.replace(",", " , "),
    "no-break spaces": TEXT.replace(",", "\u00a0,"),
    "all quoted": as_text([[f'"{cell}"' for cell in row] for row in ROWS]),
    "whole lines quoted": as_text([[",".join(row)] for row in ROWS]),
    "trailing separators": as_text([[*row, ""] for row in ROWS]) + ",,,,,\n",
    "newest first": as_text([HEADER, *BODY[::-1]]),
    "dates across": as_text(zip(*ROWS, strict=True)),
    "date last": as_text([[*row[1:], row[0]] for row in ROWS]),
    "pandas row numbers": as_text([["", *HEADER]] + [[str(n), *r] for n, r in enumerate(BODY)]),
    "r row numbers": as_text([HEADER] + [[str(n), *r] for n, r in enumerate(BODY, start=1)]),
    "r row names": as_text([HEADER[1:], *BODY], "\t"),
    "title": "Output, rates; and loans 1969\n\n" + TEXT,
    "dated title": "2024-05-01,,,,\nExported:,2024-05-01\n" + TEXT,
    "comments": '# a 5" disk\n' + as_text(ROWS[:9]) + "# revised, 1, 2\n" + as_text(ROWS[9:]),
    "empty rows": as_text(ROWS[:9]) + "\n   \n,,,,\n" + as_text(ROWS[9:]),
    "header again": as_text([*ROWS[:9], HEADER, *ROWS[9:]]),
    "labels above": as_text([["", "Real output", "A rate", "A shock", "Loans"], *ROWS]),
    "groups above": as_text([["", "Real", "Money", "", ""], *ROWS]),
    "units below": as_text([HEADER, ["", "USD", "percent", "pp", "bn"], *BODY]),
    "unnamed dates, units": as_text([["", *HEADER[1:]], ["", "USD", "%", "%", "bn"], *BODY]),
    "total and source": TEXT + "Total,1,2,3,4\n\nSource: BLS, 2024\n",
    "code fence": f"```csv\n{TEXT}```\n",
    "decimal comma": spelled(lambda v: f"{v:.12g}".replace(".", ","), ";"),
    "quoted decimal comma": spelled(lambda v: f"{v:.12g}".replace(".", ",")),
    "thousands commas": spelled(lambda v: f"{v:,.12g}"),
    "thousands points": spelled(european, ";"),
    "thousands spaces": spelled(lambda v: european(v).replace(".", "\u202f"), "\t"),
    "swiss": spelled(lambda v: f"{v:,.12g}".replace(",", "'"), ";"),
    "exponents": spelled(lambda v: f"{v:.11E}"),
    "no leading zero": TEXT.replace(",0.", ",.").replace("-0.", "-."),
    "minus sign": spelled(lambda v: f"{v:.12g}".replace("-", "\u2212")),
    "accounting": spelled(lambda v: f"(${-v:,.12g})" if v < 0 else f"${v:,.12g}"),
    "trailing minus": spelled(lambda v: f"{-v:.12g}-" if v < 0 else f"{v:.12g}"),
    "full width": TEXT.replace(",4", ",\uff14"),
    **{
        f"missing as {mark}": as_text(as_rows(FRAME, missing=mark))
        for mark in [".", "NA", "#N/A", "NaN", "n/a", "..", ":", ".a"]
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_saved_another_way_reads_the_same(name, tmp_path):
    assert_same(read_text(tmp_path, SAVED[name]), FRAME)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    case=st.sampled_from(CASES),
    year=st.integers(1700, 2050),
    month=st.integers(1, 12),
    periods=st.integers(25, 40),
    sep=st.sampled_from(",;\t|"),
    number=st.sampled_from([repr, european, "{:,.12g}".format]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    header=st.sampled_from(["date", "", "Zeitraum"]),
    title=st.sampled_from(["", "A title\n\n"]),
    step=st.sampled_from([1, -1]),
)
def test_any_mix_of_spellings_reads_back_equal(
    tmp_path, case, year, month, periods, sep, number, end, encoding, header, title, step
):
    freq, name = case
    frame = table(freq, periods, f"{year}-{month:02}")
    names, *body = as_rows(frame, SPELLINGS[freq][name], number)
    text = title + as_text([[header, *names[1:]], *body[::step]], sep, end)
    content = text.encode("utf-8" if name == "chinese" else encoding)
    assert_same(read_quietly(tmp_path, content), frame)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.lists(
            st.sampled_from(
                [*'"#-.x 1', "", "date", "year", "month", "1969", "1969m1", "1969m2", "2,5", "NA"]
            ),
            max_size=4,
        ),
        max_size=6,
    ),
    st.sampled_from(",; "),
    st.sampled_from([None, False, "date", ["year", "month"]]),
)
def test_any_text_gives_a_frame_or_an_error(tmp_path, rows, sep, time):
    try:
        frame = read_quietly(tmp_path, "\n".join(map(sep.join, rows)), time=time)
    except lpiv.LPIVError:
        return
    assert frame.index.is_unique
    assert frame.index.is_monotonic_increasing
    assert frame.size


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["prêts", "Größe"]),
        ("cp1251", ["Инфляция", "Безработица"]),
        ("gbk", ["国内生产总值", "居民消费价格指数"]),
        ("cp932", ["国内総生産", "マネーストックの伸び"]),
    ],
)
def test_a_legacy_code_page_is_guessed_with_a_warning(encoding, names, tmp_path):
    content = as_text([[*HEADER[:3], *names], *BODY]).encode(encoding)
    with pytest.warns(lpiv.LPIVWarning, match="not UTF-8"):
        assert list(read_text(tmp_path, content).columns[2:]) == names
    assert list(read_text(tmp_path, content, encoding=encoding).columns[2:]) == names


def test_one_stray_byte_does_not_spoil_the_other_names(tmp_path):
    content = TEXT.replace("output", "créé").encode().replace(b"rate", b"d\xe9p")
    assert list(read_quietly(tmp_path, content).columns) == ["créé", "dép", "shock", "prêts"]


@pytest.mark.parametrize(
    ("freq", "names", "parts"),
    [
        ("M", ["year", "month"], lambda p: [p.year, p.month]),
        ("M", ["Month", "Year"], lambda p: [p.strftime("%B"), p.year]),
        ("M", ["Year", "Period"], lambda p: [p.year, f"M{p.month:02}"]),
        ("M", ["year", "quarter", "month"], lambda p: [p.year, p.quarter, p.month]),
        ("M", ["Jahr", "Monat"], lambda p: [f"{p.year:,}".replace(",", "."), f"{p.month}.00"]),
        ("M", ["Jahr", "Monat", "Tag"], lambda p: [p.year, p.month, 1]),
        ("Q", ["year", "q"], lambda p: [float(p.year), float(p.quarter)]),
        ("Q", ["Year", "Qtr"], lambda p: [p.year if p.quarter == 1 else "", f"Q{p.quarter}"]),
    ],
)
def test_separate_year_and_month_or_quarter_columns(freq, names, parts, tmp_path):
    frame = table(freq)
    rows = [[*map(str, row[0]), *row[1:]] for row in as_rows(frame, parts)[1:]]
    assert_same(read_text(tmp_path, as_text([[*names, *frame.columns], *rows])), frame)


@pytest.mark.parametrize("parts", [["Total", "2574"], ["Max", "12"], ["1970", "Average"]])
@pytest.mark.parametrize("at", [12, len(BODY)])
def test_a_total_among_separate_years_and_months_is_left_out(parts, at, tmp_path):
    rows = [[str(p.year), str(p.month), *row[1:]] for p, row in zip(FRAME.index, BODY, strict=True)]
    rows.insert(at, [*parts, *BODY[0][1:]])
    assert_same(read_text(tmp_path, as_text([["year", "month", *HEADER[1:]], *rows])), FRAME)


def test_time_names_the_columns(tmp_path):
    rows = [[str(p.year), str(p.month), *row[1:]] for p, row in zip(FRAME.index, BODY, strict=True)]
    text = as_text([["a", "b", *HEADER[1:]], *rows])
    assert_same(read_text(tmp_path, text, time=["a", "b"]), FRAME)
    with pytest.raises(
        lpiv.LPIVError, match=r"time='outpt' is not a column.*Did you mean 'output'"
    ):
        read_text(tmp_path, text, time="outpt")


def test_a_constant_vintage_column_is_not_the_date(tmp_path):
    text = as_text([["realtime_start", "when", *HEADER[1:]], *(["2024-05-01", *r] for r in BODY)])
    assert_same(read_text(tmp_path, text).drop(columns="realtime_start"), FRAME)


def test_a_file_without_dates_needs_time_false(tmp_path):
    text = as_text([row[1:] for row in ROWS])
    with pytest.raises(lpiv.LPIVError, match=r"No column of dates.*time=False"):
        read_text(tmp_path, text)
    assert_same(read_text(tmp_path, text, time=False), FRAME.reset_index(drop=True))


@pytest.mark.parametrize("text", ["x,y\n1,2\n,\n3,4\n", "y\n2\n\n4\n", "x,y\n1,2\nNA,NA\n\n3,4"])
def test_without_dates_an_empty_row_is_a_missing_period(text, tmp_path):
    np.testing.assert_array_equal(read_text(tmp_path, text, time=False)["y"], [2, np.nan, 4])


def test_whole_numbers_on_both_sides_of_a_thousand(tmp_path):
    text = "year\ty\n1960\t950\n1961\t975\n1962\t990\n1963\t1,040\n"
    assert read_text(tmp_path, text)["y"].tolist() == [950, 975, 990, 1040]
    with pytest.raises(lpiv.LPIVError, match=r"'1.040' \(row 5\) could have"):
        read_text(tmp_path, text.replace(",", "."))


def test_a_second_column_of_dates_and_numbers_with_units_bring_warnings(tmp_path):
    rows = [[r[0], r[1], s[0], f"{s[1]} bn"] for r, s in pairwise(BODY)]
    with pytest.warns(lpiv.LPIVWarning) as caught:
        read_text(tmp_path, as_text([["date", "a", "when", "b"], *rows]))
    dates, units = (str(each.message) for each in caught if each.category is lpiv.LPIVWarning)
    assert "'when' holds other dates" in dates
    assert "'b' was read as text" in units


def test_a_counter_column_gives_integers_with_its_gaps(tmp_path):
    frame = read_text(tmp_path, "t,y\n1,0.5\n2,0.6\n3,0.7\n5,0.8\n")
    assert frame["y"].to_dict() == {1: 0.5, 2: 0.6, 3: 0.7, 5: 0.8}


@pytest.mark.parametrize(
    ("name", "date", "options"),
    [
        ("date", lambda p: str(p.ordinal + 120), {"date_format": "%tm"}),
        ("mdate", lambda p: str(p.ordinal + 120), {}),
        ("date", lambda p: str(p.asfreq("D", "S").ordinal + 3653), {"date_format": "%td"}),
        ("date", lambda p: str(p.asfreq("D", "S").ordinal + 25569), {"date_format": "excel"}),
        ("when", lambda p: p.strftime("%m of %Y"), {"date_format": "%m of %Y"}),
        ("when", lambda p: p.strftime("%m%Y"), {"date_format": "%m%Y", "time": "when"}),
    ],
)
def test_date_format_and_stata_counts(name, date, options, tmp_path):
    text = as_text([[name, *HEADER[1:]], *as_rows(FRAME, date)[1:]])
    assert_same(read_text(tmp_path, text, **options), FRAME)


def test_dayfirst_settles_a_short_file(tmp_path):
    text = "date,y\n1/1/1959,1\n2/1/1959,2\n3/1/1959,3\n"
    with pytest.raises(lpiv.LPIVError, match=r"\(row 3\) could be 1959-02-01 or 1959-01-02"):
        read_text(tmp_path, text)
    assert str(read_text(tmp_path, text, dayfirst=False).index[-1]) == "1959-03"
    assert str(read_text(tmp_path, text, dayfirst=True).index[-1]) == "1959-01-03"


def test_decimal_settles_a_mark_that_could_be_either(tmp_path):
    text = "date;y\n1969m1;1.234\n1969m2;2.345\n"
    with pytest.raises(lpiv.LPIVError, match=r"'1.234' \(row 2\) could have a decimal mark"):
        read_text(tmp_path, text)
    assert read_text(tmp_path, text, decimal=".")["y"].tolist() == [1.234, 2.345]
    assert read_text(tmp_path, text, decimal=",")["y"].tolist() == [1234, 2345]


def test_names_that_are_numbers_or_code_stay_names(tmp_path):
    names = ["1", "2.5", "__import__('os')", "=A1"]
    frame = read_text(tmp_path, as_text([["date", *names], *BODY]))
    assert_same(frame, FRAME.set_axis(names, axis=1))


def test_labels_stay_text_and_booleans_become_numbers(tmp_path):
    text = 'date,state,war,y\n1969m1,"slack,\ndeep",TRUE,1\n1969m2,None,false,2\n1969m3,NA,,3\n'
    frame = read_text(tmp_path, text)
    assert frame["state"].dropna().tolist() == ["slack, deep", "None"]
    np.testing.assert_array_equal(frame["war"], [1, 0, np.nan])


@pytest.mark.parametrize("marks", [9999, "9999", [9999.0, "x"], {"shock": 9999}])
def test_na_values(marks, tmp_path):
    text = as_text(as_rows(FRAME, missing="9999.0"))
    assert_same(read_text(tmp_path, text, na_values=marks), FRAME)


@pytest.mark.parametrize("mark", ["9999", "-999", "-99.99", "99"])
def test_a_repeated_sentinel_brings_a_warning(mark, tmp_path):
    text = with_cell(3, 3, mark, as_rows(FRAME, missing=mark))
    with pytest.warns(lpiv.LPIVWarning, match=f"{mark} in shock.*na_values={mark}"):
        assert (read_text(tmp_path, text)["shock"] == float(mark)).sum() == 2


def test_an_index_that_passes_through_99_is_no_sentinel(tmp_path):
    frame = pd.DataFrame({"y": [97.0, 99, 99, 98, 101]}, index=FRAME.index[:5])
    assert_same(read_text(tmp_path, as_text(as_rows(frame))), frame)


@pytest.mark.parametrize(
    ("text", "message", "missing"),
    [
        (with_cell(3, 2, "-"), r"'rate', '-' \(row 4\) was read as missing", 2),
        (with_cell(3, 2, "#DIV/0!"), r"'#DIV/0!' \(row 4\) was read as missing", 2),
        (TEXT[: TEXT.rindex(",")], "row 31.*cut off", 2),
        (TEXT + ",1,2,3,4\n", "Row 32 has numbers but no date", 1),
        (with_cell(9, 0, "1996-09"), "in order except row 10, dated 1996-09", 1),
        (as_text([[*row, "" if row is HEADER else "7"] for row in ROWS]), "no name", 1),
        (spelled(lambda v: f"{v}%"), "read in percent", 1),
    ],
    ids=["dash", "error", "cut", "undated", "misplaced", "nameless", "percent"],
)
def test_what_may_be_a_loss_brings_a_warning(text, message, missing, tmp_path):
    with pytest.warns(lpiv.LPIVWarning, match=message):
        frame = read_text(tmp_path, text)
    assert frame.shape == FRAME.shape
    assert frame.isna().sum().sum() == missing
    assert frame["output"].sum() == pytest.approx(FRAME["output"].sum())


REFUSED = {
    "stray text": (with_cell(9, 2, "about 3"), r"'rate' holds numbers.*'about 3' \(row 10\)"),
    "stray text first": (with_cell(1, 2, "x"), r"'x' \(row 2\).*na_values='x'"),
    "two marks": (with_cell(9, 1, "1,5"), r"decimal point in .* decimal comma in '1,5' \(row 10\)"),
    "one percent": (with_cell(9, 2, "5%"), r"percent sign in '5%' \(row 10\)"),
    "bad date": (with_cell(9, 0, "1969-13"), r"'1969-13' \(row 10\) is not a date"),
    "bad first date": (with_cell(1, 0, "1969-O1"), r"'1969-O1' \(row 2\) is not a date"),
    "bad last date": (with_cell(30, 0, "197-06"), r"'197-06' \(row 31\) is not a date"),
    "no date": (with_cell(9, 0, ""), "Row 10 has numbers but no date"),
    "year 9020": (with_cell(9, 0, "9020-09"), "9020-09 is far from all the others"),
    "repeated date": (with_cell(9, 0, "1969-01"), "1969-01 occurs in rows 2 and 10"),
    "repeated name": (with_cell(0, 2, "output"), "Several columns are named 'output'"),
    "unquoted comma": (TEXT.replace(BODY[8][1], "1,234.5"), "Row 10 has 6 cells"),
    "unclosed quote": (with_cell(9, 2, '"3'), "Row 10 opens a quotation mark"),
    "blank among spaces": (as_text(ROWS, " "), "Row 9 has 4 cells"),
    "seconds": (
        as_text(as_rows(FRAME, lambda p: str(int(p.start_time.timestamp())))),
        "neither dates nor a count",
    ),
    "years after months": (
        as_text([["", "y"], *([f"{p.year}{p.month:02}", "1"] for p in FRAME.index), ["1970", "1"]]),
        r"'1970' \(row 32\) is not a date",
    ),
    "no header": (as_text(BODY), "no header"),
    "header only": (as_text([HEADER]), "no rows of data"),
    "empty": (" \n", "empty"),
    "side by side": (
        as_text([["d1", "a", "d2", "b"]] + [[r[0], "1", s[0], "2"] for r, s in pairwise(BODY)]),
        "Several columns hold different dates: 'd1', 'd2'",
    ),
    "web page": ("<!DOCTYPE html><html>Not found</html>", "web page"),
    "compressed": (b"\x1f\x8b\x08\x00", "Unpack"),
    "binary": (bytes(range(256)) * 4, "not text"),
    "cut utf-16": (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(name, tmp_path):
    content, message = REFUSED[name]
    with pytest.raises(lpiv.LPIVError, match=f"data.csv: .*{message}"):
        read_text(tmp_path, content)


@pytest.mark.parametrize(
    "options",
    [
        {"time": 3.5},
        {"sheet": "Data"},
        {"na_values": {"shok": 1}},
        {"na_values": [object()]},
        {"dayfirst": "no"},
        {"date_format": "dd/mm"},
        {"date_format": "%d.%m.%Y"},
        {"decimal": ";"},
        {"sep": "::"},
        {"encoding": "utf-9"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_bad_option_is_named(options, tmp_path):
    with pytest.raises(lpiv.LPIVError, match=next(iter(options))):
        read_text(tmp_path, TEXT, **options)


def test_a_path_that_is_no_file(tmp_path):
    (tmp_path / "data.csv").write_text("")
    with pytest.raises(lpiv.LPIVError, match=r"no such file. Did you mean 'data.csv'"):
        lpiv.read_data(tmp_path / "dta.csv")
    with pytest.raises(lpiv.LPIVError, match="is a folder"):
        lpiv.read_data(tmp_path)
