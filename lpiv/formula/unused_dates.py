"""Numbered rows are taken as consecutive periods: check that no column of dates says otherwise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lpiv.dates import parse_dates
from lpiv.dates.column import regular
from lpiv.dates.frequency import show_date, ticks, unit_of
from lpiv.dates.parts import names_time, part_named
from lpiv.dates.text import is_date
from lpiv.errors import LPIVError, listing, quietly, warn
from lpiv.formula.alignment import Placed


def check_unused_dates(data: Placed) -> None:
    """Refuse rows whose dates run backwards, and warn of dates that repeat or have gaps."""
    frame = data.table
    if frame.index.dtype.kind not in "iu" or isinstance(data.calendar.index, pd.PeriodIndex):
        return
    order = np.argsort(data.rows)
    backwards, uneven = [], []
    for places in _candidates(frame):
        columns = frame.iloc[order, places]
        complete = columns.notna().all(axis=1).to_numpy()
        if (dates := _read(columns[complete])) is None:
            continue
        keys = list(columns)
        steps = np.diff(ticks(dates))
        if not steps.any():
            continue  # one date for the whole file, such as its vintage
        if dates.dtype.kind in "iu" or (unit_of(dates) == "year" and not dates.is_unique):
            # Neither a counter nor a repeated year shows gaps, and "t" may be an ordinary variable.
            falls = np.any if part_named(keys[0]) == "year" else np.all
            if falls(steps < 0):
                backwards.append((keys, dates))
        elif np.any(steps < 0):
            backwards.append((keys, dates))
        else:
            pace = steps / np.diff(data.rows[order][complete])
            if steps.all() and (isinstance(dates, pd.DatetimeIndex) or np.all(pace == pace[0])):
                return  # any other dates, such as those of a release, are then not the rows' own
            uneven.append(keys)
    if uneven:
        warn(
            "The rows are taken as consecutive periods, but the dates in "
            f"{listing(map(repr, uneven[0]))} repeat or have gaps. {_remedy(uneven[0])}."
        )
    elif backwards:
        keys, dates = backwards[0]
        at = int(np.argmax(np.diff(ticks(dates)) < 0))
        raise LPIVError(
            f"The rows are numbered, and in that order the dates in {listing(map(repr, keys))} go "
            f"back from {show_date(dates[at])} to {show_date(dates[at + 1])}, so every lag would "
            f"be wrong. {_remedy(keys)}; from a panel, select one unit first. If they are not "
            "the rows' dates, leave them out of the data."
        )


def _candidates(frame: pd.DataFrame) -> Iterator[list[int]]:
    """Yield the positions of a year with its month or quarter, and of each date-like column."""
    parts = {part_named(key): at for at, key in enumerate(frame.columns)}
    for finer in ("month", "quarter"):
        if "year" in parts and finer in parts and "day" not in parts:
            yield [parts["year"], parts[finer]]
            break
    for at, (key, dtype) in enumerate(zip(frame.columns, frame.dtypes, strict=True)):
        first = frame.iloc[:, at].dropna().iloc[:1] if dtype.kind in "OU" else []
        if dtype.kind == "M" or names_time(key) or any(map(is_date, first)):
            yield [at]


def _read(columns: pd.DataFrame) -> pd.Index | None:
    if len(columns) < 3:
        return None
    try:
        with quietly():  # these dates are not going to be used
            dates = parse_dates(columns)
    except LPIVError:
        return None
    return regular(dates) if isinstance(dates, pd.DatetimeIndex) else dates


def _remedy(keys: list[Any]) -> str:
    return f"Pass time={keys if len(keys) > 1 else keys[0]!r} to use them"
