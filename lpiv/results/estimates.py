"""Estimates, their errors, and the frames that describe a fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpiv._typing import FloatArray
from lpiv.estimation.responses import Responses, t_statistics
from lpiv.estimation.view import Coefficient


@dataclass(frozen=True)
class ModelNames:
    """What table makers read from ``results.model``, for results that are derived or loaded."""

    endog_names: str
    exog_names: list[str]
    formula: str | None


def model_names(responses: Responses) -> ModelNames:
    outcomes = " + ".join(responses.view.levels("outcome"))
    return ModelNames(outcomes, list(responses.view.names), responses.fit.info.formula)


def named(responses: Responses, values: FloatArray) -> pd.Series:
    """Label a value for each coefficient."""
    return pd.Series(values, index=list(responses.view.names), copy=True)


def params(responses: Responses) -> pd.Series:
    """The responses, named ``w.h6``, ``y:w.h6`` or ``w[regime=1].h6``."""
    return named(responses, responses.coef)


def bse(responses: Responses) -> pd.Series:
    """Standard errors, each at its own horizon's bandwidth; 0 for an identity."""
    return named(responses, responses.errors[0])


def tvalues(responses: Responses) -> pd.Series:
    """Estimates over their errors; NaN for an identity, which is not tested."""
    return named(responses, t_statistics(responses.coef, responses.errors[0]))


def nobs(responses: Responses) -> int:
    """The largest sample of any horizon and outcome; `to_frame` gives each one's."""
    return max(len(cell.rows) for cell in responses.cells)


def use_t(responses: Responses) -> bool:
    """Whether tests use t and F distributions (under EWC) or the normal and chi-squared."""
    return responses.covariance.use_t


def cov_type(responses: Responses) -> str:
    """The covariance estimator: "HAC", "EWC", "HC0" or "HC1"."""
    return responses.covariance.cov_type


def cov_params(responses: Responses) -> pd.DataFrame:
    """Return the joint covariance of the responses, across horizons, outcomes and regimes.

    Returns
    -------
    DataFrame
        `bse` squared on the diagonal, with the correlations found at the widest bandwidth.

    Notes
    -----
    The matrix is positive semi-definite. A test uses only the series that it involves, at the
    widest of *their* bandwidths, so it agrees with this matrix when the bandwidth is common
    (``cov_kwds={"maxlags": 12}``), and can differ a little otherwise.

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> res = lpiv.LPIV.from_formula("y ~ g | lags(y + g, 4)", data, horizons=2).fit("ols")
    >>> res.cov_params().columns.tolist()
    ['g.h0', 'g.h1', 'g.h2']
    """
    names = list(responses.view.names)
    errors, correlation = responses.errors[0], responses.correlation(responses.view.weights)[0]
    return pd.DataFrame(correlation * np.outer(errors, errors), index=names, columns=names)


def influence(responses: Responses) -> pd.DataFrame:
    """Each date's contribution to each estimate's error, with zeros at unused dates."""
    first = min(cell.rows.position[0] for cell in responses.cells)
    last = max(cell.rows.position[-1] for cell in responses.cells)
    values = np.zeros((last - first + 1, len(responses.coef)))
    for column, weights in enumerate(responses.view.weights):
        for scores in responses.scores([weights]):
            values[scores.sample.rows.position - first, column] += scores.terms(False)[1][:, 0]
    dates = responses.fit.calendar.index[first : last + 1]
    return pd.DataFrame(values, index=dates, columns=list(responses.view.names))


def first_stage(responses: Responses) -> pd.DataFrame:
    """The strength of the instruments, with a row per instrumented response.

    `partial_r2` and `f_stat` (with the fit's covariance) are net of the controls and bare
    regressors, and, with several treatments, of the other treatments. `effective_f` is that of
    Montiel Olea and Pflueger, for a single treatment. `weak` says that it falls short of
    `critical_value` (5% level, 10% bias), or that a conditional F is below 10.
    """
    fit, labels, rows = responses.fit, [], []
    for i, j in dict.fromkeys(key for weights in responses.view.weights for key in weights):
        cell, treatment = fit.cells[i], fit.info.treatments[j]
        if found := responses.strengths(i).get(treatment):
            labels.append(Coefficient(cell.outcome, treatment, cell.regime, cell.horizon))
            rows.append({**vars(found), "weak": found.weak, "nobs": len(cell.rows)})
    several = len({label.outcome for label in labels}) > 1
    names = [label.name(fit.info.regime, several) for label in labels]
    kinds = dict.fromkeys(["partial_r2", "f_stat", "effective_f", "critical_value"], float)
    kinds |= {"weak": bool, "nobs": int}  # type: ignore[dict-item]
    measures = pd.DataFrame(rows, index=names, columns=list(kinds)).astype(kinds)
    return pd.concat([responses.view.frame(labels, names), measures], axis=1)


def nuisance_fit(responses: Responses) -> pd.DataFrame:
    """How well the controls predict, with a row per outcome, horizon and variable.

    `r2` is out of fold (in sample without cross-fitting) and is measured against the training
    mean, so a negative value is a learner that does worse than that mean. `kept` counts the
    controls or factors in use, averaged over the folds; it is NaN for a learner not of lpiv.
    """
    info = responses.fit.info
    variables = [("treatment", name, 1 + j) for j, name in enumerate(info.treatments)]
    first = 1 + len(info.treatments)
    variables += [("instrument", z, first + info.instruments.index(z)) for z in info.excluded]
    frame = pd.DataFrame(
        [
            (cell.outcome, cell.regime, cell.horizon, role, name, cell.r2[k], cell.n_used[k])
            for cell in responses.cells
            for role, name, k in [("outcome", cell.outcome, 0), *variables]
        ],
        columns=["outcome", "regime", "horizon", "role", "variable", "r2", "kept"],
    )
    return frame if info.regime is not None else frame.drop(columns="regime")
