"""A response against the date of the treatment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpiv.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CONSTANT: dict[str, Any] = style.line_style(1) | {"linewidth": 1.2}
_BAND: dict[str, Any] = {"color": style.line_style(0)["color"], "alpha": 0.17, "linewidth": 0}
_WEAK: dict[str, Any] = {"facecolor": "none", "edgecolor": "#bbbbbb", "hatch": "//", "linewidth": 0}


def plot_over_time(frame: pd.DataFrame, calendar: pd.Index, band: str, ax: Any = None) -> Figure:
    """Draw a panel for each path, with its estimate from all dates for comparison.

    The frame's columns are path, title, ylabel, date, coef, lower, upper, weak and constant.
    `band` names the intervals in the legend.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    panels = [rows for _, rows in frame.groupby("path", sort=False)]
    canvas = style.make_canvas(len(panels), ax)
    positions = calendar.get_indexer(frame["date"])
    first, last = positions.min(), positions.max()
    for axes, rows in zip(canvas.axes, panels, strict=True):
        axes.axhline(rows["constant"].iloc[0], gid="constant", **_CONSTANT)
        # On the whole calendar, so that the line breaks at unused dates.
        _draw(axes, rows.set_index(calendar.get_indexer(rows["date"])), np.arange(first, last + 1))
        style.date_axis(axes, calendar, first, last)
    titles, ylabels = ([rows[key].iloc[0] for rows in panels] for key in ("title", "ylabel"))
    canvas.label_all(titles, "Date of the treatment", ylabels)
    entries = [
        (Line2D([], [], **style.line_style(0)), "Around each date"),
        (Patch(**_BAND), band),
        (Line2D([], [], **_CONSTANT), "All dates"),
    ]
    if frame["weak"].any():
        entries.append((Patch(**_WEAK), "Weak instrument"))
    canvas.legend(entries)
    return canvas.figure


def _draw(axes: Axes, rows: pd.DataFrame, at: np.ndarray) -> None:
    coef, lower, upper = rows[["coef", "lower", "upper"]].reindex(at).to_numpy().T
    style.zero_line(axes)
    axes.fill_between(at, lower, upper, **_BAND)
    axes.plot(at, coef, gid="estimate", **style.line_style(0))
    if rows["weak"].any():
        weak = np.isin(at, rows.index[rows["weak"]])
        axes.fill_between(at, 0, 1, where=weak, transform=axes.get_xaxis_transform(), **_WEAK)
        # Where the first stage passes through zero, the interval would flatten all the rest.
        ends = rows[["lower", "upper"]].abs().max(axis=1)
        typical = max(ends.median(), ends[~rows["weak"]].to_numpy().max(initial=0))
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, -2 * typical), min(high, 2 * typical))
