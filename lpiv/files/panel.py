"""The units of a long panel."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from lpiv.dates.numerals import label
from lpiv.errors import LPIVError, listing, suggest
from lpiv.files.cells import carried, is_missing
from lpiv.files.data_rows import DataRows

_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})(\.0*)?", re.ASCII)  # 007 is a code, not a number


class NoSuchUnitError(LPIVError):
    """A file has no column of the name that `unit=` gives."""


def unit_position(table: DataRows, unit: str) -> int:
    """Find the column that `unit=` names."""
    names = table.names[:-2] if table.melted else table.names
    if unit not in names:
        raise NoSuchUnitError(
            f"unit={unit!r} is not a column. The columns are {listing(filter(None, names))}."
            + suggest(unit, names)
        )
    if names.index(unit) in table.time_positions:
        raise LPIVError(f"unit={unit!r} holds the dates. Name the column of countries or firms.")
    return names.index(unit)


def read_units(table: DataRows, position: int) -> pd.Index:
    """Return each row's unit: integers if all are whole numbers, and otherwise text."""
    name = table.names[position]
    units = [label(cell) for cell in table.column(position)]
    counts = Counter(units)
    if 2 * counts[""] >= len(units) == counts[""] + len(counts) - 1:  # each heads its own rows
        units = carried(units)
    levels = dict.fromkeys(units)
    # NA is Namibia, and ND North Dakota, if the other units are written in two letters too.
    lengths = {len(text) if text.isalpha() else 0 for text in levels}
    codes = len(lengths) == 1 and 0 not in lengths
    if absent := [text for text in levels if is_missing(text) and not codes]:
        raise LPIVError(
            f"Row {table.numbers[units.index(absent[0])]} has no unit in column {name!r}. Fill "
            "it in, or delete the row."
        )
    spellings = Counter(text.casefold() for text in levels)
    if alike := sorted((t for t in levels if spellings[t.casefold()] > 1), key=str.casefold):
        table.notes.append(
            f"In column {name!r}, {listing(map(repr, alike))} were read as different units. If "
            "they are the same, spell them alike."
        )
    if all(map(_WHOLE.fullmatch, levels)):
        return pd.Index([int(text.partition(".")[0]) for text in units], dtype=np.int64, name=name)
    return pd.Index(units, name=name)


def often_repeats(index: pd.Index) -> bool:
    """Tell dates that repeat by design, as in a panel, from a slip."""
    return bool(index.duplicated().sum() >= max(2, len(index) / 5))


def likely_unit(frame: pd.DataFrame, dates: pd.Index) -> object | None:
    """Name the column whose few values tell apart the rows that share a date, if there is one."""
    if not often_repeats(dates):
        return None
    when, repeats = dates.factorize()[0], dates.duplicated().sum()
    ranks = {}
    for j in range(frame.shape[1]):
        units, levels = pd.factorize(frame.iloc[:, j].astype(str))
        left = pd.Index(when * (len(levels) + 1) + units).duplicated().sum()
        if 2 * len(levels) <= len(frame) and left <= repeats / 10:
            ranks[j] = (left, len(levels))
    return frame.columns[min(ranks, key=ranks.__getitem__)] if ranks else None
