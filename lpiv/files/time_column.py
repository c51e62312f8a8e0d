"""Which column, or columns, of a grid hold the dates."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lpiv._typing import IntArray
from lpiv.dates import DateColumn, read_dates
from lpiv.dates.frequency import ticks
from lpiv.dates.numbers import MOST
from lpiv.dates.numerals import label
from lpiv.dates.parse import with_format
from lpiv.dates.parts import header_key, names_date, names_time, part_named, part_number, part_roles
from lpiv.dates.text import is_date
from lpiv.errors import LPIVError, listing, quietly, suggest
from lpiv.files.cells import CellValue, is_label, is_missing, is_number, within_year
from lpiv.files.data_rows import NoTableError, Request, TimeColumns

HEAD = 300  # the header lies within this many rows of the top
_BESIDE_A_YEAR = {"m": "month", "q": "quarter"}
_BESIDE_A_YEAR |= dict.fromkeys(["period", "half", "semester"], "part")
_ANNOTATION = re.compile(
    r"flag|status|footnote|^notes?$|comment|^obs(conf|pre|com)|update|decimals|symbol|realtime"
    r"|vintage|release"
)


def annotates(header: CellValue) -> bool:
    """Say whether a column remarks on each value, as a flag or the date of an update does."""
    return _ANNOTATION.search(header_key(header)) is not None


def is_dated(row: Sequence[CellValue], time: TimeColumns, date_format: str | None) -> bool:
    """Say whether `row` has something like a date."""
    cell = row[time.main]
    if time.parts:
        return part_number(cell) is not None
    return _like_date(cell, date_format) or (time.numeric and is_number(cell))


def distinct(cells: Sequence[object]) -> tuple[IntArray, IntArray]:
    """Return where each spelling first occurs, and which of those each cell has.

    A long table repeats its dates, which hides their steps and is slow to parse.
    """
    codes = pd.factorize(np.array(list(map(str, cells)), dtype=object))[0]
    return np.unique(codes, return_index=True)[1], codes


def try_dates(cells: list[CellValue]) -> pd.Index | None:
    """Parse cells that look like dates, or return None if they are none after all."""
    first, codes = distinct(cells)
    try:
        with quietly():
            return read_dates(DateColumn([cells[i] for i in first], ""))[codes] if cells else None
    except LPIVError:
        return None


def _like_date(cell: CellValue, date_format: str | None) -> bool:
    return is_date(cell) or (date_format is not None and with_format(cell, date_format) is not None)


class _Columns:
    """A padded grid, looked at by column."""

    def __init__(self, rows: list[list[CellValue]], date_format: str | None) -> None:
        self.rows = rows
        self.date_format = date_format
        self.sample = rows[:: max(1, len(rows) // 40)]
        self.filled = [j for j in range(len(rows[0])) if any(row[j] != "" for row in self.sample)]

    def headers(self, position: int) -> list[str]:
        return [row[position] for row in self.rows[:HEAD] if is_label(row[position])]

    def holds_dates(self, position: int) -> bool:
        cells = [row[position] for row in self.sample]
        dates = sum(_like_date(cell, self.date_format) for cell in cells)
        return (
            dates > 0
            and dates >= (len(cells) - sum(map(is_missing, cells))) / 3
            and (dates >= min(3, len(self.rows) - 1) or not any(map(is_number, cells)))
        )

    def as_index(self, position: int) -> pd.Index | None:
        usable = is_date if self.holds_dates(position) else is_number
        return try_dates([row[position] for row in self.rows if usable(row[position])])


def find_time(rows: list[list[CellValue]], request: Request) -> TimeColumns:
    """Find the columns that `time=` names, or else the ones that hold the dates."""
    columns = _Columns(rows, request.date_format)
    if request.unit is not None and not names_time(request.unit):  # ids may look like years
        columns.filled = [
            j for j in columns.filled if not any(map(request.names_unit, columns.headers(j)))
        ]
    found = _named(columns, request.time) if request.time else _unnamed(columns)
    if found.parts and request.date_format is not None:
        raise LPIVError("date_format= describes one date column. Name it with time=.")
    return found


def _unnamed(columns: _Columns) -> TimeColumns:
    dated = [position for position in columns.filled if columns.holds_dates(position)]
    named = [position for position in dated if any(map(names_time, columns.headers(position)))]
    parts = _by_parts(columns, dated)
    if dated and not named and parts is None:
        dated = [position for position in dated if not _outranked(columns, position)]
    if named or (dated and parts is None):
        main, *others = _disagreeing(columns, named or dated)
        if others:
            names = [(columns.headers(j) or [f"column {j + 1}"])[-1][:30] for j in [main, *others]]
            raise NoTableError(
                f"Several columns hold different dates: {listing(map(repr, names))}. Choose one "
                "with time=, or, if these are tables side by side, put each in a file of its own."
            )
        inner = [position for position in dated if main < position < columns.filled[-1]]
        rivals = _disagreeing(columns, [main, *inner])[1:]
        return TimeColumns(main, rival=rivals[0] if rivals else None)
    if parts is not None:
        return parts
    main = _numeric(columns)
    # Printed tables leave the header empty over a year and its month.
    beside = [row[main + 1] for row in columns.rows[:HEAD] if main + 1 < len(row)]
    words = [within_year(cell) is not None for cell in beside if is_label(cell)]
    if all(words) and len(words) > len(beside) / 2:
        return _from_parts({"year": main, "part": main + 1})
    return TimeColumns(main, numeric=True)


def _outranked(columns: _Columns, position: int) -> bool:
    """Say whether repeated dates, such as those of an update, stand beside the true years."""
    cells = [row[position] for row in columns.rows if is_date(row[position])]
    if len(set(cells)) == len(cells):
        return False
    count = 0 if any(map(annotates, columns.headers(position))) else len(set(cells))
    named = (j for j in columns.filled if any(map(names_time, columns.headers(j))))
    rivals = (columns.as_index(j) for j in named)
    return any(isinstance(each, pd.PeriodIndex) and each.nunique() > count for each in rivals)


def _named(columns: _Columns, time: Sequence[str]) -> TimeColumns:
    header = [[label(cell).lstrip("# ") for cell in row] for row in columns.rows[:HEAD]]
    names = next((row for row in header if set(time) <= set(row)), None)
    if names is None:
        names = max(header, key=lambda row: sum(map(is_label, row)))
        unknown = next(name for name in time if name not in names)
        raise NoTableError(
            f"time={unknown!r} is not a column. The columns are {listing(filter(None, names))}."
            + suggest(unknown, names)
        )
    positions = [names.index(name) for name in time]
    if len(time) == 1:
        return TimeColumns(positions[0], numeric=not columns.holds_dates(positions[0]))
    return _from_parts(dict(zip(part_roles(time), positions, strict=True)))


def _from_parts(parts: dict[str, int]) -> TimeColumns:
    finest = next(role for role in ("day", "month", "quarter", "week", "part") if role in parts)
    return TimeColumns(parts[finest], parts)


def _by_parts(columns: _Columns, dated: list[int]) -> TimeColumns | None:
    """Find a header's separate year and month or quarter columns."""
    for row in columns.rows[:HEAD]:
        if not any(isinstance(cell, str) and cell[-1:].isalpha() for cell in row):
            continue
        keys = {header_key(row[j]): j for j in reversed(range(len(row))) if j not in dated}
        parts = {role: j for key, j in keys.items() if (role := part_named(key))}
        if "year" not in parts:
            continue
        if len(parts) == 1:  # short names count only beside a year
            for key, role in _BESIDE_A_YEAR.items():
                if key in keys and _counts_within_year(columns, keys[key], 31):
                    parts[role] = keys[key]
        if "month" not in parts:
            parts.pop("day", None)
        if "month" in parts or "quarter" in parts:
            parts.pop("week", None)
        most = 53 if "week" in parts else 31
        if len(parts) > 1 and _counts_within_year(columns, _from_parts(parts).main, most):
            return _from_parts(parts)
    return None


