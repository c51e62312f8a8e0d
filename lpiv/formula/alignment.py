"""Match inputs to the calendar: pandas objects by date, arrays by position."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray, IntArray
from lpiv.dates import parse_dates
from lpiv.design.blocks import Calendar
from lpiv.design.limits import check_columns
from lpiv.design.timeline import Dated, lay_out
from lpiv.errors import LPIVError, listing
from lpiv.formula.values import as_table, is_pandas, table_floats


@dataclass(frozen=True, eq=False)
class Input:
    """A Series, DataFrame or array that the user gave, and what to call it in a message."""

    label: str
    table: Any
    dated: bool

    @classmethod
    def of(cls, value: Any, label: str) -> "Input":
        """Wrap any supported container. Only pandas objects have dates of their own."""
        return cls(label, as_table(value, label), is_pandas(value))


@dataclass(frozen=True, eq=False)
class Placed:
    """An input with the calendar position of each of its rows; -1 for a row with none."""

    label: str
    table: Any
    rows: IntArray
    calendar: Calendar

    def floats(self, names: list[str]) -> FloatArray:
        """Return a copy on the calendar, (periods, columns), with NaN where there is no row."""
        periods = len(self.calendar.index)
        check_columns(self.label, len(names), periods)
        return spread(table_floats(self.table, names), self.rows, periods)

    def on_calendar(self) -> Any:
        """Return a copy as a Series or DataFrame on the calendar, keeping the column types."""
        table, periods = self.table, len(self.calendar.index)
        check_columns(self.label, table.shape[1] if table.ndim == 2 else 1, periods)
        if not is_pandas(table):
            table = pd.Series(table) if table.ndim == 1 else pd.DataFrame(table)
        if not _in_order(self.rows, periods):
            kept = self.rows >= 0
            table = table.iloc[kept].set_axis(self.rows[kept]).reindex(range(periods))
        return table.set_axis(self.calendar.index).copy()


def _in_order(rows: IntArray, periods: int) -> bool:
    return len(rows) == periods and rows[0] == 0 and bool(np.all(rows[1:] > rows[:-1]))


def spread(values: FloatArray, rows: IntArray, periods: int) -> FloatArray:
    """Copy the rows of `values` to their calendar positions, with NaN at the other dates."""
    if _in_order(rows, periods):
        return np.array(values, order="C")
    result = np.full((periods + 1, *values.shape[1:]), np.nan)
    result[rows] = values  # position -1 is a spare row
    return result[:periods]


def align(main: Input, others: Sequence[Input], time: Sequence[Any] = ()) -> list[Placed]:
    """Place `main` and the `others` on one calendar, whose frequency is that of `main`.

    `time` names the columns of `main` that hold its dates, if its index does not.
    """
    labels = main.table.index if is_pandas(main.table) else pd.RangeIndex(len(main.table))
    dates = _in_columns(main, time) if time else parse_dates(labels, f"the index of {main.label}")
    plans = [_own_dates(each, labels, time) for each in others]
    dated = [plan for plan in plans if isinstance(plan, Dated)]
    calendar, (main_rows, *own_rows) = lay_out(Dated(main.label, dates), dated)

    placed = {main: main_rows}
    for each, plan in zip(others, plans, strict=True):
        if isinstance(plan, Dated):
            placed[each] = own_rows.pop(0)
        elif plan is not None:
            placed[each] = np.where(plan < 0, -1, main_rows[plan])
    for each in others:
        if each not in placed:
            placed[each] = _by_position(each, placed, main)
    return [Placed(each.label, each.table, placed[each], calendar) for each in (main, *others)]


def _in_columns(each: Input, time: Sequence[Any]) -> pd.Index:
    label = f"the column{'s' * (len(time) > 1)} {listing(map(repr, time))} of {each.label}"
    return parse_dates(each.table[list(time)], label)


def _own_dates(other: Input, labels: pd.Index, time: Sequence[Any]) -> Dated | IntArray | None:
    """Return an input's dates, or the rows of the main input that it matches; None for an array."""
    table = other.table
    if time and isinstance(table, pd.DataFrame) and set(time) <= set(table.columns):
        return Dated(other.label, _in_columns(other, time))
    if not other.dated:
        return None
    index = table.index
    if index is labels or index.equals(labels):
        return np.arange(len(labels))
    if time and index.dtype.kind == labels.dtype.kind == "i" and len(index):
        if all(each.equals(pd.RangeIndex(len(each))) for each in (index, labels)):
            raise LPIVError(
                f"{other.label} has {len(index)} rows and no dates, and the data has {len(labels)} "
                f"rows. Index it by date, or give it the column {time[0]!r}."
            )
        # Both have row numbers, and one was cut from the other.
        nested = index.isin(labels).all() or labels.isin(index).all()
        if nested and labels.is_unique and index.is_unique:
            return labels.get_indexer(index)
    return Dated(other.label, parse_dates(index, f"the index of {other.label}"))


def _by_position(array: Input, placed: dict[Input, IntArray], main: Input) -> IntArray:
    """Give an array the dates of the main input, or else of the inputs that are as long."""
    length = len(array.table)
    if length == len(main.table):
        return placed[main]
    matches = [rows for rows in placed.values() if len(rows) == length]
    if matches and all(np.array_equal(rows, matches[0]) for rows in matches):
        return matches[0]
    raise LPIVError(
        f"{array.label} has {length} rows and {main.label} has {len(main.table)}. Arrays are "
        "matched by position, so pad the shorter with NaN, or use pandas objects with dates."
    )
