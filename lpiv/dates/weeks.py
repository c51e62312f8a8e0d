"""Weeks that are numbered within their year.

ISO week n is the week around the year's nth Thursday, and other systems count another weekday.
Stata's year has exactly 52 weeks, which start on 1 January; the last has eight or nine days.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from lpiv._typing import IntArray
from lpiv.dates.column import DateColumn
from lpiv.dates.text import STATA, THURSDAY, Written

_SYSTEMS = (THURSDAY, STATA, 2, 6, 0, 4, 5, 1)  # the usual ones first


def week_stamp(date: Written) -> datetime | None:
    """Return the last day of a week, or the first in Stata's system; None if there is none."""
    new_year = datetime(date.year, 1, 1)
    if date.day == STATA:
        return new_year + timedelta(weeks=date.number - 1) if 1 <= date.number <= 52 else None
    middle = new_year + timedelta((date.day - new_year.weekday()) % 7, weeks=date.number - 1)
    if middle.year > date.year or (date.number == 0 and date.day == THURSDAY):
        return None
    return middle + timedelta(3)


def settle_weeks(dates: list[Written], column: DateColumn) -> list[Written]:
    """Number the weeks by the system in which they all exist and leave the fewest gaps."""
    distinct = set(dates)

    def faults(system: int) -> tuple[int, int]:
        stamps = {week_stamp(replace(date, day=system)) for date in distinct}
        days = sorted(stamp.toordinal() for stamp in stamps if stamp)
        return len(distinct) - len(days), int(np.sum(np.diff(days) > 9))

    # The last days of December can lie in week 1, and the first of January in week 52 or 53.
    steps = np.diff([53 * date.year + date.number for date in dates])
    strays = (np.abs(steps[:-1]) > 45) & (np.abs(steps[:-1] + steps[1:]) <= 3)
    if strays.any() and np.mean(np.abs(steps) <= 2) > 0.8:
        raise column.refuse(
            int(strays.argmax()) + 1,
            "lies a year from its neighbours, as when an ISO week is given the calendar year",
        )
    system = min(_SYSTEMS, key=faults) if all(1 < date.year < 9999 for date in distinct) else 0
    return [replace(date, unit="week", day=system) for date in dates]


def stata_weeks(counts: IntArray) -> pd.DatetimeIndex:
    """Return the first days of Stata's weeks, which it counts from 1960."""
    years = (counts // 52 - 10).astype("datetime64[Y]")
    return pd.DatetimeIndex(years.astype("datetime64[s]") + 7 * 86_400 * (counts % 52))


def stata_counts(index: pd.Index) -> IntArray | None:
    """Return Stata's count of each date, if these are its weeks and no regular ones."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz or index.hasnans:
        return None
    weeks, rest = np.divmod(index.day_of_year.to_numpy(np.int64) - 1, 7)
    if rest.any() or weeks.max(initial=0) > 51 or not index.is_normalized:
        return None
    counts = 52 * (index.year.to_numpy(np.int64) - 1960) + weeks
    weekly = index.day_of_week.nunique() > 1 and np.mean(np.diff(np.unique(counts)) == 1) >= 0.5
    return counts if weekly else None
