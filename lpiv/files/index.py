"""Each row's date, and the checks that the dates can index a frame."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lpiv.dates import DateColumn, read_dates, read_parts
from lpiv.dates.frequency import check_span, regular, show_date
from lpiv.errors import LPIVError
from lpiv.files.cells import time_of_day
from lpiv.files.data_rows import DataRows
from lpiv.files.panel import likely_unit
from lpiv.files.time_column import distinct

_EVENT_GAP = pd.Timedelta(days=4)  # trading days lie closer than this, and announcements further


def read_time(table: DataRows, known: DateColumn) -> pd.Index:
    """Parse the table's dates, in the order of its rows. `known` has no cells of its own."""
    if table.time is None:
        return pd.RangeIndex(len(table.rows))
    main = table.time.main
    names = [table.names[j] for j in sorted(table.time.positions) if table.names[j]]
    name = f"column {' and '.join(map(repr, names))}" if names else "the date column"
    for row, number in zip(table.rows, table.numbers, strict=True):
        if row[main] == "":
            raise LPIVError(f"Row {number} has numbers but no date. Fill it in, or delete the row.")
    spelled = list(zip(*map(table.column, table.time.positions), strict=True))
    # A year that is printed only once needs every row, in its order.
    first, codes = distinct(range(len(spelled)) if any("" in row for row in spelled) else spelled)
    once = table.take(first)
    known = replace(known, name="the dates" if table.melted else name, rows=once.numbers)
    if parts := table.time.parts:
        dates = read_parts({role: once.column(j) for role, j in parts.items()}, known)[codes]
    else:
        dates = read_dates(replace(known, cells=once.column(main), header=table.names[main]))[codes]
    check_span(dates)
    steps = np.diff(np.unique(dates)) if dates.dtype.kind == "i" else np.empty(0)
    if len(steps) > 1 and np.gcd.reduce(steps) not in steps:
        raise LPIVError(
            f"The numbers in {name}, such as {dates[0]} and {dates[1]}, are neither dates nor a "
            "count of periods. Pass date_format=, or time=False to take the rows as consecutive."
        )
    if dates.has_duplicates:
        return _with_time_of_day(table, dates).rename("date")
    table.notes.extend(_misplaced_date(dates, table.numbers))
    return dates.rename("date")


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


def _with_time_of_day(table: DataRows, dates: pd.Index) -> pd.Index:
    """Add a column of clock times to repeated days, if it tells them apart."""
    days = dates.to_timestamp() if dates.dtype == pd.PeriodDtype("D") else dates
    sample = table.rows[:: max(1, len(table.rows) // 40)]
    for j in range(len(table.names)) if isinstance(days, pd.DatetimeIndex) else ():
        if 2 * sum(time_of_day(row[j]) is not None for row in sample) > len(sample):
            seconds = np.array(
                [time_of_day(cell) or 0 for cell in table.column(j)], "timedelta64[s]"
            )
            if (stamps := days + seconds).nunique() > days.nunique():
                return regular(stamps)
    return dates


def check_repeats(table: DataRows, index: pd.Index, series: Sequence[str] | None = None) -> None:
    """Refuse a date that occurs twice for one unit and series, unless it has several events."""
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    keys = pd.MultiIndex.from_arrays([*levels, *([series] if series else [])])
    if not keys.has_duplicates:
        return
    second = int(keys.duplicated().argmax())
    codes = keys.factorize()[0]
    first = int((codes == codes[second]).argmax())
    dates = levels[-1]
    owners = [*(repr(level.tolist()[second]) for level in levels[:-1])]
    owners += [repr(series[second])] if series else []
    fact = f"The date {show_date(dates[second])} occurs"
    fact += f" for {' and '.join(owners)}" * bool(owners)
    fact += f" in rows {table.numbers[first]} and {table.numbers[second]}."
    if owners:
        raise LPIVError(
            f"{fact} Each needs one row: correct or delete the other, or, if the dates are finer "
            "than that, name their columns with time=."
        )
    named = [j for j, name in enumerate(table.names) if name and j not in table.time_positions]
    labels = pd.DataFrame({table.names[j]: table.column(j) for j in named})
    if (unit := likely_unit(labels, dates)) is not None:
        raise LPIVError(
            f"{fact} This looks like a panel whose units are in column {unit!r}: pass "
            f"unit={unit!r}. If it is not, name other date columns with time=."
        )
    copied = len({str(row) for row in table.rows}) < len(table.rows)
    sparse = isinstance(dates, pd.DatetimeIndex) and dates.nunique() > 2
    if copied or not sparse or dates.unique().sort_values().diff().median() <= _EVENT_GAP:
        raise LPIVError(
            f"{fact} Each date needs one row: correct the date, name a panel's units with unit=, "
            "or name other date columns with time=."
        )
    table.notes.append(
        f"{fact} Rows that share a day were kept, as separate events. lpiv.combine sums them."
    )
