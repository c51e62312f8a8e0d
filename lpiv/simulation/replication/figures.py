"""The paper's two simulation figures."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from lpiv.report.style import GREY, Canvas, make_canvas, zero_line
from lpiv.simulation.estimators import COMPARATORS
from lpiv.simulation.factor import FactorDesign
from lpiv.simulation.plots import nominal_line, series
from lpiv.simulation.replication.simulations import PublishedRow, rows

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

# An estimator keeps its line style in every panel.
_METHODS = ["proposed", "shuffled", "oracle", "quadratic", "shuffled-quadratic"]
_NAMES = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}
# The title and the horizontal axis of a panel that varies each parameter.
_VARIED = {
    "n_periods": ("Sample size", "Periods"),
    "feedback": ("Instrument feedback", "Feedback"),
    "nonlinear_outcome": ("Nonlinear means", "Size of the nonlinear terms"),
    "relevance": ("Weak instrument", "Relevance"),
    "exclusion": ("Invalid instrument", "Direct effect"),
}


def main_figure(summary: pd.DataFrame) -> "Figure":
    """Sample size, feedback and nonlinearity, from the summary of their simulations."""
    canvas = make_canvas(4)
    common = [
        row
        for row in rows("nonlinear")
        if row.design.nonlinear_treatment == row.design.nonlinear_instrument
    ]
    lines = _panel(canvas, 0, summary, rows("sample-size"), "n_periods", "rmse")
    lines |= _panel(canvas, 1, summary, rows("feedback"), "feedback", "bias")
    lines |= _panel(canvas, 2, summary, common, "nonlinear_outcome", "coverage")
    lines |= _panel(canvas, 3, summary, rows("sample-size"), "n_periods", "coverage")
    canvas.legend([(line, label) for label, line in lines.items()])
    return canvas.figure


def instrument_figure(summary: pd.DataFrame) -> "Figure":
    """Relevance and exclusion, from the summary of their simulations."""
    canvas, main = make_canvas(2), FactorDesign()
    valid = [row for row in rows("instrument") if row.design.exclusion == 0]
    strong = [row for row in rows("instrument") if row.design.relevance == main.relevance]
    # Under a weak instrument the RMSE has no variance to estimate, and so no interval.
    _panel(canvas, 0, summary.drop(columns="rmse_mcse"), valid, "relevance", "rmse")
    canvas.axes[0].set_yscale("log")
    canvas.axes[0].yaxis.set_major_formatter("{x:g}")
    canvas.axes[0].yaxis.set_minor_formatter("")
    lines = _panel(canvas, 1, summary, strong, "exclusion", "bias")
    ends = [0, strong[-1].design.exclusion]
    lines["Shift of the target"] = canvas.axes[1].plot(
        ends, [end / main.relevance for end in ends], color=GREY, linestyle="--", linewidth=1
    )[0]
    canvas.legend([(line, label) for label, line in lines.items()])
    return canvas.figure


def _panel(
    canvas: Canvas,
    position: int,
    summary: pd.DataFrame,
    shown: Sequence[PublishedRow],
    parameter: str,
    measure: str,
) -> dict[str, "Artist"]:
    axes, lines = canvas.axes[position], {}
    for style, method in enumerate(_METHODS):
        if own := [row for row in shown if row.method == method]:
            table = summary.loc[[(*row.case, row.parameter) for row in own]]
            values = [getattr(row.design, parameter) for row in own]
            lines[COMPARATORS[method].label] = series(axes, values, table, measure, style)
    if parameter == "n_periods":
        axes.set_xscale("log")
        axes.minorticks_off()
    axes.set_xticks(values, [f"{value:g}" for value in values])
    if measure == "coverage":
        nominal_line(axes, 0.05)
    elif measure == "bias":
        zero_line(axes)
    title, x_label = _VARIED[parameter]
    canvas.label(position, f"({'abcd'[position]}) {title}", y=_NAMES[measure])
    axes.set_xlabel(x_label)
    return lines


#: Each figure's file name, the tables that it needs, and how it is drawn.
FIGURES: dict[str, tuple[set[str], Callable[[pd.DataFrame], "Figure"]]] = {
    "simulations": ({"sample-size", "feedback", "nonlinear"}, main_figure),
    "instrument": ({"instrument"}, instrument_figure),
}
