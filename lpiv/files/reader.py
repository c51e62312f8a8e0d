"""`read_data`: from a file's name to a dated frame."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from lpiv.dates import DateColumn
from lpiv.dates.numbers import SERIALS
from lpiv.dates.numerals import label
from lpiv.errors import LPIVError, check_choice, check_flag, checks_keywords, listing, warn
from lpiv.files.cells import clean
from lpiv.files.choice import choose_sheet, dated_rows, find_table
from lpiv.files.data_rows import NoTableError, Request
from lpiv.files.decoding import decode
from lpiv.files.delimited import split_text
from lpiv.files.frame import build_frame
from lpiv.files.frequencies import FREQUENCIES
from lpiv.files.source import ONLY_FOR, read_source
from lpiv.files.typed import read_parquet, read_stata
from lpiv.files.workbook import read_sheets


@checks_keywords
def read_data(
    path: str | os.PathLike[str],
    time: str | Sequence[str] | Literal[False] | None = None,
    sheet: str | int | None = None,
    na_values: Any = None,
    *,
    unit: str | None = None,
    freq: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a text file, a workbook, a Stata file or Parquet into a frame indexed by date.

    The encoding, separator, decimal mark, sheet, header and dates are found from the content.
    Where the content allows two readings, the error names the option that decides.

    Parameters
    ----------
    path : str or Path
        A local file.
    time : str, list of str or False, optional
        The date column; or the year column and a month or quarter column (and a day column);
        or False to number the rows instead.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    na_values : value, list or dict, optional
        What marks a missing value, besides blanks, ``.``, ``NA``, ``#N/A`` and the like. A dict
        gives the marks column by column.
    unit : str, optional
        The column that holds a panel's countries, regions or firms.
    freq : {"Y", "Q", "M", "W", "D"}, optional
        The frequency to read from a file that has several. To convert one, use `combine`.
    dayfirst : bool, optional
        Whether ``1/2/1960`` is the first of February.
    date_format : str, optional
        A `datetime.strptime` format; or, for dates stored as counts, ``"excel"`` or Stata's
        ``"%td"``, ``"%tm"``, ``"%tq"`` or ``"%th"``.
    decimal : {".", ","}, optional
        The decimal mark of numbers written as text.
    sep : str, optional
        A text file's separator. A space stands for any run of spaces and tabs.
    encoding : str, optional
        A text file's encoding.

    Returns
    -------
    DataFrame
        Oldest row first, on a ``PeriodIndex`` named ``date``. Dates with no regular frequency
        give a ``DatetimeIndex``, and a counter gives integers. With `unit`, the index has two
        levels, the unit and the date. Columns are floats, except that a column of labels stays
        text.

    Examples
    --------
    >>> import lpiv, pathlib
    >>> _ = pathlib.Path("gdp.csv").write_text("Quartal;BIP\\n2020-Q2;1.204,5\\n2020-Q1;1.320,0\\n")
    >>> lpiv.read_data("gdp.csv")
               BIP
    date
    2020Q1  1320.0
    2020Q2  1204.5
    >>> _ = pathlib.Path("wide.csv").write_text("iso,item,2020,2021\\nAUT,cpi,1,3\\nBEL,cpi,1,2\\n")
    >>> lpiv.read_data("wide.csv", unit="iso")
              cpi
    iso date
    AUT 2020  1.0
        2021  3.0
    BEL 2020  1.0
        2021  2.0
    """
    if not isinstance(path, str | os.PathLike):
        raise LPIVError(f"path must be a file's name, not {type(path).__name__}.")
    request = Request(_check_time(time), date_format, _check_unit(unit), _check_freq(freq))
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise LPIVError(f"sep must be one character, such as ';' or a tab, not {sep!r}.")
    if encoding is not None and not isinstance(encoding, str):
        raise LPIVError(f"encoding must be a name such as 'cp1252', not {encoding!r}.")
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise LPIVError(f"sheet must be one sheet's name or position, not {sheet!r}.")
    known = _date_options(dayfirst, date_format)

    notes: list[str] = []
    try:
        content, kind = read_source(path)
        for option, value in {"sheet": sheet, "sep": sep, "encoding": encoding}.items():
            if value is not None and kind != ONLY_FOR[option]:
                raise LPIVError(f"{option}= does not apply to a {kind} file. Leave it out.")
        if kind == "workbook":
            grids, days = read_sheets(content, sheet)
            table, known = choose_sheet(grids, request), replace(known, workbook=days)
        elif kind == "text":
            table = find_table(split_text(decode(content, encoding, notes), sep), request)
        else:
            grid = read_stata(content) if kind == "Stata" else read_parquet(content)
            table = find_table(grid, request)
        table, dates = dated_rows(table, request, known)
        frame = build_frame(table, dates, request, na_values, decimal)
    except LPIVError as error:
        refusal = LPIVError if isinstance(error, NoTableError) else type(error)
        raise refusal(f"{os.fspath(path)}: {error}") from error.__cause__
    for note in notes + table.notes:
        warn(f"{os.fspath(path)}: {note}")
    return frame


def _check_time(time: object) -> Sequence[str] | Literal[False] | None:
    if time is None or time is False:
        return time
    names = [time] if isinstance(time, str) else time
    if isinstance(names, list | tuple) and 1 <= len(set(map(str, names))) == len(names) <= 3:
        return [label(clean(str(name))) for name in names]
    raise LPIVError(
        f"time must be a column's name, a list such as ['year', 'month'], or False, not {time!r}."
    )


def _check_unit(unit: object) -> str | None:
    if unit is not None and not (isinstance(unit, str) and clean(unit)):
        raise LPIVError(f"unit must be a column's name, not {unit!r}.")
    return unit and label(clean(unit))


def _check_freq(freq: object) -> str | None:
    if isinstance(freq, str):
        freq = {"A": "Y"}.get(freq.upper(), freq.upper())
    return None if freq is None else check_choice("freq", freq, FREQUENCIES)


def _date_options(dayfirst: object, date_format: str | None) -> DateColumn:
    if date_format is not None:
        if not isinstance(date_format, str) or ("%" not in date_format and date_format != "excel"):
            raise LPIVError(
                f"date_format must be a format such as '%d.%m.%Y', or one of "
                f"{listing(map(repr, SERIALS))}, not {date_format!r}."
            )
        if dayfirst is not None:
            raise LPIVError("date_format= already fixes the order. Leave out dayfirst=.")
    order = None if dayfirst is None else check_flag("dayfirst", dayfirst)
    return DateColumn([], "", dayfirst=order, date_format=date_format)
