"""Which of a file's tables is read: its sheet, its direction and its frequency."""

from contextlib import suppress

import pandas as pd

from lpiv.dates import DateColumn
from lpiv.dates.frequency import frequency_name
from lpiv.dates.parts import names_time, part_named
from lpiv.errors import LPIVError, listing
from lpiv.files.across import melt_dates, melt_months
from lpiv.files.cells import CellGrid
from lpiv.files.data_rows import DataRows, NoTableError, Request
from lpiv.files.frequencies import FREQUENCIES, at_frequency
from lpiv.files.index import read_time
from lpiv.files.layout import locate, trim
from lpiv.files.time_column import try_dates


class NoSuchFrequencyError(LPIVError):
    """A file has no table of the frequency that was asked for."""


def find_table(grid: CellGrid, request: Request) -> DataRows:
    """Find a grid's first table, whether its dates run down or across."""
    grid = trim(grid, undated=request.time is False)
    try:
        table = locate(grid, request)
    except NoTableError:
        if request.time is False or (across := melt_dates(grid, request)) is None:
            raise
        return across
    if request.time is None and _weakly_dated(table):
        with suppress(NoTableError):
            return melt_dates(grid, request) or table
    return table


def _weakly_dated(table: DataRows) -> bool:
    """Say whether the dates may be only row numbers, months of no year, or one day of issue."""
    if table.time is None or table.time.parts:
        return False
    name = table.names[table.time.main]
    if names_time(name) and part_named(name) not in ("month", "quarter"):
        return False
    dates = try_dates(table.column(table.time.main)[:100])
    return dates is not None and (dates.dtype.kind == "i" or dates.nunique() == 1)


def dated_rows(table: DataRows, request: Request, known: DateColumn) -> tuple[DataRows, pd.Index]:
    """Return the first table, from this one down, that has the frequency, and its dates."""
    freq, found = request.freq, []
    while True:
        table = at_frequency(melt_months(table, request), freq)
        dates = read_time(table, known)
        found.append("daily" if isinstance(dates, pd.DatetimeIndex) else frequency_name(dates))
        if freq is None or found[-1].startswith(FREQUENCIES[freq]):
            break
        try:
            table = find_table(table.below or CellGrid([], []), request)
        except NoTableError:
            kinds = listing(dict.fromkeys(found))
            raise NoSuchFrequencyError(
                f"freq={freq!r} asks for {FREQUENCIES[freq]} dates, but those of the file "
                f"are {kinds}. Leave out freq=; lpiv.combine converts to a coarser frequency."
            ) from None
    if table.below is not None:
        table.notes.append(
            f"A second table starts at row {table.below.numbers[0]}, and was left out with all "
            "below it. To read it, pass freq= if its frequency is another, or else put it in a "
            "file of its own."
        )
    return table, dates


def choose_sheet(grids: dict[str, CellGrid], request: Request) -> DataRows:
    """Return the table of the one sheet that has any."""
    tables, failures = {}, {}
    for name, grid in grids.items():
        try:
            tables[name] = find_table(grid, request)
        except NoTableError as error:
            failures[name] = error
    # Beside a table whose dates run down, one whose dates run across is usually a summary.
    tables = {name: table for name, table in tables.items() if not table.melted} or tables
    if len(tables) > 1:
        raise LPIVError(
            f"Several sheets hold data: {listing(map(repr, tables), most=20)}. Choose one with "
            f"sheet={next(iter(tables))!r} or the like."
        )
    # A sheet with many numbers that could not be read may be the one that was meant.
    rivals = [
        name
        for name in grids
        if name not in tables
        and sum(isinstance(cell, int | float) for row in grids[name].rows for cell in row) >= 20
    ]
    if not tables:
        reasons = [f"Sheet {name!r}: {failures[name]}" for name in (rivals or list(failures))[:5]]
        raise LPIVError(" ".join(reasons) or "The workbook has no visible sheet. Pass sheet=.")
    ((name, table),) = tables.items()
    if rivals:
        table.notes.append(
            f"Sheet {name!r} was read. There are also numbers, but no single dated table, in "
            f"{listing(map(repr, rivals))}. Pass sheet={name!r} to confirm the choice."
        )
    return table
