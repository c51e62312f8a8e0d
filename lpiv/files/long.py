"""Long tables, whose series all lie in one column, spread into a column for each series."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lpiv._typing import IntArray
from lpiv.dates.numerals import label
from lpiv.dates.parts import header_key
from lpiv.errors import listing
from lpiv.files import limits
from lpiv.files.cells import CellValue, is_number
from lpiv.files.data_rows import DataRows
from lpiv.files.panel import often_repeats
from lpiv.files.time_column import annotates
from lpiv.files.values import Column

_VALUE = re.compile(r"(obs|observation|data)?values?|val|wert|valeur|valore?|waarde")


def series_names(table: DataRows, index: pd.Index, taken: set[int]) -> tuple[int, list[str]] | None:
    """Find a long table's column of values, and name each row's series. None if it is not long.

    `index` has each row's date, or its unit and date, which come from the columns `taken`.
    """
    values = [j for j, name in enumerate(table.names) if _VALUE.fullmatch(header_key(name))]
    if not table.melted and not (values and often_repeats(index)):
        return None
    # Beside OBS_VALUE there may be a column for its label, which is empty.
    value = max(values, key=lambda j: sum(map(is_number, table.column(j))), default=0)
    value = len(table.names) - 1 if table.melted else value
    others = [j for j in range(len(table.names)) if j != value and j not in taken]
    labels = pd.DataFrame({j: list(map(label, table.column(j))) for j in others})
    levels = [index.get_level_values(k).factorize()[0] for k in range(index.nlevels)]
    # A column that follows from the unit or the date, such as a country's name, names no series.
    varying = [j for j in others if not any(_follows(labels[j], level) for level in levels)]
    if table.melted:
        keys = [j for j in others if len(levels) == 1 or j in varying or labels[j].nunique() == 1]
        if labels[keys].isin([""]).all(axis=None):
            return value, [table.names[-1]] * len(index)
    else:
        keys = [j for j in varying if j < value and not annotates(table.names[j])]
        for j in (j for j in varying if j > value and not annotates(table.names[j])):
            if _repeats(index, labels[keys]) > len(index) / 10:
                keys.append(j)
        # Another measure, such as a population, tells rows apart without being a label.
        keys = [j for j in keys if not any(map(is_number, labels[j].unique())) or _few(labels[j])]
        if not keys or _repeats(index, labels[keys]) > len(index) / 10:
            return None
    names = _name(labels[keys], table.names)
    series = pd.factorize(pd.Series(names))[0]
    if lost := [table.names[j] for j in varying if not _follows(labels[j], series)]:
        table.notes.append(
            f"Column {table.names[value]!r} was split into a series for each "
            f"{listing(repr(table.names[j]) for j in keys)}, and "
            f"{listing(map(repr, lost))} left out."
        )
    return value, names


def _follows(column: pd.Series, groups: IntArray) -> bool:
    return bool((column.groupby(groups).nunique() == 1).all())


def _few(column: pd.Series) -> bool:
    return bool(2 * column.nunique() <= len(column))


def _repeats(index: pd.Index, labels: pd.DataFrame) -> int:
    return int(labels.assign(row=index.factorize()[0]).duplicated().sum())


def _name(labels: pd.DataFrame, headers: Sequence[str]) -> list[str]:
    """Name each row's series by as few of its labels as tell the series apart."""
    series = labels.drop_duplicates()
    numeric = [j for j in series if all(is_number(text) for text in series[j] if text)]
    chosen: list[int] = []
    for j in sorted(set(series) - set(numeric), key=lambda j: (-series[j].nunique(), j)):
        if not chosen or series.duplicated([*chosen, j]).sum() < series.duplicated(chosen).sum():
            chosen.append(j)
    rows = series.to_dict("records")
    names = [[row[j] for j in sorted(chosen) if row[j]] for row in rows]
    for j in numeric:  # a line number or a maturity is added only where it is needed
        counts = Counter(map(tuple, names))
        for name, row in zip(names, rows, strict=True):
            if counts[tuple(name)] > 1 or not name:
                name.append(headers[j] + row[j])
    known = {
        tuple(row.values()): "_".join(name) or "value"
        for row, name in zip(rows, names, strict=True)
    }
    return [known[row] for row in labels.itertuples(index=False, name=None)]


def spread(
    table: DataRows, index: pd.Index, value: int, series: list[str]
) -> tuple[pd.Index, list[Column]]:
    """Give each series a column, on the distinct entries of `index`."""
    places, _ = index.factorize()
    index, names = index[~index.duplicated()], list(dict.fromkeys(series))
    limits.check_shape(len(index), len(names))
    cells: dict[str, list[CellValue]] = {name: [""] * len(index) for name in names}
    numbers = {name: np.zeros(len(index), dtype=int).tolist() for name in names}
    for name, place, row, number in zip(series, places, table.rows, table.numbers, strict=True):
        cells[name][place], numbers[name][place] = row[value], number
    return index, [Column(name, cells[name], numbers[name]) for name in names]
