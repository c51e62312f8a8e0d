"""statsmodels' quarterly US data, prepared for local projections."""

import numpy as np
import pandas as pd

from lpiv.files.labelled import LabelledFrame

_SHARES = {"y": "realgdp", "g": "realgovt"}
_DETRENDED = {"consumption": "realcons", "investment": "realinv", "income": "realdpi"}


def _trend(series: pd.Series) -> pd.Series:
    time = np.arange(len(series))
    return pd.Series(np.polynomial.Polynomial.fit(time, series, deg=6)(time), series.index)


def us_macro() -> pd.DataFrame:
    """Load quarterly US data from 1959Q2 to 2009Q3, with no file and no download.

    The source is ``statsmodels.datasets.macrodata`` (public domain; from the Federal Reserve Bank
    of St. Louis and the Bureau of Labor Statistics). Real quantities are divided by trend GDP, the
    exponential of a polynomial in time fitted to log real GDP (of degree six, as in Ramey and
    Zubairy's data). They thus share one unit, and the response of ``cum(y)`` to ``cum(g)`` is a
    multiplier in dollars per dollar.

    Returns
    -------
    DataFrame
        202 complete rows on a quarterly ``PeriodIndex``.

        ================  =======================================================
        ``y``             Real GDP, as a share of trend GDP
        ``g``             Real federal consumption and investment, likewise
        ``consumption``   Real consumption, likewise, less a trend of its own
        ``investment``    Real private investment, detrended in the same way
        ``income``        Real disposable income, detrended in the same way
        ``unemployment``  Unemployment rate, percent
        ``inflation``     CPI inflation, percent a year
        ``tbill``         Three-month Treasury bill rate, percent a year
        ``money_growth``  Growth of M1, percent a year (400 times its log change)
        ================  =======================================================

    Examples
    --------
    >>> import lpiv
    >>> lpiv.datasets.us_macro().loc["2009Q3", ["g", "unemployment"]].round(2).to_dict()
    {'g': 0.08, 'unemployment': 9.6}
    """
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    raw.index = pd.period_range("1959Q1", periods=len(raw), freq="Q", name="date")
    trend_gdp = np.exp(_trend(np.log(raw["realgdp"])))
    data = pd.DataFrame({name: raw[source] / trend_gdp for name, source in _SHARES.items()})
    for name, source in _DETRENDED.items():
        # A control that drifts would make a learner extrapolate from one fold to the next.
        share = raw[source] / trend_gdp
        data[name] = share - _trend(share)
    data["unemployment"] = raw["unemp"]
    data["inflation"] = raw["infl"]
    data["tbill"] = raw["tbilrate"]
    data["money_growth"] = 400 * np.log(raw["m1"]).diff()
    data = LabelledFrame(data.iloc[1:].copy())  # the first quarter has no growth rates
    data.attrs["transforms"] = {
        **dict.fromkeys(_SHARES, "share of trend GDP"),
        **dict.fromkeys(_DETRENDED, "share of trend GDP, detrended"),
        "money_growth": "400 x log difference",
    }
    return data
