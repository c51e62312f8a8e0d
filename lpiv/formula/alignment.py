"""Match inputs to the calendar: pandas objects by date, arrays by position."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpiv._typing import IntArray
from lpiv.dates import parse_dates
from lpiv.design.grid import Grid
from lpiv.design.timeline import Dated, lay_out
from lpiv.errors import LPIVError, listing
from lpiv.formula.inputs import Input, Placed
from lpiv.formula.panel import align_panel
from lpiv.formula.panel_keys import Keys, refuse_long_panel
from lpiv.formula.values import is_pandas


def align(main: Input, others: Sequence[Input], keys: Keys) -> list[Placed]:
    """Place `main` and the `others` on one grid, whose frequency is that of `main`."""
    if keys.unit is not None:
        return align_panel(main, others, keys)
    time = keys.time
    labels = main.table.index if is_pandas(main.table) else pd.RangeIndex(len(main.table))
    dates = _in_columns(main, time) if time else parse_dates(labels, f"the index of {main.label}")
    refuse_long_panel(main.table, dates, time)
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
    grid = Grid(calendar)
    return [Placed(each.label, each.table, placed[each], grid) for each in (main, *others)]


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
