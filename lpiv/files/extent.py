"""A zipped workbook's size, checked before it is opened: the reader allocates whole sheets."""

import io
import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from lpiv.errors import LPIVError
from lpiv.files import limits

# A cell that holds something, as opposed to one that is only formatted.
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>(?!\s*</)"""
)
OPEN_DOCUMENT = "content.xml"
_BOOKS = ("xl/workbook.xml", "xl/workbook.bin", OPEN_DOCUMENT)


def check_archive(content: bytes) -> None:
    """Check the unpacked size, and how far each sheet's cells reach."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(name.lower().replace("\\", "/") in _BOOKS for name in archive.namelist()):
            raise LPIVError("The file is a zip archive, not a workbook. Unpack it first.")
        limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), unpacked=True)
        for entry in archive.infolist():
            with archive.open(entry) as member:
                # Reading to the declared size fails on the checksum if that size is false.
                xml = member.read(entry.file_size + 1)
            if entry.filename.lower() == OPEN_DOCUMENT:
                _check_open_document(xml)
            else:
                _check_excel(xml)


def _check_excel(xml: bytes) -> None:
    letters, digits = set(), set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        digits.add(cell[2])
    if letters:
        rows = [int(row) for row in digits]
        columns = list(map(column_number, letters))
        _check_corner(max(rows), max(columns), min(rows), min(columns))


def column_number(letters: bytes) -> int:
    """Count a spreadsheet's column from 1, so that AA is 27."""
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters)))


class OpenDocumentCursor:
    """Counts its way through an .ods file, whose cells have repeats in place of addresses."""

    def __init__(self, visit: Callable[["OpenDocumentCursor", dict[str, str]], None]) -> None:
        self.sheet, self.rows, self.columns, self._visit = -1, range(0), range(0), visit

    def walk(self, xml: bytes) -> None:
        """Visit each cell that holds something, with its attributes."""
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.Parse(xml, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def after(span: range, key: str) -> range:
            return range(span.stop, span.stop + int(attributes.get(key, 1)))

        if tag == "table:table":
            self.sheet, self.rows = self.sheet + 1, range(0)
        elif tag == "table:table-row":
            self.rows, self.columns = after(self.rows, "table:number-rows-repeated"), range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.columns = after(self.columns, "table:number-columns-repeated")
            if any(key.startswith(("office:", "table:formula", "calcext:")) for key in attributes):
                self._visit(self, attributes)


def _check_open_document(xml: bytes) -> None:
    widths: dict[int, int] = {}
    sizes: dict[int, int] = {}

    def visit(cursor: OpenDocumentCursor, _: dict[str, str]) -> None:
        width = widths[cursor.sheet] = max(widths.get(cursor.sheet, 0), cursor.columns.stop)
        sizes[cursor.sheet] = cursor.rows.stop * width
        _check_corner(cursor.rows.stop, width)
        # The reader loads every sheet of this format, whichever is asked for.
        if sum(sizes.values()) > limits.MAX_CELLS:
            raise LPIVError(
                f"The sheets hold over {limits.MAX_CELLS:,} cells, the limit. Save the one you "
                "need as a file of its own."
            )

    OpenDocumentCursor(visit).walk(xml)


def _check_corner(row: int, column: int, first_row: int = 1, first_column: int = 1) -> None:
    try:
        limits.check_shape(row - first_row + 1, column - first_column + 1)
    except LPIVError as error:
        letters = ""
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(65 + letter) + letters
        raise LPIVError(
            f"A sheet has cells as far out as column {letters} and row {row}; delete any stray "
            f"ones. {error}"
        ) from None
