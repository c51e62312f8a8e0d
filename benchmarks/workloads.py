"""What the speed benchmarks fit: the monetary-policy application, and panels of any size."""

import functools
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lpiv

OUTCOMES = ["HOUST", "UNRATE", "CPIAUCSL", "INDPRO"]
HORIZONS = range(25)
N_LAGS = 12
#: The series whose lags are the 60 controls of the OLS case.
FEW_SERIES = ["GS1", *OUTCOMES]


def learner(name):
    return lpiv.PCR(8) if name == "pcr" else name


@functools.cache
def application_data():
    """Return the data and the panel of 122 series."""
    folder = Path(os.environ["LPIV_DATA"])
    return lpiv.datasets.monetary_policy(
        folder / "fred" / "2026-04-md.csv", folder / "romer" / "RR_monetary_shock_monthly.dta"
    )


def fit(name, data, panel, horizons, **options):
    """Do all that a user waits for: read the formula, fit, and compute the standard errors."""
    formula = f"{' + '.join(OUTCOMES)} ~ [GS1 ~ shock] | lags(X, {N_LAGS})"
    model = lpiv.LPIV.from_formula(formula, data, horizons=list(horizons), context={"X": panel})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lpiv.LPIVWarning)  # the peers keep no lags either
        results = model.fit(learner(name), progress=False, **options)
    return estimates(results)


def fit_application(name, **options):
    data, panel = application_data()
    return fit(name, data, panel[FEW_SERIES] if name == "ols" else panel, HORIZONS, **options)


def label(outcome, horizon):
    return f"{outcome}:GS1.h{horizon}"


@functools.cache
def application_controls(few=False):
    """Return the dates with a shock and their controls, built without lpiv's help."""
    data, panel = application_data()
    panel = panel[FEW_SERIES] if few else panel
    dates = data.index[data["shock"].notna()]
    return dates, np.hstack([panel.loc[dates - lag] for lag in range(1, N_LAGS + 1)])


def application_series(horizon):
    """Return the outcomes at a horizon, the treatment and the instrument, as six columns."""
    data, (dates, _) = application_data()[0], application_controls()
    return np.hstack([data.loc[dates + horizon, OUTCOMES], data.loc[dates, ["GS1", "shock"]]])


def simulated_data(n_dates, n_series):
    """Return data like the application's, with `n_dates` usable dates and a panel of any width.

    Eight persistent factors explain about half of each series. Both they and the series' own
    noise are autoregressive, so lags predict, and neighbouring lags are strongly correlated.
    """
    random = np.random.default_rng(0)
    length = N_LAGS + n_dates + max(HORIZONS)

    def autoregression(width, persistence):
        values = random.standard_normal((length, width))
        for t in range(1, length):
            values[t] = persistence * values[t - 1] + np.sqrt(1 - persistence**2) * values[t]
        return values

    factors, shock = autoregression(8, 0.8), random.standard_normal(length)
    panel = factors @ random.standard_normal((8, n_series)) / np.sqrt(8)
    panel += autoregression(n_series, 0.4)
    panel[:, 0] += shock
    panel[:, 1 : len(FEW_SERIES)] -= 0.3 * panel[:, :1]
    names = [*FEW_SERIES, *(f"x{j}" for j in range(len(FEW_SERIES), n_series))]
    panel = pd.DataFrame(panel, columns=names)
    shock[:N_LAGS] = shock[N_LAGS + n_dates :] = np.nan
    return panel[FEW_SERIES].assign(shock=shock), panel


@functools.cache
def gertler_karadi():
    """Return Gertler and Karadi's four series and their instrument."""
    folder = Path(os.environ["LPIV_DATA"]) / "gertler_karadi"
    series = pd.read_csv(folder / "VAR_data.csv")[["logip", "logcpi", "gs1", "ebp"]]
    series["ff4_tc"] = pd.read_csv(folder / "factor_data.csv")["ff4_tc"]
    return series.set_axis(pd.period_range("1979-07", periods=len(series), freq="M"))


def gertler_karadi_model():
    """Four paths of 49 horizons, with 12 lags of the four series as controls."""
    series = "logip + logcpi + gs1 + ebp"
    formula = f"{series} ~ [gs1 ~ ff4_tc] | lags({series}, {N_LAGS})"
    return lpiv.LPIV.from_formula(formula, gertler_karadi(), horizons=48)


def noise_model(n_outcomes, n_horizons, n_dates):
    """A model of any size, with an instrument and two controls."""
    values = np.random.default_rng(0).standard_normal((n_dates + n_horizons, n_outcomes + 4))
    names = [f"y{j}" for j in range(n_outcomes)]
    data = pd.DataFrame(values, columns=[*names, "w", "z", "a", "b"])
    data["w"] += data["z"]
    data.loc[n_dates:, "z"] = np.nan
    formula = f"{' + '.join(names)} ~ [w ~ z] | a + b"
    return lpiv.LPIV.from_formula(formula, data, horizons=n_horizons - 1)


def estimates(results):
    return pd.DataFrame({"coef": results.params, "std_err": results.bse})
