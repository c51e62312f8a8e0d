"""Workbooks to cells."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from lpiv.errors import LPIVError, listing, suggest
from lpiv.files import limits
from lpiv.files.cells import CellGrid, clean, tidy
from lpiv.files.extent import check_archive
from lpiv.files.stored import read_stored


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into an error that names the cause."""
    try:
        yield
    except (LPIVError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in compiled code is not an Exception
        raise LPIVError(
            f"The file is not a readable {kind}: it may be damaged, cut off or protected by a "
            f"password ({str(error)[:200] or type(error).__name__}). Save or download it again."
        ) from error


def read_sheets(content: bytes, sheet: str | int | None) -> tuple[dict[str, CellGrid], str]:
    """Return the cells of the chosen sheet, or of every visible one, and the count of days."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_reported("workbook"):
        if content.startswith(b"PK"):
            check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            names = [
                entry.name
                for entry in book.sheets_metadata
                if entry.typ == SheetTypeEnum.WorkSheet
                and entry.visible == SheetVisibleEnum.Visible
            ]
        else:
            names = [_find_sheet(sheet, book.sheet_names)]
        grids, cells, stored = {}, 0, read_stored(content)
        for name in names:
            page = book.get_sheet_by_name(name)
            limits.check_shape(page.height, page.width)
            cells += page.height * page.width
            if cells > limits.MAX_CELLS:
                raise LPIVError(
                    f"The sheets hold over {limits.MAX_CELLS:,} cells, the limit. Choose one "
                    f"with sheet=: {listing(map(repr, names))}."
                )
            rows = [list(map(tidy, row)) for row in page.to_python()]
            top, left = page.start or (0, 0)
            for (i, j), cell in stored.cells[book.sheet_names.index(name)].items():
                if 0 <= i - top < len(rows) and 0 <= j - left < page.width:
                    rows[i - top][j - left] = cell
            grids[name] = CellGrid(rows, list(range(top + 1, top + 1 + len(rows))))
        return grids, stored.days


def _find_sheet(sheet: str | int, names: list[str]) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in sorted(names, key=lambda name: name != str(sheet)):
        if clean(name).lower() == clean(str(sheet)).lower():  # Excel ignores case too
            return name
    raise LPIVError(
        f"There is no sheet {sheet!r}. The sheets are {listing(map(repr, names), most=20)}."
        + suggest(sheet, names)
    )