def _counts_within_year(columns: _Columns, position: int, most: int) -> bool:
    counts = [part_number(row[position]) for row in columns.sample]
    return sum(count is not None and 1 <= count <= most for count in counts) >= len(counts) / 2


def _disagreeing(columns: _Columns, positions: list[int]) -> list[int]:
    """Return the first of some date columns, and those whose dates are not the same."""
    if len(positions) == 1:
        return positions
    indexes = {position: columns.as_index(position) for position in positions[:20]}
    # A column that repeats its dates most (a vintage, or the quarter of each month) is no index.
    shares = {j: 1 if each is None else each.nunique() / len(each) for j, each in indexes.items()}
    first, *others = [j for j, share in shares.items() if share > MOST * max(shares.values())]
    index = indexes[first]
    return [first, *(j for j in others if index is None or not index.equals(indexes[j]))]


def _numeric(columns: _Columns) -> int:
    """Find dates among the numbers: by the header, or else by their even steps."""
    tops = [row for row in columns.rows[:HEAD] if any(map(is_label, row[:5] + row[-5:]))]
    named = [j for j in columns.filled if any(names_time(row[j]) for row in tops)]
    counter = None
    for position in dict.fromkeys([*named, *columns.filled[:2], *columns.filled[-1:]]):
        index = columns.as_index(position)
        if index is None or not _steps_evenly(index):
            continue
        if index.dtype.kind != "i":
            return position
        nameless = position == columns.filled[0] and not columns.headers(position)
        # In a panel, the count of periods starts again with each unit.
        restarts = (
            position in columns.filled[:2]
            and 2 * index.nunique() <= len(index)
            and _steps_evenly(index, repeats=True)
        )
        if counter is None and (position in named or nameless or restarts):
            counter = position
    # A column named as the dates is taken even if it fails, so that the error names the cell.
    for position in named:
        headers = columns.headers(position)
        if position == counter or any(names_date(name) or part_named(name) for name in headers):
            return position
    if counter is not None or named:
        return named[0] if counter is None else counter
    # Likewise the first column, if it starts like dates. Any other must be dates throughout.
    top = _Columns(columns.rows[:24], None)
    for position in columns.filled[:12]:
        index = (top if position == columns.filled[0] else columns).as_index(position)
        if isinstance(index, pd.PeriodIndex) and _steps_evenly(index):
            return position
    raise NoTableError(
        "No column of dates was found. Name it with time=, or pass time=False if the rows are "
        "consecutive periods without dates."
    )


def _steps_evenly(index: pd.Index, *, repeats: bool = False) -> bool:
    if isinstance(index, pd.DatetimeIndex):  # trading days
        index = index.to_period("D")
    steps = np.diff(ticks(index if repeats else index.unique()))
    return len(steps) > 0 and max((steps == 1).mean(), (steps == -1).mean()) >= 0.7
