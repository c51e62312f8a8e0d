"""Several results side by side, as a table for a paper or one figure."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from lpiv.errors import LPIVError, check_alpha, check_choice, check_flag, check_integer, listing
from lpiv.estimation import Responses
from lpiv.report.layout import Label
from lpiv.report.table import Table, check_digits, user_caption, user_notes
from lpiv.results.display.captions import Names, check_labels
from lpiv.results.display.columns import STATISTICS, UNCERTAINTIES, Options, comparison_layout
from lpiv.results.display.figures import response_figure
from lpiv.results.intervals import conf_int, to_frame
from lpiv.results.results import LPIVResults, responses_of
from lpiv.results.robust import anderson_rubin_set

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Table):
    """Results side by side, as `compare` returns them: a table that can also be plotted.

    Examples
    --------
    >>> import lpiv
    >>> model = lpiv.LPIV.from_formula("y ~ g | lags(., 2)", lpiv.datasets.us_macro(), horizons=4)
    >>> table = lpiv.compare({"OLS": model.fit("ols"), "Ridge": model.fit("ridge")})
    >>> table.to_frame().shape
    (10, 12)
    """

    def __init__(self, specifications: Mapping[str, Names], options: Options) -> None:
        super().__init__(comparison_layout(specifications, options))
        self._specifications = specifications
        self._options = options

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers, unrounded, with a row per estimate.

        Returns
        -------
        DataFrame
            `specification`, then the columns of `LPIVResults.to_frame`. `lower` and `upper` are
            those of the simultaneous band if the table shows it, and otherwise pointwise. A table
            of Anderson-Rubin sets adds them as `anderson_rubin`.
        """
        alpha, uncertainty = self._options.alpha, self._options.uncertainty
        frames = []
        for key, names in self._specifications.items():
            frame = to_frame(names.results, alpha)
            if uncertainty == "simultaneous":
                frame[["lower", "upper"]] = conf_int(names.results, alpha, simultaneous=True)
            elif uncertainty == "anderson-rubin":
                frame["anderson_rubin"] = anderson_rubin_set(names.results, alpha)
            frame.insert(0, "specification", str(key))
            frames.append(frame)
        columns = max((frame.columns for frame in frames), key=len)  # `regime` in its place
        return pd.concat(frames, ignore_index=True)[columns]

    def plot(
        self,
        ax: Any = None,
        alpha: float | Sequence[float] | None = None,
        band: str | None = "auto",
    ) -> Figure:
        """Overlay the specifications, each in its own colour and dashes.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw, one for each of the table's panels.
        alpha : float or list of float, optional
            One less the confidence level of each band. By default the table's.
        band : {"auto", "pointwise", "simultaneous", "anderson-rubin", None}
            As for `LPIVResults.plot`. "auto" follows the table's `uncertainty`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if isinstance(band, str) and band == "auto":
            band = UNCERTAINTIES[self._options.uncertainty]
        alpha = self._options.alpha if alpha is None else alpha
        return response_figure(self._specifications, ax, alpha, band)


def compare(
    results: Any,
    horizons: int | Iterable[int] | None = None,
    *,
    uncertainty: str = "se",
    alpha: float = 0.05,
    stars: bool | Sequence[float] = False,
    statistics: Sequence[str] = ("nobs", "first_stage_f", "learner", "controls"),
    labels: Mapping[str, str] | None = None,
    digits: int | None = None,
    caption: str | None = None,
    notes: str | Sequence[str] | None = None,
) -> Comparison:
    """Set results side by side, with a column per specification and a row per horizon.

    Each regime has its own column. Results with several outcomes or treatments give a panel for
    each, matched by name or label.

    Parameters
    ----------
    results : dict, list or LPIVResults
        Results by the heading of their column. A list is headed (1), (2) and so on.
    horizons : int or list of int, optional
        The rows; by default all. An integer H means 0 to H. A specification that lacks one of
        them is blank there.
    uncertainty : {"se", "ci", "simultaneous", "anderson-rubin"}
        What stands under each estimate: its standard error, its pointwise interval, a band that
        covers all the horizons shown at once, or its Anderson-Rubin set.
    alpha : float
        One less the confidence level of intervals, in the table, its frame and its plot.
    stars : bool or list of float
        Mark p-values below 0.1, 0.05 and 0.01, or below the levels given.
    statistics : list of str
        The rows at the foot, from "nobs", "first_stage_f", "learner", "controls", "sample" and
        "covariance". A value that differs across the horizons shown is given as a range.
    labels : dict, optional
        Text to show for outcomes, treatments, a regime (``"slack"``) or one of its levels
        (``"slack=1"``).
    digits : int, optional
        Decimal places. By default they suit the errors, and no number is rounded to zero.
    caption : str, optional
    notes : str or list of str, optional
        Added under the table.

    Returns
    -------
    Comparison
        It prints as text and shows as HTML in a notebook. It has ``as_text()``, ``as_html()``,
        ``as_latex()``, ``to_frame()`` and ``plot()``.

    Examples
    --------
    >>> import lpiv
    >>> model = lpiv.LPIV.from_formula("y ~ g | lags(., 2)", lpiv.datasets.us_macro(), horizons=8)
    >>> fits = {"OLS": model.fit("ols"), "Ridge": model.fit("ridge")}
    >>> table = lpiv.compare(fits, horizons=[4, 8], stars=True, caption="Spending and output")
    >>> print(table.as_latex())
    % Needs ...booktabs...
    """
    fits = _at_horizons(_by_heading(results), horizons)
    shown = check_labels(labels, list(fits.values()))
    rows = [statistics] if isinstance(statistics, str) else statistics
    if not isinstance(rows, list | tuple):
        raise LPIVError(f"statistics must be a list from {listing(STATISTICS)}, not {rows!r}.")
    options = Options(
        uncertainty=check_choice("uncertainty", uncertainty, UNCERTAINTIES),
        alpha=check_alpha(alpha),
        stars=_star_levels(stars),
        statistics=tuple(check_choice("statistics", row, STATISTICS) for row in rows),
        digits=check_digits(digits),
        caption=user_caption(caption),
        notes=user_notes(notes),
    )
    if options.stars and uncertainty == "anderson-rubin":
        raise LPIVError(
            "Stars come from the usual p-values, which a weak instrument spoils, and could "
            "contradict the Anderson-Rubin sets. Leave stars out."
        )
    return Comparison({key: Names(fit, shown) for key, fit in fits.items()}, options)


def _by_heading(results: Any) -> dict[str, Responses]:
    pairs: list[tuple[str, Any]]
    if isinstance(results, LPIVResults):
        return {"": responses_of(results)}
    if isinstance(results, Mapping):
        pairs = [(Label(key), value) for key, value in results.items()]
    elif isinstance(results, list | tuple):
        pairs = [(f"({count})", value) for count, value in enumerate(results, start=1)]
    else:
        pairs = [("The first argument", results)]
    if not pairs:
        raise LPIVError("There is nothing to compare. Pass results, as in {'Lasso': res}.")
    for key, value in pairs:
        if not isinstance(value, LPIVResults):
            raise LPIVError(
                f"{key} is of type {type(value).__name__}, but compare takes what LPIV.fit "
                "returns, as in compare({'Lasso': model.fit('lasso')})."
            )
    if len(dict(pairs)) < len(pairs):
        raise LPIVError(f"Two of the headings {listing(dict(results))} read alike. Rename one.")
    return {key: responses_of(value) for key, value in pairs}


def _at_horizons(fits: dict[str, Responses], horizons: Any) -> dict[str, Responses]:
    if horizons is None:
        return fits
    if isinstance(horizons, Iterable) and not isinstance(horizons, str):
        wanted: Iterable[Any] = horizons
    else:
        last = check_integer("horizons (unless a list)", horizons)
        wanted = range(last + 1) if last >= 0 else [last]
    fitted = {key: fit.view.levels("horizon") for key, fit in fits.items()}
    known = sorted({horizon for levels in fitted.values() for horizon in levels})
    chosen = set()
    for horizon in wanted:
        if check_integer("A horizon", horizon) not in known:
            raise LPIVError(
                f"Horizon {horizon} is in none of these results, which have {listing(known, 30)}. "
                "An integer H means 0 to H; pass a list, such as [6], for single horizons."
            )
        chosen.add(horizon)
    for key, levels in fitted.items():
        if chosen.isdisjoint(levels):
            raise LPIVError(
                f"horizons leaves nothing of {key or 'the results'}. Add one of {listing(levels)}."
            )
    return {key: fit.select(horizon=chosen & set(fitted[key])) for key, fit in fits.items()}


def _star_levels(stars: Any) -> tuple[float, ...]:
    if not isinstance(stars, list | tuple):
        return (0.1, 0.05, 0.01) if check_flag("stars (unless a list of levels)", stars) else ()
    if not all(isinstance(level, numbers.Real) and 0 < float(level) < 1 for level in stars):
        raise LPIVError(f"stars lists levels between 0 and 1, as in [0.05, 0.01], not {stars!r}.")
    return tuple(sorted({float(level) for level in stars}, reverse=True))
