"""A response against the date of the treatment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpiv.report import style
from lpiv.report.options import FigureOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONSTANT: dict[str, Any] = style.line_style(1) | {"linewidth": 1.2}
_WEAK: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": "#cccccc",
    "hatch": "//",
    "zorder": 0,
    "linewidth": 0,
}


def plot_over_time(
    frame: pd.DataFrame, calendar: pd.Index, band: str, options: FigureOptions
) -> Figure:
    """Draw a panel for each path, with its estimate from all dates for comparison.

    The frame's columns are path, title, ylabel, date, coef, lower, upper, constant, weak and
    identified. `band` names the intervals in the legend.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    panels = [rows for _, rows in frame.groupby("path", sort=False)]
    canvas = style.make_canvas(len(panels), options)
    line: dict[str, Any] = style.line_style(0, options.colors([""])[0])
    shade: dict[str, Any] = {"color": line["color"], "alpha": 0.17, "linewidth": 0}
    positions = calendar.get_indexer(frame["date"])
    first, last = positions.min(), positions.max()
    for axes, rows in zip(canvas.axes, panels, strict=True):
        axes.axhline(rows["constant"].iloc[0], gid="constant", **_CONSTANT)
        # On the whole calendar, so that the line breaks at unused dates.
        rows, at = rows.set_index(calendar.get_indexer(rows["date"])), np.arange(first, last + 1)
        shown = rows.loc[rows["identified"], ["coef", "lower", "upper"]].reindex(at)
        style.zero_line(axes)
        axes.fill_between(at, shown["lower"], shown["upper"], **shade)
        axes.plot(at, shown["coef"], gid="estimate", **line)
        weak = np.isin(at, rows.index[rows["weak"]])
        axes.fill_between(at, 0, 1, where=weak, transform=axes.get_xaxis_transform(), **_WEAK)
        if options.ylim is not None:
            axes.set_ylim(*options.ylim)
        style.date_axis(axes, calendar, first, last)
    titles, ylabels = ([rows[key].iloc[0] for rows in panels] for key in ("title", "ylabel"))
    canvas.label_all(titles, "Date of the treatment", ylabels)
    entries = [
        (Line2D([], [], **line), "Around each date"),
        (Patch(**shade), band),
        (Line2D([], [], **_CONSTANT), "All dates"),
    ]
    if frame["weak"].any():
        entries.append((Patch(**_WEAK), "Weak instrument"))
    canvas.legend(entries)
    return canvas.figure
