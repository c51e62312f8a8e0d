"""One frequency, from a table that stacks years, quarters and months."""

import re
from collections import Counter
from dataclasses import replace

from lpiv.dates.numerals import label
from lpiv.dates.text import is_date, read_date
from lpiv.errors import listing
from lpiv.files.cells import CellValue, carried, is_year, within_year
from lpiv.files.data_rows import DataRows, TimeColumns

FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}
_BY_UNIT = {"year": "Y", "quarter": "Q", "month": "M", "week": "W", "day": "D", "either": "D"}
# In a column of months or quarters, the period after the last one stands for the whole year.
_WHOLE_YEAR = re.compile(r"m?13|q0?5|a0?1|annual|year", re.IGNORECASE)


def at_frequency(table: DataRows, freq: str | None) -> DataRows:
    """Keep the rows of `freq` if there are any, and otherwise those of the commonest frequency."""
    if table.time is None:
        return table
    time = table.time
    cells = [label(cell) for cell in table.column(time.main)]
    if time.parts:
        years = carried(table.column(time.parts["year"]))
        kinds = {} if {"day", "week"} & set(time.parts) else _part_kinds(cells, len(set(years)))
    else:
        kinds = _kinds(dict(zip(cells, table.column(time.main), strict=True)))
    counts = Counter(kinds[text] for text in cells if kinds.get(text))
    # One odd date is a slip, which stays in so that it is refused by its row.
    stacked = [kind for kind, count in counts.most_common() if count > 1]
    if len(stacked) < 2:
        return table
    chosen = freq if freq in stacked else stacked[0]
    others = [kind for kind in stacked if kind != chosen]
    if freq is None:
        left = listing(f"{counts[kind]} {_name(kind)}" for kind in others)
        options = " or ".join(f"freq={kind!r}" for kind in stacked if kind in FREQUENCIES)
        table.notes.append(
            f"The file has several frequencies. The {_name(chosen)} values were read, and {left} "
            f"ones were left out. Choose with {options}."
        )
    if time.parts:  # a year may be printed only on a row that is left out
        at = time.parts["year"]
        rows = [
            [*row[:at], year, *row[at + 1 :]] for row, year in zip(table.rows, years, strict=True)
        ]
        table = replace(table, rows=rows)
    if time.parts and chosen == "Y":
        time = TimeColumns(time.parts["year"])
    elif time.parts and chosen == "Q":
        time = TimeColumns(time.main, {"year": time.parts["year"], "quarter": time.main})
    kept = (i for i, text in enumerate(cells) if kinds.get(text) not in others)
    return replace(table.take(kept), time=time)


def _name(kind: str) -> str:
    return FREQUENCIES.get(kind, "half-yearly")


def _part_kinds(cells: list[str], years: int) -> dict[str, str]:
    """Give each cell beside a year the frequency that it shows."""
    kinds = {"": "Y"} if 2 * cells.count("") > years else {}
    parts = {text: within_year(text, numbered=True) for text in set(cells)}
    most = max((part[1] for part in parts.values() if part and part[0] == "part"), default=0)
    for text, part in parts.items():
        if _WHOLE_YEAR.fullmatch(text):
            kinds[text] = "Y"
        elif re.fullmatch(r"[hs]0?[12]", text, re.IGNORECASE):
            kinds[text] = "half"
        elif part:
            kinds[text] = _BY_UNIT.get(part[0], "Q" if most <= 4 else "M")
    return kinds


def with_years(cells: list[CellValue]) -> list[CellValue]:
    """Complete a column that gives each year once: 2020, Q1, Q2, or 2020 Jan, Feb, Mar."""
    full, years = [], set()
    year, reached = None, dict[str, int]()
    for cell in cells:
        text = label(cell)
        if is_year(text[:4]) and (len(text) == 4 or within_year(text[4:].lstrip(" -:"))):
            year, reached, text = text[:4], {}, text[4:].lstrip(" -:")
            years.add(year)
        if part := within_year(text):
            # Before the first year, or past its end, nothing says which year is meant.
            if year is None or part[1] <= reached.get(part[0], 0):
                return cells
            reached[part[0]] = part[1]
        full.append(f"{year} {text}" if part and text == label(cell) else cell)
    bare = sum(new is not old for new, old in zip(full, cells, strict=True))
    return full if min(len(years), bare) > 1 else cells


def _kinds(cells: dict[str, CellValue]) -> dict[str, str]:
    """Give each date the frequency that its spelling shows."""
    kinds, parts, months = {}, {}, Counter[tuple[int, int]]()
    for text, cell in cells.items():
        if is_year(cell):
            kinds[text] = "Y"
        elif re.fullmatch(r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])", text):
            parts[text] = int(text[4:])
        elif not is_date(cell) or (date := read_date(text)) is None:
            if re.fullmatch(r"\d+[.,]\d+", text):  # among fractions, 1990 is the first period
                return {}
        elif date.unit == "part":
            parts[text] = date.number
        else:
            kinds[text] = _BY_UNIT.get(date.unit, date.unit)
            if kinds[text] == "D":
                months[date.year, date.number] += 1
    # A spreadsheet turns some months into their first days, and leaves others as text.
    if "M" in kinds.values() or parts:
        daily = max(months.values(), default=0) > 12
        kinds = {text: "M" if kind == "D" and not daily else kind for text, kind in kinds.items()}
    return kinds | dict.fromkeys(parts, "Q" if max(parts.values(), default=0) <= 4 else "M")
