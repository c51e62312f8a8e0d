"""A file's cells before anything is known of the table in them."""

import datetime
import decimal
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from lpiv.dates.numerals import label
from lpiv.dates.text import is_date, read_date

# Text without outer spaces ("" if empty), a number, a boolean, a date or a period.
CellValue = Any

MISSING = frozenset(
    [
        *["", ".", "..", "...", "\u2026", ":", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>"],
        *["nan", "-nan", "null", "none", "missing", "nd", "n.d.", "(na)", "#n/a n/a", "#nv"],
        *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),  # Stata's .a to .z
    ]
)
UNCALCULATED = "uncalculated formula"  # stands in a cell that has no stored result
_YEAR = re.compile(r"(1[2-9]|2[01])[0-9]{2}")
_INVISIBLE = re.compile("[\x00\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_NUMBER = re.compile(
    r"[-+\u2212\u2013(]?[$€£¥]? ?[-\u2212]?(?:\d[\d.,'\u2019 ]*|[.,]\d+)"
    r"(?:[eE][-+\u2212]?\d+)? ?[%$€£¥]?[-)]?"
)


@dataclass(frozen=True)
class CellGrid:
    """Rows of cells, which may differ in length, and each row's number in the file."""

    rows: list[list[CellValue]]
    numbers: list[int]
    separator: str | None = None  # None unless the file is text
    named: bool = False  # the format says that the first row holds the names

    def after(self, count: int) -> "CellGrid | None":
        """Return what follows the first `count` rows, if anything does."""
        rest = replace(self, rows=self.rows[count:], numbers=self.numbers[count:])
        return rest if rest.rows else None


def clean(text: str) -> str:
    """Trim text, and give each look-alike one form: accents, spaces, invisible marks."""
    if text.isascii() and "\x00" not in text:
        return text.strip()
    text = re.sub("[\u00a0\u2007\u2009\u202f]", " ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text).strip()


def tidy(value: object) -> CellValue:
    """Return a value from a workbook, a Stata file or Parquet as a cell."""
    if isinstance(value, str):
        return clean(value)
    # Excel has no dates before 1900. Other programs write some, and they arrive as midnight.
    if isinstance(value, datetime.time) and value == datetime.time():
        return "date before 1900"
    return float(value) if isinstance(value, decimal.Decimal) else value


def carried(cells: Iterable[CellValue]) -> list[CellValue]:
    """Carry each cell over the empty ones after it, as a merged cell does."""
    return list(accumulate(cells, lambda before, own: before if own == "" else own))


def is_missing(cell: CellValue) -> bool:
    """Say whether a cell is empty or a usual mark for a missing value."""
    return isinstance(cell, str) and cell.lower() in MISSING


def is_number(cell: CellValue) -> bool:
    """Say whether a cell looks like a number in some country's spelling."""
    if isinstance(cell, str):
        return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None
    return isinstance(cell, int | float)


def is_year(cell: CellValue) -> bool:
    """Say whether a cell is a whole number that could be a year."""
    return _YEAR.fullmatch(label(cell)) is not None


def within_year(text: str, *, numbered: bool = False) -> tuple[str, int] | None:
    """Read "Jan", "M01", "Q1" or "I"; or a bare number, if that may be a month or a quarter."""
    date = read_date(f"2000 {text}") if len(text) <= 12 else None
    known = ("month", "quarter", "part") if numbered else ("month", "quarter")
    return (date.unit, date.number) if date and date.unit in known else None


def time_of_day(cell: CellValue) -> int | None:
    """Return the seconds since midnight of a cell such as 13:15 or 1:15 p.m."""
    text = label(cell).lower().replace(".m.", "m")
    date = read_date(f"2000-01-01 {text}") if ":" in text else None
    return date.seconds if date else None


def is_label(cell: CellValue) -> bool:
    """Say whether a cell is text that is no number and no date."""
    return isinstance(cell, str) and cell != "" and not is_number(cell) and not is_date(cell)
