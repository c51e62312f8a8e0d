"""Text to cells: the separator and the quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any

from lpiv.dates.text import is_date
from lpiv.errors import LPIVError
from lpiv.files import limits
from lpiv.files.cells import CellGrid, clean, is_number

_SEPARATORS = "\t;,| "  # the earlier wins a tie
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)


def split_text(text: str, separator: str | None) -> CellGrid:
    """Cut text into cells, finding the separator if none is given."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*<(!doctype|html|\?xml|head|table)", text[:200], re.IGNORECASE):
        raise LPIVError(
            "The file is a web page or XML, not a table. Download the data again, or open it in "
            "a spreadsheet and save it as CSV."
        )
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    lines = text.count("\n") + (not text.endswith("\n"))
    limits.check_shape(lines, 1)
    separator = separator or _sniff(text)
    if separator != " ":
        limits.check_shape(lines, text.count(separator) // lines + 1)
    elif len(text) > 2 * limits.MAX_CELLS:
        middle = text[len(text) // 2 :][:1_000_000]
        limits.check_shape(lines, len(middle.split()) // (middle.count("\n") + 1))
    return _read(text, separator)


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # A comment may hold a lone quote, which must not swallow the lines after it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _sniff(text: str) -> str:
    """Choose the separator that cuts the most lines into equally many numbers and dates."""
    lines = list(islice(filter(str.strip, io.StringIO(text[:500_000])), 400))

    def score(separator: str) -> float:
        try:
            rows = [row for row in _reader(lines, separator) if len(row) > 1]
        except csv.Error:
            return 0.0
        if not rows:
            return 0.0
        width = Counter(map(len, rows)).most_common(1)[0][0]
        shares = []
        for row in rows:
            cells = [cell for cell in map(clean, row[:12]) if cell]
            values = sum(is_number(cell) or is_date(cell) for cell in cells)
            weight = 1.0 if len(row) == width else 0.5
            shares.append(weight * (values + 0.1) / (len(cells) + 0.1) if cells else 0.0)
        # Spaces also occur inside dates, numbers and names, so they must win clearly.
        return sum(shares) * (0.6 if separator == " " else 1.0)

    return max(_SEPARATORS, key=score)


def _holds_rows(cell: str, separator: str) -> bool:
    """Tell rows swallowed by an unclosed quote from a line break inside a text."""
    return any(
        separator in line and any(is_number(part) for part in line.split(separator)[1:])
        for line in cell.split("\n")[1:]
    )


def _read(text: str, separator: str) -> CellGrid:
    reader = _reader(io.StringIO(text), separator)
    trim = str.strip if text.isascii() and "\x00" not in text else clean
    rows, numbers, line = [], [], 1
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(cell, separator) for cell in row):
                raise csv.Error
            rows.append([trim(cell) for cell in row])
            numbers.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise LPIVError(
            f"Row {line} opens a quotation mark that it does not close, or has a cell of over "
            f"{csv.field_size_limit():,} characters. Correct that row."
        ) from None
    return CellGrid(rows, numbers, separator)
