"""A file's cells before anything is known of the table in them."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lpiv.dates.numerals import label, numeral  # noqa: F401
from lpiv.dates.text import read_date

# Text without outer spaces ("" if empty), a number, a boolean, a date or a period.
Cell = Any

MISSING = frozenset(
    [
        *["", ".", "..", "...", "\u2026", ":", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>"],
        *["nan", "-nan", "null", "none", "missing", "nd", "n.d.", "(na)", "#n/a n/a", "#nv"],
        *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),  # Stata's .a to .z
    ]
)
_INVISIBLE = re.compile("[\x00\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_NUMBER = re.compile(
    r"[-+\u2212\u2013(]?[$€£¥]? ?[-\u2212]?(?:\d[\d.,'\u2019 ]*|[.,]\d+)"
    r"(?:[eE][-+\u2212]?\d+)? ?[%$€£¥]?[-)]?"
)


@dataclass(frozen=True)
class Grid:
    """Rows of cells, which may differ in length, and each row's number in the file."""

    rows: list[list[Cell]]
    numbers: list[int]
    separator: str | None = None  # None unless the file is text
    named: bool = False  # the format says that the first row holds the names


def clean(text: str) -> str:
    """Trim text, and give each look-alike one form: accents, spaces, invisible marks."""
    if text.isascii() and "\x00" not in text:
        return text.strip()
    text = re.sub("[\u00a0\u2007\u2009\u202f]", " ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text).strip()


def is_missing(cell: Cell) -> bool:
    """Say whether a cell is empty or a usual mark for a missing value."""
    return isinstance(cell, str) and cell.lower() in MISSING


def is_number(cell: Cell) -> bool:
    """Say whether a cell looks like a number in some country's spelling."""
    if isinstance(cell, str):
        return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None
    return isinstance(cell, int | float)


def is_date(cell: Cell) -> bool:
    """Say whether a cell is a date that could not be mistaken for a plain number."""
    if isinstance(cell, str):
        return not cell.replace(".", "", 1).isdigit() and read_date(cell) is not None
    return isinstance(cell, datetime.date | pd.Period)


def is_label(cell: Cell) -> bool:
    """Say whether a cell is text that is no number and no date."""
    return isinstance(cell, str) and cell != "" and not is_number(cell) and not is_date(cell)
