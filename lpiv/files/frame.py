"""From a table's rows and dates to a frame."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpiv.dates.numerals import label
from lpiv.errors import LPIVError, suggest
from lpiv.files.cells import clean, is_missing
from lpiv.files.data_rows import DataRows, Request
from lpiv.files.header import CODES
from lpiv.files.index import check_repeats
from lpiv.files.long import series_names, spread
from lpiv.files.panel import read_units, unit_position
from lpiv.files.values import Column, decimal_marks, read_column, sentinel_note, to_number


def build_frame(
    table: DataRows, dates: pd.Index, request: Request, na_values: Any, decimal: str | None
) -> pd.DataFrame:
    """Read the table's values and sort them by unit and date. Warnings join the table's notes."""
    index, taken = dates, table.time_positions
    if request.unit is not None:
        position = unit_position(table, request)
        units = read_units(table, position, dates).rename(request.unit)
        if table.time is None:
            dates = pd.Index(pd.Series(dates).groupby(units).cumcount(), name="date")
        index, taken = pd.MultiIndex.from_arrays([units, dates]), {position, *taken}
    if long := series_names(table, index, taken):
        check_repeats(table, index, long[1])
        index, columns = spread(table, index, *long)
    else:
        check_repeats(table, index)
        columns = _data_columns(table, taken)

    markers = _markers(na_values, [column.name for column in columns])
    columns = [replace(column, na_values=markers[column.name]) for column in columns]
    marks = [decimal] * len(columns) if decimal else decimal_marks(columns, table.separator)
    data = {c.name: read_column(c, m, table.notes) for c, m in zip(columns, marks, strict=True)}
    numeric = {name: values for name, values in data.items() if isinstance(values, np.ndarray)}
    if not numeric:
        raise LPIVError("No named column holds numbers. Check the header, sep= and decimal=.")
    if note := sentinel_note(numeric):
        table.notes.append(note)
    frame = pd.DataFrame(data, index=index).sort_index(kind="stable")
    if table.melted and request.unit is None:  # a grid has cells for the months still to come
        frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
    for row in table.above:
        if not long and CODES.fullmatch(label(row[0])):
            codes = dict(zip(table.names, row, strict=True))
            frame.attrs["transform_codes"] = {name: to_number(codes[name], ".") for name in numeric}
    return frame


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


def _data_columns(table: DataRows, taken: set[int]) -> list[Column]:
    """Return each named column that is not part of the index."""
    dates = [table.names[j] for j in taken]
    columns: dict[str, Column] = {}
    for j, (name, cells) in enumerate(zip(table.names, zip(*table.rows, strict=True), strict=True)):
        if name and columns.setdefault(name, Column(name, cells, table.numbers)).cells != cells:
            raise LPIVError(f"Several columns are named {name!r}. Give each its own name.")
        if not name and j not in taken:
            texts = [label(cell) for cell in cells if not is_missing(cell)]
            if texts and not (j == 0 and all(map(str.isdigit, texts))):  # row numbers are no loss
                table.notes.append(
                    f"A column with no name, starting {texts[0][:40]!r}, was left out."
                )
    return [column for name, column in columns.items() if name not in dates]
