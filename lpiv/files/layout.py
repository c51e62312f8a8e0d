"""Where the table lies in a grid: its header, its dated rows, and what surrounds them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from lpiv.dates.numerals import label
from lpiv.dates.parts import names_time
from lpiv.dates.text import is_date
from lpiv.errors import LPIVError, listing
from lpiv.files import limits
from lpiv.files.cells import CellValue, Grid, is_label, is_missing, is_number
from lpiv.files.delimited import split_text
from lpiv.files.time_column import HEAD, NoTableError, TimeColumns, find_time

Time = Sequence[str] | Literal[False] | None

_REMARK = re.compile(
    r"# |(grand |sub)?total|sum|mean|average|avg|median|min|max|std|count|source|note",
    re.IGNORECASE,
)
_CODES = re.compile(r"(transform|tcode)s?:?", re.IGNORECASE)
_UNITS = re.compile(
    r"units?|percent|pct|index|level|usd|eur|gbp|dollars|(thousand|[mb]illion)s?|n?sa|saar|bps?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class DataRows:
    """The dated rows of a grid, all of one length."""

    names: list[str]  # "" where the header is empty
    rows: list[list[CellValue]]
    numbers: list[int]
    time: TimeColumns | None
    codes: list[CellValue] | None  # FRED-MD's row of transformation codes
    separator: str | None
    notes: list[str]  # warnings, held back until this table is the one chosen

    def column(self, position: int) -> list[CellValue]:
        return [row[position] for row in self.rows]


def find_table(grid: Grid, time: Time, date_format: str | None) -> DataRows:
    """Find the header and the dated rows, leaving out titles, units, totals and notes."""
    if all(len(row) < 2 and isinstance(cell, str) for row in grid.rows for cell in row):
        # A spreadsheet that expected another separator keeps each line in one cell.
        inner = split_text("\n".join("".join(row) for row in grid.rows), None)
        grid = inner if any(len(row) > 1 for row in inner.rows) else grid
    grid = _without_blanks(grid, undated=time is False)
    if len(grid.rows) < 2:
        raise NoTableError("It has no rows of data." if grid.rows else "It is empty.")
    try:
        return _locate(_align_header(grid), time, date_format)
    except NoTableError:
        if any(_runs_across(row) for row in grid.rows[:20]):
            raise NoTableError(
                "The dates run across a row. Transpose the table, so that each row is one date."
            ) from None
        raise


def _runs_across(row: list[CellValue]) -> bool:
    dates = {cell for cell in row if is_date(cell) or re.fullmatch(r"(1[89]|20)\d\d", label(cell))}
    return len(dates) > max(3, len(row) / 2)


def _locate(grid: Grid, time: Time, date_format: str | None) -> DataRows:
    width = max(map(len, grid.rows))
    limits.check_shape(len(grid.rows), width)
    rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in grid.rows]

    columns = None if time is False else find_time(rows, time, date_format)
    skip = columns.positions if columns else set()
    numeric = [_has_number(row, skip) for row in rows]
    dated = [columns.dates(row) for row in rows] if columns else _numeric_span(rows)
    if columns and columns.parts:  # a total of the months, or their largest, looks like a month
        dated = [flag and not _is_remark(row, skip) for flag, row in zip(dated, rows, strict=True)]
    start = 1 if grid.named else _first_row(rows, dated, numeric, columns)
    header = 0 if grid.named else _header(rows, start, columns, time or ())

    body, notes, codes = [], [], None
    last = max((i for i, flag in enumerate(dated) if flag), default=len(rows))
    for i in range(header + 1, len(rows)):
        row = rows[i]
        tag = label(next((row[j] for j in sorted(skip) if row[j] != ""), ""))
        if i >= start and dated[i]:
            body.append(i)
        elif not numeric[i] or row == rows[header] or str(row[0]).startswith("# "):
            continue
        elif i < start and _CODES.fullmatch(label(row[0])):
            codes = row
        elif _is_remark(row, skip) or (i < start and tag.lower() == "factors"):
            continue
        elif start <= i <= last or _mistyped(tag):
            body.append(i)  # its date is refused later, by row and value
        elif sum(map(is_number, row)) >= sum(map(is_label, row)):
            notes.append(f"Row {grid.numbers[i]} has numbers but no date, and was left out.")
    if not body:
        raise NoTableError("It has no rows of data.")

    names = [label(cell) for cell in rows[header]]
    names[0] = names[0].removeprefix("#").strip() if names[0].startswith("# ") else names[0]
    if len(notes) > 4:
        notes[3:] = [f"{len(notes) - 3} more rows with numbers but no date were left out."]
    if columns and columns.rival is not None:
        notes.append(
            f"Column {names[columns.rival]!r} holds other dates, but every column was dated by "
            f"{names[columns.main]!r}. If that is right, pass time={names[columns.main]!r}; if "
            "these are tables side by side, put each in a file of its own."
        )
    if grid.separator is not None:
        _check_lengths(grid, header, body, notes)
    numbers = [grid.numbers[i] for i in body]
    return DataRows(names, [rows[i] for i in body], numbers, columns, codes, grid.separator, notes)


def _is_remark(row: list[CellValue], time: set[int]) -> bool:
    """Say whether a row is a total or a note, by its date cells, or else by its first cell."""
    cells = [row[j] for j in time if row[j] != ""] or row[:1]
    return any(_REMARK.match(label(cell)) for cell in cells)


def _without_blanks(grid: Grid, *, undated: bool) -> Grid:
    kept = [i for i, row in enumerate(grid.rows) if any(cell != "" for cell in row)]
    if undated and kept:  # a row of empty cells is then a period, and must not be closed up
        width = max(map(len, grid.rows))
        empty = (i for i in range(kept[0], kept[-1]) if max(len(grid.rows[i]), 1) == width)
        kept = sorted({*kept, *empty})
    return replace(grid, rows=[grid.rows[i] for i in kept], numbers=[grid.numbers[i] for i in kept])


def _align_header(grid: Grid) -> Grid:
    """Give a header its empty first cell where R or a printed table leaves it out."""
    first, *rest = grid.rows
    if grid.separator == " " and first[0] == "#":  # as numpy.savetxt writes it
        return replace(grid, rows=[first[1:] or first, *rest])
    if not all(len(row) == len(first) + 1 for row in rest) or all(row[-1] == "" for row in rest):
        return grid
    counted = all(row[0] == str(number) for number, row in enumerate(rest, start=1))
    if counted or (grid.separator in (" ", "\t") and not any(map(names_time, first))):
        return replace(grid, rows=[["", *first], *rest])
    return grid


def _has_number(row: list[CellValue], skip: set[int]) -> bool:
    return any(is_number(cell) for j, cell in enumerate(row) if j not in skip)


def _mistyped(tag: str) -> bool:
    """Tell a date gone wrong from a word such as "Source", by its digits."""
    return 2 * sum(map(str.isdigit, tag)) >= max(len(tag), 1) or bool(
        len(tag) <= 20 and re.search(r"\d{4}", tag)
    )


def _numeric_span(rows: list[list[CellValue]]) -> list[bool]:
    """Without dates, the data run from the first row with a number to the last."""
    notes = [i == 0 or _is_remark(row, set()) for i, row in enumerate(rows)]
    data = [i for i, row in enumerate(rows) if not notes[i] and any(map(is_number, row))]
    first, last = (data[0], data[-1]) if data else (0, -1)
    return [
        not notes[i] and (first <= i <= last or all(map(is_missing, row)))
        for i, row in enumerate(rows)
    ]


def _first_row(
    rows: list[list[CellValue]], dated: list[bool], numeric: list[bool], time: TimeColumns | None
) -> int:
    """Find the first dated row with a number, then any dated but empty rows just above it."""
    start = next((i for i in range(len(rows)) if dated[i] and numeric[i]), None)
    if start is None:
        if time is not None and not any(dated):
            cell = rows[min(len(rows) - 1, len(rows) // 2 + 1)][time.main]
            raise NoTableError(
                f"The date column holds {label(cell)[:40]!r}, which is not a known way to write a "
                "date. Describe it with date_format=, such as '%d %m %Y', or name another column "
                "with time=."
            )
        raise NoTableError("It has no column of numbers beside the dates. If it should, pass sep=.")
    while start > 0 and dated[start - 1]:
        start -= 1
    return start


def _header(
    rows: list[list[CellValue]], start: int, time: TimeColumns | None, named: Sequence[str]
) -> int:
    """Choose, among the rows above the data, the one that reads most like column names."""
    skip = time.positions if time else set()
    sample = rows[start :: max(1, (len(rows) - start) // 50)]
    used = [j for j in range(len(rows[0])) if j not in skip and any(r[j] != "" for r in sample)]

    def rank(i: int) -> tuple[object, ...]:
        names = [label(rows[i][j]) for j in used if rows[i][j] != ""]
        over_time = [rows[i][j] for j in skip]
        words = [name for name in names if is_label(name) and not _UNITS.fullmatch(name)]
        return (
            bool(named) and set(named) <= {label(cell).lstrip("# ") for cell in over_time},
            any(map(names_time, over_time)),
            bool(words),
            len(set(names)),
            sum(word.isidentifier() for word in words),
            any(cell != "" for cell in over_time),
            i,
        )

    def could_be_names(i: int) -> bool:
        filled = sum(rows[i][j] != "" for j in used)
        return 2 * filled >= len(used) and filled > 0 and not _CODES.fullmatch(label(rows[i][0]))

    candidates = list(filter(could_be_names, range(max(0, start - HEAD), start)))
    if not candidates:
        raise NoTableError("It has no header. Add a row of column names above the data.")
    return max(candidates, key=rank)


def _check_lengths(grid: Grid, header: int, body: list[int], notes: list[str]) -> None:
    """Find rows of a text file whose cells may have slid into the wrong columns."""
    names = grid.rows[header]
    width = max(j for j, cell in enumerate(names) if cell != "") + 1
    short = []
    for i in body:
        row = grid.rows[i]
        longer = len(row) > len(names) and any(cell != "" for cell in row[width:])
        if longer or (grid.separator == " " and 0 < len(row) < width):
            raise LPIVError(
                f"Row {grid.numbers[i]} has {len(row)} cells, but the header has {len(names)}. "
                "Put quotes around a value that contains the separator, mark each missing value, "
                "or pass sep=."
            )
        if 0 < len(row) < width:
            short.append(grid.numbers[i])
    if short:
        notes.append(
            f"Fewer cells than the header has were found in row {listing(short)}. The last "
            "columns are read as missing there; check that the file is not cut off."
        )
