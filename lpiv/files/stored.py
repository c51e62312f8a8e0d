"""What a workbook stores beside its values: its date system, and formulas without a result.

A program that writes formulas without calculating them stores 0 or nothing, even for ``=NA()``,
and an OpenDocument error is stored as 0. The workbook reader shows only those stored values.
The binary records are those of Microsoft's specifications [MS-XLS] and [MS-XLSB].
"""

import io
import re
import struct
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

from lpiv.files.cells import UNCALCULATED
from lpiv.files.extent import OPEN_DOCUMENT, OpenDocumentCursor, column_number

_FORMULA, _DATE_1904, _SHEET = 0x06, 0x22, 0x85
# The tokens of NA(), with a fixed or a counted number of arguments, or of an error constant.
_ERROR_TOKENS = re.compile(rb"[\x21\x41\x61]\x0a\x00|[\x22\x42\x62]\x00\x0a\x00|\x1c.", re.DOTALL)
_ERROR_TEXT = re.compile(r"(\w+:)?=?(NA\(\)|#[A-Z/0]+[!?]?)", re.IGNORECASE)
_FORMULA_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?P<attributes>[^>]*?\br=["'](?P<column>[A-Z]+)(?P<row>\d+)["'][^>]*)>\s*"""
    rb"<(?:\w+:)?f\b[^>]*>(?:(?P<formula>[^<]*)</(?:\w+:)?f>)?"
    rb"\s*(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)


@dataclass
class Stored:
    """The date system, and for each sheet's position the cells to replace, counted from 0."""

    days: str = "excel"
    cells: dict[int, dict[tuple[int, int], str]] = field(default_factory=lambda: defaultdict(dict))


def read_stored(content: bytes) -> Stored:
    """Look into a workbook that is known to open."""
    if not content.startswith(b"PK"):
        return _binary(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

        def read(name: str) -> bytes:
            return archive.read(files[name.lower()]) if name.lower() in files else b""

        if OPEN_DOCUMENT in files:
            return _open_document(read(OPEN_DOCUMENT))
        if book := read("xl/workbook.bin"):  # the flag is the first bit of record 153
            flags = re.search(rb"\x99\x01[\x0c-\x7f](.)", book[:500], re.DOTALL)
            return Stored("excel1904" if flags and flags[1][0] & 1 else "excel")
        book = read("xl/workbook.xml")
        links = ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        ids = re.findall(rb"""<(?:\w+:)?sheet\s[^>]*?:id=["']([^"']+)""", book)
        paths = [targets.get(each.decode(), "").lstrip("/").removeprefix("xl/") for each in ids]
        return _office_xml(book, [read(f"xl/{path}") for path in paths])


def _office_xml(book: bytes, sheets: list[bytes]) -> Stored:
    stored = Stored("excel1904" if re.search(rb"""date1904=["'](1|true)""", book) else "excel")
    formulas = [(k, cell) for k, xml in enumerate(sheets) for cell in _FORMULA_CELL.finditer(xml)]
    pending = re.search(rb"""fullCalcOnLoad=["'](1|true)""", book) is not None
    pending &= all(cell["value"] in (None, b"", b"0") for _, cell in formulas)
    for sheet, cell in formulas:
        place = int(cell["row"]) - 1, column_number(cell["column"]) - 1
        is_text = re.search(rb"""\bt=["'](str|inlineStr)""", cell["attributes"]) is not None
        if _ERROR_TEXT.fullmatch((cell["formula"] or b"").decode(errors="replace")):
            stored.cells[sheet][place] = ""
        elif pending if cell["value"] else not is_text:
            stored.cells[sheet][place] = UNCALCULATED
    return stored


def _binary(content: bytes) -> Stored:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    stored, starts, formulas = Stored(), dict[int, int](), []
    at = sheet = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        record, sheet = stream[at + 4 : at + 4 + size], starts.get(at, sheet)
        if kind == _SHEET:
            starts[int.from_bytes(record[:4], "little")] = len(starts)
        elif kind == _DATE_1904 and record[:1] == b"\x01":
            stored.days = "excel1904"
        elif kind == _FORMULA and size > 22:  # row, column, style, result, flags, then the tokens
            formulas.append((sheet, struct.unpack_from("<HH", record), record[6:14], record[22:]))
        at += 4 + size
    empty = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # zero, and empty text
    pending = all(result in empty for _, _, result, _ in formulas)
    for sheet, place, _, tokens in formulas:
        if (error := _ERROR_TOKENS.fullmatch(tokens)) or pending:
            stored.cells[sheet][place] = "" if error else UNCALCULATED
    return stored


def _open_document(xml: bytes) -> Stored:
    stored = Stored("excel1904" if re.search(rb"null-date[^>]*1904-01-01", xml) else "excel")

    def visit(cursor: OpenDocumentCursor, attributes: dict[str, str]) -> None:
        formula = attributes.get("table:formula", "")
        if attributes.get("calcext:value-type") == "error" or _ERROR_TEXT.fullmatch(formula):
            stored.cells[cursor.sheet] |= dict.fromkeys(product(cursor.rows, cursor.columns), "")

    OpenDocumentCursor(visit).walk(xml)
    return stored
