"""A column of dates in any spelling, as an index."""

import datetime
import numbers
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray
from lpiv.dates.column import DateColumn, regular
from lpiv.dates.numbers import SERIALS, calendar_numbers, from_serials, guess_serial
from lpiv.dates.numerals import numeral
from lpiv.dates.rules import from_written
from lpiv.dates.text import Written, read_date
from lpiv.errors import LPIVError, warn


def parse_dates(values: Any, name: str = "the index") -> pd.Index:
    """Turn dates in any supported spelling into an index of the same order and length.

    Parameters
    ----------
    values : array-like
        Text, numbers, timestamps or periods.
    name : str
        What an error calls them.

    Returns
    -------
    Index
        A ``PeriodIndex``; a ``DatetimeIndex`` if the dates have no regular frequency; or
        integers if they are a plain counter.

    Examples
    --------
    >>> parse_dates(["1969m12", "1970m1"])
    PeriodIndex(['1969-12', '1970-01'], dtype='period[M]')
    >>> parse_dates([1875.0, 1875.25, 1875.5])
    PeriodIndex(['1875Q1', '1875Q2', '1875Q3'], dtype='period[Q-DEC]')
    """
    if isinstance(values, pd.RangeIndex):
        return values
    index = pd.Index(values)
    column = DateColumn(index, name)
    if isinstance(index, pd.MultiIndex):
        raise LPIVError(f"The dates in {name} have several levels. Give one date for each row.")
    if index.hasnans:
        raise LPIVError(
            f"In {name}, the date at position {index.isna().argmax()} is missing. "
            "Fill it in, or drop that row."
        )
    if isinstance(index, pd.PeriodIndex):
        return index
    if isinstance(index, pd.DatetimeIndex):
        return regular(index).rename(index.name)
    return read_dates(replace(column, cells=index.tolist())).rename(index.name)


def read_dates(column: DateColumn) -> pd.Index:
    """Parse a column by the rule that fits it as a whole."""
    cells = column.cells
    if len(cells) == 0:
        return pd.Index([], dtype=np.int64)
    if all(isinstance(cell, pd.Period) for cell in cells):
        if len({cell.freq for cell in cells}) > 1:
            raise LPIVError(f"The periods in {column.name} mix frequencies. Use one throughout.")
        return pd.PeriodIndex(cells)
    if column.date_format is not None and column.date_format not in SERIALS:
        return regular(_from_format(column, column.date_format))
    values = np.array([_number(cell) for cell in cells])
    numeric = np.isfinite(values)
    if column.date_format is None:
        written = [_written(cell) for cell in cells]
        if numeric.mean() < 0.5 or None not in written:
            return from_written(written, column)
    if not numeric.all():
        raise column.refuse(int(numeric.argmin()), "is not a number, as the other dates are")
    return _from_numbers(values, column)


def _number(cell: object) -> float:
    if isinstance(cell, bool) or not isinstance(cell, str | numbers.Number):
        return np.nan
    try:
        value = float(numeral(cell) if isinstance(cell, str) else cell)  # type: ignore[arg-type]
    except (ValueError, TypeError, OverflowError):
        return np.nan
    return value if abs(value) < 2**53 else np.nan


def _written(cell: object) -> Written | None:
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if isinstance(cell, datetime.datetime):
        seconds = 3600 * cell.hour + 60 * cell.minute + cell.second
        return Written(cell.year, "day", cell.month, cell.day, seconds)
    if isinstance(cell, datetime.date):
        return Written(cell.year, "day", cell.month, cell.day)
    return read_date(cell.strip()) if isinstance(cell, str) else None


def with_format(cell: object, date_format: str) -> datetime.datetime | None:
    """Read one cell by a `strptime` format, or return None if it does not match."""
    if isinstance(cell, datetime.date):
        return pd.Timestamp(cell).to_pydatetime(warn=False).replace(tzinfo=None)
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    try:
        return datetime.datetime.strptime(text, date_format).replace(tzinfo=None)
    except (ValueError, re.error):
        return None


def _from_format(column: DateColumn, date_format: str) -> pd.DatetimeIndex:
    stamps = [with_format(cell, date_format) for cell in column.cells]
    if None in stamps:
        raise LPIVError(
            f"In {column.name}, {column.show(stamps.index(None))} does not match "
            f"date_format={date_format!r}. Correct the one or the other."
        )
    return pd.DatetimeIndex(np.array(stamps, dtype="datetime64[s]"))


def _from_numbers(values: FloatArray, column: DateColumn) -> pd.Index:
    serial, fractional = column.date_format, values % 1 != 0
    if serial is None:
        texts = [numeral(cell) for cell in column.cells]
        if {".1", ".10"} <= {text[4:] for text in texts}:  # January and October, equal as numbers
            return from_written([read_date(text.replace(".", ":")) for text in texts], column)
        written = calendar_numbers(values)
        if written is not None:
            if written[0].unit == "year" and fractional.any():
                raise column.refuse(int(fractional.argmax()), "is not a year like the others")
            return from_written(written, column)
        serial = guess_serial(values, dated=column.named_date)
        if serial == "%td" and column.in_workbook and values.min() > 0:
            serial = "excel"
        elif serial == "%td" and values.min() > 0:
            first = [from_serials(values[:1], kind)[0].date() for kind in ("%td", "excel")]
            warn(
                f"The numbers in {column.name} were read as Stata's count of days, which makes "
                f"{column.show(0)} {first[0]}. By Excel's count it is {first[1]}. "
                + column.remedy('date_format="%td" or date_format="excel"')
            )
    if serial is None:
        if fractional.any():
            raise column.refuse(int(fractional.argmax()))
        return pd.Index(values.astype(np.int64))
    wrong = (
        np.abs(values) > 2.9e6 if SERIALS[serial][1] == "D" else fractional | (abs(values) > 1e4)
    )
    if wrong.any():
        raise column.refuse(int(wrong.argmax()), f"is not a date in the format {serial!r}")
    return regular(from_serials(values, serial))
