"""The members of the results that make tables and figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lpiv.errors import check_alpha, listing
from lpiv.estimation import Responses
from lpiv.report.table import Table, check_digits, user_caption, user_notes
from lpiv.results.display import figures
from lpiv.results.display.captions import Names, check_labels, describe_learners, horizon_list
from lpiv.results.display.summary import summary_layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _names(responses: Responses, labels: Mapping[str, str] | None) -> Names:
    return Names(responses, check_labels(labels, [responses]))


def summary(
    responses: Responses,
    alpha: float = 0.05,
    *,
    labels: Mapping[str, str] | None = None,
    digits: int | None = None,
    caption: str | None = None,
    notes: str | Sequence[str] | None = None,
) -> Table:
    """Summarise how the model was fitted, and list every response.

    The summary warns of a weak first stage, and of a learner that predicts clearly worse than
    the mean: an out-of-fold R2 below -0.25 at most horizons, or below -1 at any.

    Parameters
    ----------
    alpha : float
        One less the confidence level of the intervals.
    labels : dict, optional
        Text to show for outcomes, treatments, the regime (``"slack"``) or one of its levels
        (``"slack=1"``).
    digits : int, optional
        Decimal places. By default they suit the errors, and no number is rounded to zero.
    caption : str, optional
        Replaces the title.
    notes : str or list of str, optional
        Added under the table.

    Returns
    -------
    Table
        It prints as text and shows as HTML in a notebook. It has ``as_text()``,
        ``as_html()`` and ``as_latex()``.

    See Also
    --------
    lpiv.compare : A compact table for a paper, of one result or several.

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> res = lpiv.LPIV.from_formula("y ~ g | lags(y + g, 4)", data, horizons=2).fit("ols")
    >>> print(res.summary())
    Local projection
    ===...
    Formula:       y ~ g | lags(y + g, 4)
    Transformed:   y: share of trend GDP; g: share of trend GDP
    Sample:        1960Q2 to 2009Q3
    ...
    """
    return Table(
        summary_layout(
            _names(responses, labels),
            check_alpha(alpha),
            check_digits(digits),
            user_caption(caption),
            user_notes(notes),
        )
    )


def plot(
    responses: Responses,
    ax: Any = None,
    alpha: float | Sequence[float] = 0.05,
    band: str | None = "pointwise",
    *,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Plot the responses, with a panel per outcome and treatment and a line per regime.

    Parameters
    ----------
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. By default a new pyplot figure.
    alpha : float or list of float
        One less the confidence level of each band: ``[0.05, 0.32]`` gives 95% and 68%.
    band : {"pointwise", "simultaneous", "anderson-rubin", None}
        A simultaneous band covers a whole path at once. Anderson-Rubin sets survive a weak
        instrument, and exist for instrumented treatments only. Unless all of a panel's sets
        are bounded intervals they are drawn as bars, with an arrow for an unbounded end and a
        cross for an empty set.
    labels : dict, optional
        As for `summary`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> res = lpiv.LPIV.from_formula("y ~ g | lags(y + g, 4)", data, horizons=8).fit("ols")
    >>> figure = res.plot(alpha=[0.05, 0.32], labels={"y": "Output", "g": "spending"})
    >>> figure.axes[0].get_xlabel()
    'Horizon (quarters)'
    """
    return figures.response_figure({"": _names(responses, labels)}, ax, alpha, band)


def plot_first_stage(
    responses: Responses, ax: Any = None, *, labels: Mapping[str, str] | None = None
) -> Figure:
    """Plot the instruments' strength by horizon, against the value below which it is weak.

    The statistic is the effective F of `first_stage`, or the conditional F with several
    treatments. Each treatment has a panel; so has each outcome, if their samples differ.

    Parameters
    ----------
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel.
    labels : dict, optional
        As for `summary`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> formula = "cum(y) ~ [cum(g) ~ g] | lags(y + g, 4)"
    >>> res = lpiv.LPIV.from_formula(formula, data, horizons=8).fit("ols")
    >>> res.plot_first_stage().axes[0].get_ylabel()
    'Effective F'
    """
    return figures.first_stage_figure(_names(responses, labels), ax)


def plot_folds(responses: Responses, h: int | None = None, ax: Any = None) -> Figure:
    """Plot, for each fold, the dates held out, the buffer, and the dates that train it.

    The figure is of the first outcome and regime. Use `select` for another.

    Parameters
    ----------
    h : int, optional
        The horizon. By default the one nearest to 0.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> res = lpiv.LPIV.from_formula("y ~ g | lags(., 2)", data, horizons=8).fit("ridge")
    >>> res.plot_folds(8).axes[0].get_title()
    'Folds for y at horizon 8'
    """
    return figures.folds_figure(responses, h, ax)


def plot_influence(
    responses: Responses, h: int, ax: Any = None, *, labels: Mapping[str, str] | None = None
) -> Figure:
    """Plot how much each date moves the estimates at a horizon, and name the top three.

    The values are those of `influence`, in the response's own units. Leaving a date out would
    lower the estimate by about its value. Identities have no panel.

    Parameters
    ----------
    h : int
        The horizon.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each path.
    labels : dict, optional
        As for `summary`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> res = lpiv.LPIV.from_formula("y ~ g | lags(y + g, 4)", data, horizons=8).fit("ols")
    >>> res.plot_influence(4).axes[0].get_title()
    'y (share of trend GDP), horizon 4'
    """
    return figures.influence_figure(_names(responses, labels), h, ax)


def one_line(responses: Responses) -> str:
    """Say what some results hold."""
    view = responses.view
    return (
        f"{listing(view.levels('outcome'), most=4)} on "
        f"{listing(view.levels('treatment'), most=4)}; {horizon_list(view.levels('horizon'))}; "
        f"learner {describe_learners(responses)}"
    )
