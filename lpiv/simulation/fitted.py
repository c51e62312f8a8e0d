"""A design that imitates the user's own series, with a response that is known."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd

from lpiv.design.options import read_options
from lpiv.design.timeline import Dated, lay_out
from lpiv.errors import LPIVError, check_choice, check_flag, check_integer, listing
from lpiv.model import LPIV
from lpiv.simulation.draws import check_number, check_size
from lpiv.simulation.economy import fit_economy

_MOST_FACTORS = 10


class FittedDesign:
    """Samples like your own data, from a model fitted to them, with a known response.

    The model is a vector autoregression (VAR) or, for many series, a dynamic factor model. Series
    in levels keep their drift, persistence and cointegration. The shock is the combination of
    the VAR's innovations that moves the treatment most on impact, and each draw has an instrument
    for it::

        z(t) = shock(t) + noise * e(t) + confounding * c(t - 1)

    Here e is standard normal, and c is the standardised change in `confounder`, or under a factor
    model in its common part. With `confounding`, z is valid only given the right controls.

    Parameters
    ----------
    data : DataFrame
        A row for each consecutive date, and a column for each series. Incomplete dates at either
        end are left out. Leave out your own instrument.
    outcomes : str or list of str
        The columns whose responses are estimated.
    treatment : str
        The column that the shock raises by one on impact.
    horizons : int or sequence of int
        An integer H means 0 to H.
    lags : int
        The order of the fitted model.
    n_factors : "auto", int or None
        None fits a VAR. "auto" does so if the lags of all series number at most a fifth of the
        dates, and otherwise takes up to 10 factors by Bai and Ng's criterion.
    n_periods : int, optional
        The length of each draw; by default that of `data`.
    noise : float
        The standard deviation of the instrument's noise. The shock's is one.
    confounder : str, optional
        A column; by default the first outcome.
    confounding : float

    Attributes
    ----------
    n_factors : int or None
        The factors in use; None for a VAR.
    responses : DataFrame
        The true response of every series, a row per horizon. It is 0 before the shock.
    truth : Series
        The true responses of `outcomes`, labelled like a fit's ``params``.

    Examples
    --------
    >>> import lpiv
    >>> from lpiv.simulation import FittedDesign, monte_carlo
    >>> data = lpiv.datasets.us_macro()[["y", "g", "tbill"]]
    >>> design = FittedDesign(data, "y", "tbill", horizons=[0, 8])
    >>> design.truth.index.tolist()
    ['tbill.h0', 'tbill.h8']
    >>> auto = {"auto": lambda draw: draw.model().fit("auto")}
    >>> bool(monte_carlo(design, auto, replications=20).summary()["coverage"].min() > 0.7)
    True
    """

    def __init__(
        self,
        data: pd.DataFrame,
        outcomes: str | Sequence[str],
        treatment: str,
        *,
        horizons: int | Sequence[int] = 12,
        lags: int = 4,
        n_factors: int | str | None = "auto",
        n_periods: int | None = None,
        noise: float = 1.0,
        confounder: str | None = None,
        confounding: float = 0.0,
    ) -> None:
        data = _complete(data)
        self.columns = names = list(data.columns)
        self.outcomes = [check_choice("outcomes", name, names) for name in _names(outcomes)]
        if not self.outcomes or len(set(self.outcomes)) < len(self.outcomes):
            raise LPIVError(f"outcomes must name one or more columns, once each: {outcomes!r}.")
        self.treatment = check_choice("treatment", treatment, names)
        self.confounder = check_choice("confounder", confounder or self.outcomes[0], names)
        self.noise = check_number("noise", noise)
        self.confounding = check_number("confounding", confounding)
        self.lags = check_integer("lags", lags, 1)
        self.n_periods = (
            len(data) if n_periods is None else check_integer("n_periods", n_periods, 2)
        )
        wanted = read_options(horizons, "drop", False, 0).horizons
        check_size(self.n_periods, len(names) + 1, max(-wanted[0], wanted[-1]))
        self.horizons = list(wanted)
        self.instrument = "z"
        while self.instrument in names:
            self.instrument += "_"

        values = np.ascontiguousarray(data, dtype=float)
        count, select = _factor_rule(n_factors, len(data), len(names), self.lags)
        if count is None and np.linalg.matrix_rank(_standardised_changes(values)) < len(names):
            raise LPIVError(
                "One series is a combination of the others and a trend, so no VAR can be fitted. "
                "Leave it out, or set n_factors."
            )
        self._economy = fit_economy(values, names.index(treatment), self.lags, count, select)
        self._checksum = zlib.crc32(values.tobytes())
        self.n_factors = count and len(self._economy.covariance)
        paths = pd.DataFrame(self._economy.responses(max(wanted[-1], 0)), columns=names)
        self.responses = paths.reindex(pd.Index(self.horizons, name="horizon"), fill_value=0.0)
        prefixes = [f"{name}:" for name in self.outcomes] if len(self.outcomes) > 1 else [""]
        labels = [f"{prefix}{treatment}.h{h}" for prefix in prefixes for h in self.horizons]
        self.truth = pd.Series(np.ravel(self.responses[self.outcomes].T), labels, name="truth")

    def __repr__(self) -> str:
        shown = "outcomes treatment horizons lags n_factors n_periods noise confounder confounding"
        arguments = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown.split())
        return f"FittedDesign(<{len(self.columns)} series, {self._checksum:08x}>, {arguments})"

    def draw(self, seed: int) -> "FittedDraw":
        """Simulate one sample, with the columns of `data` and the instrument ``z``.

        Examples
        --------
        >>> import lpiv
        >>> from lpiv.simulation import FittedDesign
        >>> FittedDesign(lpiv.datasets.us_macro(), "y", "g").draw(seed=0).data.shape
        (202, 10)
        """
        random = np.random.default_rng(check_integer("seed", seed, 0))
        history = self._economy.simulate(self.n_periods, random)
        instrument = history.shock + self.noise * random.standard_normal(self.n_periods)
        confounder = self._economy.last_change(history, self.columns.index(self.confounder))
        values = np.column_stack([history.values, instrument + self.confounding * confounder])
        data = pd.DataFrame(values, columns=[*self.columns, self.instrument])
        return FittedDraw(design=self, seed=seed, data=data, truth=self.truth.copy())


@dataclass(frozen=True, eq=False)
class FittedDraw:
    """One sample from a `FittedDesign`.

    Attributes
    ----------
    design : FittedDesign
    seed : int
    data : DataFrame
        The series and the instrument.
    truth : Series
        The true responses, labelled like a fit's ``params``.
    """

    design: FittedDesign
    seed: int
    data: pd.DataFrame = field(repr=False)
    truth: pd.Series = field(repr=False)

    def model(
        self,
        *,
        lags: int | None = None,
        controls: Sequence[str] | None = None,
        instrument: bool = True,
        **options: Any,
    ) -> LPIV:
        """Return the model of this sample, ready to fit.

        Parameters
        ----------
        lags : int, optional
            The number of lags among the controls; by default the design's.
        controls : list of str, optional
            The columns whose lags are the controls. By default all, the instrument too.
        instrument : bool
            False leaves the instrument out, for a plain local projection.
        **options
            Passed to `lpiv.LPIV.from_formula`.
        """
        design = self.design
        regressor, columns = _terms([design.treatment]), design.columns
        if check_flag("instrument", instrument):
            regressor, columns = f"[{regressor} ~ {design.instrument}]", list(self.data)
        if controls is not None:
            columns = [check_choice("controls", name, self.data) for name in _names(controls)]
        formula = f"{_terms(design.outcomes)} ~ {regressor}"
        count = design.lags if lags is None else check_integer("lags", lags, 0)
        if count and columns:
            formula += f" | lags({_terms(columns)}, {count})"
        return LPIV.from_formula(formula, self.data, **{"horizons": design.horizons, **options})


def _names(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _terms(names: Sequence[str]) -> str:
    return " + ".join(
        name if name.isidentifier() and not iskeyword(name) else f"`{name}`" for name in names
    )


def _standardised_changes(values: np.ndarray) -> np.ndarray:
    changes = np.diff(values, axis=0)
    return (changes - changes.mean(axis=0)) / changes.std(axis=0)


def _complete(data: Any) -> pd.DataFrame:
    """Cut a frame to the span in which every series is observed, and refuse what no model fits."""
    if not isinstance(data, pd.DataFrame) or isinstance(data.index, pd.MultiIndex):
        raise LPIVError("data must be a DataFrame with a row for each date, and not a panel.")
    data = data.rename(columns=str)
    if not data.columns.is_unique or data.empty:
        raise LPIVError("data must have rows and columns, and a different name for each column.")
    if text := [name for name in data if not pd.api.types.is_numeric_dtype(data[name])]:
        raise LPIVError(f"Every column must hold numbers, but {listing(text)} does not. Drop it.")
    dated = isinstance(data.index, pd.PeriodIndex) or data.index.dtype.kind in "iM"
    data = (data.sort_index() if dated else data).astype(float)
    known = np.isfinite(data)
    rows = np.flatnonzero(known.all(axis=1))
    span = slice(rows[0], rows[-1] + 1) if len(rows) else slice(None)
    data, known = data.iloc[span], known.iloc[span]
    if not known.all(axis=None):
        raise LPIVError(
            f"The design needs consecutive dates, but {listing(data.columns[~known.all()])} has "
            "missing values among them. Drop those series, or choose a span without gaps."
        )
    if dated and len(lay_out(Dated("data", data.index))[0].index) > len(data):
        raise LPIVError("The design needs consecutive dates, none left out. Choose such a span.")
    steady = data.columns[~(data.diff().std() > 1e-10 * data.abs().max())]
    if len(steady) and len(data) > 2:
        raise LPIVError(f"{listing(steady)} is a constant or a trend, with no shocks. Drop it.")
    return data


def _factor_rule(
    n_factors: object, n_dates: int, n_series: int, lags: int
) -> tuple[int | None, bool]:
    """Return the number of factors (None for a VAR), and whether it is only the most to choose."""
    select = isinstance(n_factors, str) and n_factors == "auto"
    count = None
    if select and n_series * lags > n_dates / 5 and n_series > 2:
        count = max(min(_MOST_FACTORS, n_series // 3, n_dates // (5 * lags)), 1)
    elif not select and n_factors is not None:
        count = check_integer("n_factors (unless 'auto' or None)", n_factors, 1)
        if count >= n_series:
            raise LPIVError(
                f"n_factors={count} must be below the {n_series} series. None fits a VAR."
            )
    needed = ((count or n_series) + 1) * (lags + 1) + 2
    if n_dates < needed:
        raise LPIVError(
            f"A model with {lags} lags of {count or n_series} {'factors' if count else 'series'} "
            f"needs {needed} complete dates, and data has {n_dates}. Use fewer lags or factors."
        )
    return count, select
