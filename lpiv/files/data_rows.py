"""What the user asks of a file, and the rows of data that are found in it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from lpiv.dates.numerals import label
from lpiv.errors import LPIVError
from lpiv.files.cells import CellGrid, CellValue


class NoTableError(LPIVError):
    """A grid holds no single dated table."""


@dataclass(frozen=True)
class Request:
    """The checked options of `read_data` that say where the table is."""

    time: Sequence[str] | Literal[False] | None
    date_format: str | None
    unit: str | None
    freq: str | None

    def names_unit(self, header: CellValue) -> bool:
        """Say whether a header is the one that `unit=` names, in any letter case."""
        return self.unit is not None and label(header).casefold() == self.unit.casefold()


@dataclass(frozen=True)
class TimeColumns:
    """Where the dates are. With separate parts, `main` is the finest of them."""

    main: int
    parts: dict[str, int] = field(default_factory=dict)
    numeric: bool = False
    rival: int | None = None  # other dates further right, which may head a second table

    @property
    def positions(self) -> set[int]:
        return {self.main, *self.parts.values()}


@dataclass(frozen=True)
class DataRows:
    """The dated rows of a grid, all of one length, and each one's number in the file."""

    names: list[str]  # "" where the header is empty
    rows: list[list[CellValue]]
    numbers: list[int]
    time: TimeColumns | None
    notes: list[str]  # warnings, held back until this table is the one chosen
    separator: str | None
    above: Sequence[list[CellValue]] = ()  # the header, and the rows around it
    below: CellGrid | None = None  # where a second table starts
    melted: bool = False  # the dates ran across; each row is now labels, a date and one value

    @property
    def time_positions(self) -> set[int]:
        return self.time.positions if self.time else set()

    def column(self, position: int) -> list[CellValue]:
        return [row[position] for row in self.rows]

    def take(self, kept: Iterable[int]) -> "DataRows":
        """Keep the rows at some positions."""
        kept = list(kept)
        rows, numbers = [self.rows[i] for i in kept], [self.numbers[i] for i in kept]
        return replace(self, rows=rows, numbers=numbers)
