"""Tidy frames of estimates as the rows of a table.

A frame has a row per estimate, with horizon, coef, std_err, pvalue and identity among its columns.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lpiv.report.layout import Interval, Number, Remark, Section, TableCell, TableRow, Union
from lpiv.report.numbers import NumberFormat, choose_format, format_pvalue

EXACT = "(exact)"


def path_format(frame: pd.DataFrame, digits: int | None) -> NumberFormat:
    """Choose the digits that suit the errors of estimates that share their units."""
    errors = frame["std_err"]
    return choose_format(errors if errors.notna().any() else frame["coef"], digits)


def path_section(path: pd.DataFrame, title: str, write: NumberFormat, with_f: bool) -> Section:
    """Set one path with a row per horizon, and everything known about it in columns."""
    rows: list[TableRow] = []
    for row in path.itertuples():
        cells: list[TableCell] = [Number(str(row.horizon)), _number(write(row.coef))]
        if row.identity:
            cells += [Remark("holds by construction", 5), "", "", "", ""]
        else:
            tests = [NumberFormat(2, strict=abs(row.z) < 1e10)(row.z), format_pvalue(row.pvalue)]
            cells += map(_number, [write(row.std_err), *tests, write(row.lower), write(row.upper)])
        cells.append(Number(f"{row.nobs:,}"))
        if with_f:
            cells.append(_number(NumberFormat(1)(row.first_stage_f)))
        rows.append(tuple(cells))
    return Section(tuple(rows), title)


def stacked_section(
    frame: pd.DataFrame, n_columns: int, title: str, stars: Sequence[float], more: Mapping[str, str]
) -> Section:
    """Set estimates over their errors, with a group of rows per horizon.

    The frame's `column` places each estimate, and its `write` formats it. Its `intervals`, where
    not None, replace the errors. `more` names further rows, and the columns that hold their text.
    """
    rows: list[TableRow] = []
    for horizon, found in frame.groupby("horizon"):
        group: list[list[TableCell]] = [
            [stub, *[""] * n_columns] for stub in (str(horizon), "", *more)
        ]
        for row in found.itertuples():
            count = sum(row.pvalue < level for level in stars)
            cells = [Number(row.write(row.coef), stars=count), _uncertainty(row)]
            cells += [getattr(row, column) for column in more.values()]
            for line, cell in zip(group, cells, strict=True):
                line[1 + row.column] = cell
        rows += map(tuple, group)
    return Section(tuple(rows), title, group=2 + len(more))


def _uncertainty(row: Any) -> TableCell:
    if row.identity:
        return EXACT
    if row.intervals is None:
        return "" if math.isnan(row.std_err) else Number(row.write(row.std_err), enclosed=True)
    pieces = tuple(Interval(row.write(lower), row.write(upper)) for lower, upper in row.intervals)
    bounded = len(pieces) == 1 and all(map(math.isfinite, row.intervals[0]))
    return pieces[0] if bounded else Union(pieces)


def _number(digits: str) -> TableCell:
    return Number(digits) if digits else ""
