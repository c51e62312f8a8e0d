"""From a located table to a frame: its index, its names and its values."""

import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpiv.dates import DateColumn, read_dates, read_parts
from lpiv.dates.frequency import check_span, show_date
from lpiv.dates.numerals import label
from lpiv.errors import LPIVError, suggest
from lpiv.files.cells import clean, is_missing
from lpiv.files.layout import DataRows
from lpiv.files.values import Column, decimal_marks, read_column, sentinel_note, to_number


def build_index(table: DataRows, known: DateColumn, notes: list[str]) -> pd.Index:
    """Parse the table's dates, in the order of its rows. Warnings are added to `notes`."""
    if table.time is None:
        return pd.RangeIndex(len(table.rows))
    names = [table.names[j] for j in sorted(table.time.positions) if table.names[j]]
    name = f"column {' and '.join(map(repr, names))}" if names else "the date column"
    known = replace(known, name=name, rows=table.numbers)
    for row, number in zip(table.rows, table.numbers, strict=True):
        if row[table.time.main] == "":
            raise LPIVError(f"Row {number} has numbers but no date. Fill it in, or delete the row.")
    if parts := table.time.parts:
        index = read_parts({role: table.column(j) for role, j in parts.items()}, known)
    else:
        main = table.time.main
        index = read_dates(replace(known, cells=table.column(main), header=table.names[main]))
    if index.has_duplicates:
        second = int(index.duplicated().argmax())
        first = int((index == index[second]).argmax())
        raise LPIVError(
            f"The date {show_date(index[second])} occurs in rows {table.numbers[first]} and "
            f"{table.numbers[second]}. Each date needs one row: correct the date, keep one unit "
            "of a panel, or name other date columns with time=."
        )
    check_span(index)
    notes += _misplaced_date(index, table.numbers)
    steps = np.diff(np.sort(index)) if index.dtype.kind == "i" else []
    if len(steps) > 1 and np.gcd.reduce(steps) not in steps:
        raise LPIVError(
            f"The numbers in {name}, such as {index[0]} and {index[1]}, are neither dates nor a "
            "count of periods. Pass date_format=, or time=False to take the rows as consecutive."
        )
    return index.rename("date")


def _misplaced_date(index: pd.Index, rows: list[int]) -> Iterator[str]:
    """Notice a wrong year, which moves one row of an ordered file to an end of the sample."""
    if len(index) <= 6 or index.is_monotonic_increasing or index.is_monotonic_decreasing:
        return
    for position in (int(index.argmin()), int(index.argmax())):
        rest = index.delete(position)
        if rest.is_monotonic_increasing or rest.is_monotonic_decreasing:
            yield (
                f"The rows are in order except row {rows[position]}, dated "
                f"{show_date(index[position])}. Check that this date is not mistyped."
            )


def _markers(na_values: Any, names: list[str]) -> dict[str, set[object]]:
    """Give each column its marks for a missing value."""
    if not isinstance(na_values, Mapping):
        na_values = dict.fromkeys(names, _as_marks(na_values))
    for name in na_values:
        if name not in names:
            raise LPIVError(f"na_values= names {name!r}, which is no column.{suggest(name, names)}")
    return {name: _as_marks(na_values.get(name)) for name in names}


def _as_marks(marks: Any) -> set[object]:
    if marks is None:
        return set()
    several = list(marks) if isinstance(marks, Iterable) and not isinstance(marks, str) else [marks]
    if not all(isinstance(mark, str | numbers.Real) for mark in several):
        raise LPIVError(f"na_values must hold numbers or text, not {marks!r}.")
    return {clean(mark) if isinstance(mark, str) else float(mark) for mark in several}


def _data_columns(table: DataRows, notes: list[str]) -> dict[str, int]:
    """Return the position of each named column that is not part of the date."""
    taken = table.time.positions if table.time else set()
    positions = [j for j, name in enumerate(table.names) if name and j not in taken]
    names = [table.names[j] for j in positions]
    dates = [table.names[j] for j in taken]
    repeated = [name for name, count in Counter(names + dates).items() if count > 1 and name]
    for name in repeated:
        first, *others = [j for j, other in enumerate(table.names) if other == name]
        if any(table.column(j) != table.column(first) for j in others):
            raise LPIVError(f"Several columns are named {name!r}. Give each its own name.")
    for j, name in enumerate(table.names):
        if not name and j not in taken:
            cells = [label(cell) for cell in table.column(j) if not is_missing(cell)]
            row_numbers = j == 0 and all(map(str.isdigit, cells))
            if cells and not row_numbers:
                notes.append(f"A column with no name, starting {cells[0][:40]!r}, was left out.")
    return {table.names[j]: j for j in positions if table.names[j] not in dates}


def build_frame(
    table: DataRows, index: pd.Index, na_values: Any, decimal: str | None, notes: list[str]
) -> pd.DataFrame:
    """Read the table's values and sort them by date. Warnings are added to `notes`."""
    positions = _data_columns(table, notes)
    markers = _markers(na_values, list(positions))
    cells = list(zip(*table.rows, strict=True))
    columns = [
        Column(name, cells[j], table.numbers, markers[name]) for name, j in positions.items()
    ]
    marks = [decimal] * len(columns) if decimal else decimal_marks(columns, table.separator)
    data = {c.name: read_column(c, mark, notes) for c, mark in zip(columns, marks, strict=True)}
    numeric = {name: values for name, values in data.items() if isinstance(values, np.ndarray)}
    if not numeric:
        raise LPIVError("No named column holds numbers. Check the header, sep= and decimal=.")
    if note := sentinel_note(numeric):
        notes.append(note)
    frame = pd.DataFrame(data, index=index).sort_index()
    if table.codes is not None:
        codes = {name: to_number(table.codes[positions[name]], ".") for name in numeric}
        frame.attrs["transform_codes"] = codes
    return frame
